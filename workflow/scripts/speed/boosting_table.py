"""Judge the default fit of each timed table against boosting."""

from common.job import Job, run
from common.tables import write_table
from speed.measure import read_timings
from speed.targets import boosting_table


def main(job: Job) -> None:
    table = boosting_table(job.params.names, [read_timings(file) for file in job.input])
    note = (
        "Wall times on one thread, of the whole default fit against one histogram boosting "
        "regression for each column."
    )
    write_table(job, table, job.output.boosting, note=note)


if __name__ == "__main__":
    run(main)
