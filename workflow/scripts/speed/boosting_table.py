"""Set the default fit of each timed table beside boosting."""

import pandas as pd

from common.job import Job, run
from common.tables import with_spaced_headings, write_table
from speed.measure import read_timings

COLUMNS = ["table", "n_rows", "n_variables", "seconds", "boosting_seconds", "converged"]


def main(job: Job) -> None:
    table = pd.DataFrame([read_timings(file) for file in job.input], columns=COLUMNS)
    table.insert(5, "time_ratio", table["seconds"] / table["boosting_seconds"])
    note = (
        "Wall times on one thread, of the whole default fit against one histogram boosting "
        "regression for each column."
    )
    if absent := [name for name in job.params.names if name not in set(table["table"])]:
        note += f" Not measured, for want of the real extra: {', '.join(absent)}."
    display = with_spaced_headings(table)
    write_table(job, table, job.output.boosting, display=display, note=note)


if __name__ == "__main__":
    run(main)
