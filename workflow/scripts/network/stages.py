"""The cost of each step of a network, and the time that it implies for many nodes."""

import json
from pathlib import Path

import pandas as pd

from common.job import Job, run
from common.tables import with_spaced_headings, write_table

N_NODES = 100


def stage_table(jobs: pd.DataFrame) -> pd.DataFrame:
    """A row for each step and one for all, from the jobs' records in the order that they ran."""
    steps = jobs.assign(seconds=jobs["start"] + jobs["work"]).groupby("step", sort=False)
    table = steps.agg(
        jobs=("work", "size"),
        start_seconds=("start", "mean"),
        work_seconds=("work", "sum"),
        longest_job_seconds=("seconds", "max"),
        peak_memory_mb=("memory", "max"),
    )
    nodes = N_NODES ** steps["shared"].any().astype(int)
    table[f"seconds_on_{N_NODES}_nodes"] = table["start_seconds"] + table["work_seconds"] / nodes
    largest = dict.fromkeys(["longest_job_seconds", "peak_memory_mb"], "max")
    table.loc["all"] = table.agg(dict.fromkeys(table, "sum") | largest)
    return table.astype({"jobs": int}).reset_index()


def write_stages(job: Job, about: str = "", marked: bool = True) -> None:
    jobs = pd.DataFrame(json.loads(Path(file).read_bytes()) for file in job.input.costs)
    table = stage_table(jobs)
    note = (
        f"{about}Wall times; threads for each block: {jobs['threads'].max()}. The start is the "
        "mean time that a job takes to start Python and to load the code and the last stage's "
        "result. The work is summed over the step's jobs. The last column is a model, not a "
        "measurement: the steps run in turn, each takes one start, and the work of the blocks "
        f"splits evenly among {N_NODES} such jobs, while reading, merging and writing do not "
        "split. It leaves out the wait in the queue, Snakemake's own time, any slowing of a "
        "shared file system, and that every job repeats the listing of its stage's tasks."
    )
    display = with_spaced_headings(table)
    write_table(job, table, job.output.stages, display=display, note=note, marked=marked)


def main(job: Job) -> None:
    write_stages(job, marked=False)  # a user's table is whole at every size


if __name__ == "__main__":
    run(main)
