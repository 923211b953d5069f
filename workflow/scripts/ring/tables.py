"""Summarise the fits to the ring, and judge the paper's claims about it."""

from itertools import groupby

import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.looks import look
from common.tables import write_table
from common.trials import read_all
from ring.data import RING_TOLERANCE, ring_data
from ring.verdicts import PAPER_DISTANCES, paper_claims

KEYS = ["method", "trial"]
HEADINGS = {
    "method": "Method",
    "trial": "Table",
    "trials": "Tables",
    "penalties": "Penalties",
    "exact_range": "Exact graph at",
    "enters_first": "y1-y2 enters first",
    "on_ring": "Samples on the ring",
    "unconverged": "Unconverged fits",
    "tv": "TV",
    "ks": "KS",
    "tv_fresh": "TV, fresh",
    "ks_fresh": "KS, fresh",
    "tv_ring": "TV, fresh, y1-y2",
    "ks_ring": "KS, fresh, y1-y2",
    "tv_paper": "Paper's TV",
    "ks_paper": "Paper's KS",
}


def longest_run(flags: pd.Series) -> int:
    """The largest number of true values in a row."""
    return max((len(list(run)) for flag, run in groupby(flags) if flag), default=0)


def by_table(graphs: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each method and trial. Each distance is the least over the penalties."""
    paths = graphs.groupby(KEYS, sort=False).agg(
        penalties=("exact", "size"),
        exact_range=("exact", longest_run),
        enters_first=("enters_first", "all"),
    )
    best = scores.drop(columns=["penalty", "converged"]).groupby(KEYS).min().astype(float)
    fits = pd.concat([graphs, scores]).set_index(KEYS)
    unconverged = fits["converged"].eq(False).groupby(KEYS).sum()
    return paths.join(best).assign(unconverged=unconverged)


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    return results.groupby("method", sort=False).agg(
        trials=("penalties", "size"),
        penalties=("penalties", "max"),
        exact_range=("exact_range", "median"),
        enters_first=("enters_first", "sum"),
        on_ring=("on_ring", "median"),
        unconverged=("unconverged", "sum"),
    )


def write(job: Job, frame: pd.DataFrame, files: list[str], note: str) -> None:
    frame = frame.reset_index()
    labelled = frame.assign(method=[look(method).label for method in frame["method"]])
    write_table(job, frame, files, display=labelled.rename(columns=HEADINGS), note=note)


def main(job: Job) -> None:
    write_table(job, ring_data(job)[0], job.output.data)
    results = by_table(read_all(job.input.graphs), read_all(job.input.scores))
    note = "The rows behind the summary, the distances and the verdicts."
    write(job, results, job.output.trials, note)

    note = (
        "The longest run of penalties whose graph is exactly y1-y2, and the share of samples "
        f"within {RING_TOLERANCE} of the unit circle, are medians over the tables. The other "
        "columns are counts."
    )
    write(job, summarise(results), job.output.summary, note)

    medians = results.filter(regex="^(tv|ks)").dropna().groupby("method", sort=False).median()
    note = (
        "Medians over the tables; lower is better. In each table a method has its best value over "
        "its penalties, and an untuned method its own. The paper's grid and scaling are unknown, "
        "so compare its ratios and order only."
    )
    write(job, medians.join(PAPER_DISTANCES.add_suffix("_paper")), job.output.distances, note)

    write_claims(job, paper_claims(results, job.params.baselines), job.output.claims)


if __name__ == "__main__":
    run(main)
