"""Time both sides on one of the speed study's tables: the fit, and quantiles of rows with gaps."""

from common.job import Job, limit_threads, run
from common.tables import write_table
from release.sides import times_of_both
from speed.timed_tables import timed_table


def main(job: Job) -> None:
    limit_threads(1)
    params, name = job.params, job.wildcards.table
    table = timed_table(params.entry, params.max_rows, params.seed)
    task = {"train": table, "seed": 0, "repeats": params.repeats, "limit": params.time_limit}
    task["n_threads"] = int(job.wildcards.n_threads)
    if params.n_with_gaps and task["n_threads"] == 1:
        task["gaps"] = table[table.isna().any(axis=1)].head(params.n_with_gaps)
        if task["gaps"].empty:
            raise ValueError(f"No row of {name} has a gap; set release.rows_with_gaps.{name} to 0.")
    write_table(job, times_of_both(job.input.source, name, task), job.output.times)


if __name__ == "__main__":
    run(main)
