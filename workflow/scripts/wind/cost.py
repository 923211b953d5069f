"""What the paper's wind model cost, block by block and by the clock."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

NOTE = (
    "Each job has one thread. The total sums the blocks' times for the model with edges; its "
    "memory, iterations and gap are maxima. The last row is the time on the clock during which any "
    "job ran, from the choice of penalties to the merge. It includes starting the jobs and fitting "
    "the model with no edges."
)
_TOTAL = {
    "variables": "sum",
    "cpu_seconds": "sum",
    "wall_seconds": "sum",
    "peak_memory_mb": "max",
    "iterations": "max",
    "gap": "max",
    "converged": "all",
}

Span = tuple[float, float]  # when a job started and ended, in seconds


def job_span(benchmark: str) -> Span:
    """Snakemake writes a job's benchmark file as the job ends."""
    end = Path(benchmark).stat().st_mtime
    return end - float(pd.read_csv(benchmark, sep="\t")["s"].iloc[0]), end


def elapsed(spans: Sequence[Span]) -> float:
    """How long any of the jobs ran, so that the pause before a resumed run does not count."""
    seconds, reached = 0.0, min(spans)[0]
    for start, end in sorted(spans):
        seconds += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return seconds


def cost_table(
    blocks: pd.DataFrame, select: Span, fits: Sequence[Span], merge: Span
) -> pd.DataFrame:
    total = blocks.assign(block="total").groupby("block").agg(_TOTAL).reset_index()
    jobs = {"penalties": [select], "merge": [merge], "elapsed": [select, *fits, merge]}
    clock = pd.DataFrame({"block": list(jobs), "wall_seconds": list(map(elapsed, jobs.values()))})
    return pd.concat([blocks, total, clock]).astype({"variables": "Int64", "iterations": "Int64"})
