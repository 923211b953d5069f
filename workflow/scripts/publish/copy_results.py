"""Replace the published folder by this run's tables, small figures and provenance."""

import shutil
import tempfile
from pathlib import Path

import pandas as pd

from common.job import Job, run
from common.records import commits_behind, stale_among
from common.tables import write_table

N_LISTED = 10


def commits(job: Job) -> pd.DataFrame:
    rows = []
    for file in sorted(job.input):
        if file.endswith((".csv", ".png")):
            made_at, edited = commits_behind([file])
            rows.append((Path(file).relative_to(job.params.source), " ".join(made_at), edited))
    return pd.DataFrame(rows, columns=["result", "commits", "uncommitted_changes"])


def main(job: Job) -> None:
    # Snakemake reruns these by itself, unless it was told not to or has lost its own records.
    if stale := sorted(stale_among(job.input)):
        raise SystemExit(
            f"Nothing was published: {len(stale)} results were made by other code or packages than "
            f"today's, or have no record of them. The first are {', '.join(stale[:N_LISTED])}. Run "
            "again without --touch and --rerun-triggers, or delete them so that they are remade."
        )
    target = Path(job.params.target)
    # Staged beside the target, so that a failed copy leaves what is published whole.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        staged = Path(scratch, "new")
        for file in job.input:
            copy = staged / Path(file).relative_to(job.params.source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
        write_table(job, commits(job), str(staged / "summary" / "commits.csv"))
        if target.exists():
            target.rename(Path(scratch, "old"))
        staged.rename(target)


if __name__ == "__main__":
    run(main)
