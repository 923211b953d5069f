"""Judge the paper's claims about the ring, from a row for each method and table.

Each claim is a test of one table, and its outcome follows from the share of tables that pass.
"""

from collections.abc import Iterator

import pandas as pd

from common.claims import Claim, after_a_result, partly_if
from common.looks import look
from ring.data import RING_TOLERANCE

PAPER = "mqgm_paper"
SHORTEST_RANGE = 2
SHARE_ON_RING = 0.9
NEARLY_ALL, HALF = 0.9, 0.5
BY_CHANCE = 0.25  # a blind ranking of six pairs puts the true one first in a sixth of the tables
RULE_FIXED = after_a_result(
    "one table had passed; the shares were then fixed before any of these tables was drawn"
)

# Table 1 of Ali, Kolter and Tibshirani (2016).
PAPER_DISTANCES = pd.DataFrame(
    {
        "tv": [20.873, 92.298, 92.479, 91.568, 88.284, 127.406],
        "ks": [0.760, 1.856, 1.768, 1.697, 1.450, 1.768],
    },
    index=[PAPER, "mb", "glasso", "spacejam", "tiger", "laplace"],
)


def paper_claims(results: pd.DataFrame, baselines: list[str]) -> Iterator[Claim]:
    """Yield the claims whose methods were run. ``results`` is indexed by method and trial."""
    if PAPER not in results.index:
        return
    # A row for each table, and a column for each measure and method.
    tables = results.unstack("method")
    yield _graph_claim(tables)
    if baselines:
        yield _only_claim(tables, baselines)
    samplers = [name for name in baselines if tables["tv", name].notna().any()]
    yield _sample_claim(tables["on_ring"], samplers)
    if samplers:
        yield _distance_claim(tables, samplers, "tv")
        yield _distance_claim(tables, samplers, "ks")


def _over_tables(
    passed: pd.Series, *, claim: str, paper: str, ours: str, test: str, reason: str
) -> Claim:
    return Claim(
        claim=claim,
        paper=paper,
        ours=f"In {passed.sum()} of {len(passed)} tables; {ours}",
        rule=f"In at least {NEARLY_ALL:.0%} of the tables (partly: {HALF:.0%}), {test}",
        holds=passed.mean() >= NEARLY_ALL,
        reason=reason,
        otherwise=partly_if(passed.mean() >= HALF),
        rule_fixed=RULE_FIXED,
    )


def _graph_claim(tables: pd.DataFrame) -> Claim:
    exact = tables["exact_range", PAPER]
    return _over_tables(
        exact >= SHORTEST_RANGE,
        claim="The MQGM recovers the ring's graph",
        paper="Exactly the edge y1-y2, over a range of penalties",
        ours=f"median {exact.median():g} of {tables['penalties', PAPER].max():g} penalties in a "
        f"row; y1-y2 enters first in {tables['enters_first', PAPER].sum()}",
        test=f"the paper's formulation is exact at {SHORTEST_RANGE} or more penalties in a row",
        reason="In some tables a false edge enters the path within a step or two of the true one.",
    )


def _only_claim(tables: pd.DataFrame, baselines: list[str]) -> Claim:
    # An edge that enters first is the whole graph at some penalty, even one between grid points.
    recovers = ((tables["exact_range"] > 0) | tables["enters_first"])[baselines]
    counts = ", ".join(f"{look(name).label} {count}" for name, count in recovers.sum().items())
    most = recovers.mean().max()
    return Claim(
        claim="No baseline recovers the ring's graph",
        paper="None does",
        ours=f"Tables recovered, of {len(recovers)}: {counts}",
        rule="No baseline has y1-y2 as its first edge, or as its whole graph at some penalty, in "
        f"more than {BY_CHANCE:.0%} of the tables (partly: {HALF:.0%})",
        holds=most <= BY_CHANCE,
        reason="A method that sees no signal ranks the few pairs by chance, and may put y1-y2 "
        "first. The absolute loss is also unstable where a conditional has two modes.",
        otherwise=partly_if(most <= HALF),
        rule_fixed=RULE_FIXED,
    )


def _sample_claim(on_ring: pd.DataFrame, baselines: list[str]) -> Claim:
    ours = on_ring[PAPER]
    rival = f"; best baseline {on_ring[baselines].median().max():.1%}" if baselines else ""
    return _over_tables(
        ours >= SHARE_ON_RING,
        claim="Samples from the MQGM match the ring",
        paper="They appear to match closely",
        ours=f"median {ours.median():.1%} on it, from {ours.min():.1%} to {ours.max():.1%}{rival}",
        test=f"at least {SHARE_ON_RING:.0%} of the samples from the paper's formulation lie within "
        f"{RING_TOLERANCE} of the unit circle",
        reason="Interpolating between levels puts mass between the two modes of a conditional.",
    )


def _distance_claim(tables: pd.DataFrame, baselines: list[str], name: str) -> Claim:
    def compare(column: pd.Series, rivals: list[str]) -> str:
        ours, best = column[PAPER], column[rivals].min()
        return f"{ours:.3g} against {best:.3g} ({best / ours:.1f} times)"

    def lowest(distances: pd.DataFrame) -> pd.Series:
        return distances[PAPER] < distances[baselines].min(axis=1)

    train, fresh = tables[name], tables[f"{name}_fresh"]
    return _over_tables(
        lowest(train) & lowest(fresh),
        claim=f"The MQGM's conditionals have the lowest {name.upper()} on the ring",
        paper=compare(PAPER_DISTANCES[name], list(PAPER_DISTANCES.index.drop(PAPER))),
        ours=f"median {compare(train.median(), baselines)}; "
        f"on fresh rows {compare(fresh.median(), baselines)}",
        test="the paper's formulation is below every baseline, on the training and the fresh rows",
        reason="Most pairs are independent normals, which the baselines model exactly, and the "
        "mean over all pairs dilutes the ring's.",
    )
