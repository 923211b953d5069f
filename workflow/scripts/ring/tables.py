"""Summarise the fits to the ring, and judge the paper's claims about it."""

from itertools import groupby

import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.looks import look
from common.tables import write_table
from common.trials import read_all
from ring.data import RING_TOLERANCE, ring_data, share_on_ring
from ring.verdicts import PAPER_DISTANCES, paper_claims

SUMMARY_HEADINGS = {
    "penalties": "Penalties",
    "exact_range": "Exact graph at",
    "enters_first": "y1-y2 enters first",
    "on_ring": "Samples on the ring",
    "unconverged": "Unconverged fits",
}
DISTANCE_HEADINGS = {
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


def summarise(graphs: pd.DataFrame, scores: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame:
    summary = graphs.groupby("method", sort=False).agg(
        penalties=("exact", "size"),
        exact_range=("exact", longest_run),
        enters_first=("enters_first", "all"),
    )
    on_ring = {name: share_on_ring(rows[["y1", "y2"]]) for name, rows in samples.groupby("method")}
    fits = pd.concat([graphs, scores])
    unconverged = fits["converged"].eq(False).groupby(fits["method"]).sum()
    return summary.assign(on_ring=pd.Series(on_ring, dtype=float), unconverged=unconverged)


def write(
    job: Job, frame: pd.DataFrame, files: list[str], headings: dict[str, str], note: str
) -> None:
    labelled = frame.rename(index=lambda method: look(method).label, columns=headings)
    display = labelled.rename_axis("Method").reset_index()
    write_table(job, frame.reset_index(), files, display=display, note=note)


def main(job: Job) -> None:
    write_table(job, ring_data(job)[0], job.output.data)
    scores = read_all(job.input.scores)

    summary = summarise(read_all(job.input.graphs), scores, read_all(job.input.samples))
    note = (
        "The longest run of penalties whose graph is exactly y1-y2, "
        f"and the share of samples within {RING_TOLERANCE} of the unit circle."
    )
    write(job, summary, job.output.summary, SUMMARY_HEADINGS, note)

    best = scores.drop(columns=["penalty", "converged"]).groupby("method", sort=False).min()
    distances = best.join(PAPER_DISTANCES.add_suffix("_paper"))
    note = (
        "Lower is better; each is the best over the method's penalties, or an untuned method's "
        "own. The paper's grid and scaling are unknown, so compare its ratios and order only."
    )
    write(job, distances, job.output.distances, DISTANCE_HEADINGS, note)

    write_claims(job, paper_claims(summary, distances, job.params.baselines), job.output.claims)


if __name__ == "__main__":
    run(main)
