"""Judge the paper's claims about the ring. Both tables are indexed by method."""

from collections.abc import Iterator

import pandas as pd

from common.claims import Claim
from common.looks import look
from ring.data import RING_TOLERANCE

PAPER = "mqgm_paper"
SHORTEST_RANGE = 2
SHARE_ON_RING = 0.9

# Table 1 of Ali, Kolter and Tibshirani (2016).
PAPER_DISTANCES = pd.DataFrame(
    {
        "tv": [20.873, 92.298, 92.479, 91.568, 88.284, 127.406],
        "ks": [0.760, 1.856, 1.768, 1.697, 1.450, 1.768],
    },
    index=[PAPER, "mb", "glasso", "spacejam", "tiger", "laplace"],
)


def paper_claims(
    summary: pd.DataFrame, distances: pd.DataFrame, baselines: list[str]
) -> Iterator[Claim]:
    """Yield the claims whose methods were run."""
    if PAPER not in summary.index:
        return
    yield _graph_claim(summary)
    if baselines:
        yield _only_claim(summary.loc[baselines])
    yield _sample_claim(summary, baselines)
    if samplers := [name for name in baselines if name in distances.index]:
        yield _distance_claim(distances, samplers, "tv")
        yield _distance_claim(distances, samplers, "ks")


def _graph_claim(summary: pd.DataFrame) -> Claim:
    ours = summary.loc[PAPER]
    return Claim(
        claim="The MQGM recovers the ring's graph",
        paper="Exactly the edge y1-y2, over a range of penalties",
        ours=f"At {ours['exact_range']:.0f} of {ours['penalties']:.0f} penalties in a row",
        rule=f"The paper's formulation is exact at {SHORTEST_RANGE} or more penalties in a row",
        holds=ours["exact_range"] >= SHORTEST_RANGE,
        reason="Noise enters the path about as early as the ring: too few rows or penalties.",
    )


def _only_claim(baselines: pd.DataFrame) -> Claim:
    # An edge that enters first is the whole graph at some penalty, even one between grid points.
    recovers = (baselines["exact_range"] > 0) | baselines["enters_first"]
    exact = [look(name).label for name in baselines.index[recovers]]
    return Claim(
        claim="No baseline recovers the ring's graph",
        paper="None does",
        ours=f"First to enter, or exact at some penalty: {', '.join(exact) or 'none'}",
        rule="For no baseline is y1-y2 the first edge to enter, or the whole graph at any penalty",
        holds=not exact,
        reason="A method that sees no signal ranks the few pairs by chance, and may put y1-y2 "
        "first. The absolute loss is also unstable where a conditional has two modes.",
    )


def _sample_claim(summary: pd.DataFrame, baselines: list[str]) -> Claim:
    ours, rival = summary.loc[PAPER, "on_ring"], summary.loc[baselines, "on_ring"].max()
    return Claim(
        claim="Samples from the MQGM match the ring",
        paper="They appear to match closely",
        ours=f"{ours:.1%} lie on it" + (f"; best baseline {rival:.1%}" if pd.notna(rival) else ""),
        rule=f"At least {SHARE_ON_RING:.0%} of the samples from the paper's formulation lie within "
        f"{RING_TOLERANCE} of the unit circle",
        holds=ours >= SHARE_ON_RING,
        reason="Interpolating between levels puts mass between the two modes of a conditional.",
    )


def _distance_claim(distances: pd.DataFrame, baselines: list[str], name: str) -> Claim:
    def compare(column: pd.Series, rivals: list[str]) -> str:
        ours, best = column[PAPER], column[rivals].min()
        return f"{ours:.3g} against {best:.3g} ({best / ours:.1f} times)"

    both = distances[[name, f"{name}_fresh"]]
    return Claim(
        claim=f"The MQGM's conditionals have the lowest {name.upper()} on the ring",
        paper=compare(PAPER_DISTANCES[name], list(PAPER_DISTANCES.index.drop(PAPER))),
        ours=f"{compare(distances[name], baselines)}; "
        f"on fresh rows {compare(distances[f'{name}_fresh'], baselines)}",
        rule="The paper's formulation is below every baseline, on the training and the fresh rows",
        holds=(both.loc[PAPER] < both.loc[baselines].min()).all(),
        reason="Most pairs are independent normals, which the baselines model exactly, and the "
        "mean over all pairs dilutes the ring's.",
    )
