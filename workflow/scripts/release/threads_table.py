"""Set what a second thread gains today beside what it gained in the release."""

import pandas as pd

from common.job import Job, run
from common.tables import with_spaced_headings, write_table
from common.trials import read_all

KEYS = ["table", "n", "d", "side"]


def threads_table(one: pd.DataFrame, two: pd.DataFrame) -> pd.DataFrame:
    """A fit that was stopped at its time limit has no time."""
    seconds = [fits.set_index(KEYS).query("not stopped")["seconds"] for fits in (one, two)]
    table = pd.concat(seconds, axis=1, keys=["one_thread_seconds", "two_threads_seconds"])
    return table.assign(speedup=seconds[0] / seconds[1]).reset_index()


def main(job: Job) -> None:
    table = threads_table(read_all(job.input.one), read_all(job.input.two))
    note = f"The release is commit {job.params.commit}. Wall times of the whole default fit."
    display = with_spaced_headings(table)
    write_table(job, table, job.output.threads, display=display, note=note)


if __name__ == "__main__":
    run(main)
