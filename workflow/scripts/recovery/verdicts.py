"""Judge the median AUCs by the paper's claims.

``auc`` has a row for each simulator and n, and a column for each method. A verdict is left out
if the run lacks the methods or the cells that it is about.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from common.claims import IN_ADVANCE, Claim, after_a_result
from common.looks import look
from recovery.cells import PAPER_AUC, simulator_label

DEFAULT, PAPER = "mqgm", "mqgm_paper"
MARGIN = 0.02
BASELINE_MARGIN = 0.05

_LEAD_REASONS = {
    "normal": "Linear methods are the right model for normal data, while the MQGM spends "
    "m x r coefficients on each edge. The paper's basis width is not given.",
    "student_t": "The dependence is linear, and the rank-based and absolute-loss baselines are "
    "robust to heavy tails too, with far fewer coefficients.",
    "ring_pairs": "The basis may be too wide or too narrow to see a ring in so few rows.",
}
_LEVEL_REASON = (
    "The paper gives neither the basis width, the ridge nor the density of the graph. The "
    "sensitivity study varies them."
)
_GRID_REASON = (
    "The paper gives neither its grids of penalties nor the density of the graph. Here every "
    "path starts at its own lambda_max and ranks all pairs, so no ROC curve is cut short."
)
_OTHER_DATA_REASON = (
    "Our ring pairs are not the paper's data. On a ring the conditional mean and median are "
    "constant, so no baseline has a signal to find, yet the paper's baselines score well above "
    "chance. The paper does not specify its generator fully."
)


def paper_claims(auc: pd.DataFrame, baselines: list[str]) -> Iterator[Claim]:
    """For each of the paper's distributions: the MQGM's lead, its AUC, and the baselines' AUCs."""
    shared = auc[auc.index.isin(PAPER_AUC.index)]
    listed = [name for name in baselines if name in PAPER_AUC]
    for simulator in shared.index.unique("simulator"):
        ours = shared.loc[simulator]
        paper = PAPER_AUC.loc[simulator].loc[ours.index]
        led = paper.idxmax(axis=1) == PAPER
        claims = []
        if PAPER in auc and baselines and led.any():
            claims.append(_lead_claim(simulator, ours[led], paper[led], baselines))
        if PAPER in auc:
            claims.append(_level_claim(simulator, ours[PAPER], paper[PAPER]))
        if listed:
            claims.append(_baseline_claim(simulator, ours[listed], paper[listed]))
        same_data = simulator != "ring_pairs" or (listed and claims[-1].holds)
        yield from claims if same_data else map(_on_other_data, claims)


def _on_other_data(claim: Claim) -> Claim:
    return replace(
        claim,
        rule=f"{claim.rule}. Ring pairs are judged only if the baselines have their reported AUCs",
        holds=False,
        reason=_OTHER_DATA_REASON,
        otherwise="not comparable",
        rule_fixed=after_a_result("the condition on the baselines was added when they disagreed"),
    )


def _lead_claim(
    simulator: str, ours: pd.DataFrame, paper: pd.DataFrame, baselines: list[str]
) -> Claim:
    best = ours[baselines].max(axis=1)
    default = f" (default MQGM's path: {_listed(ours[DEFAULT])})" if DEFAULT in ours else ""
    return Claim(
        claim=f"{simulator_label(simulator)}: the MQGM has the best AUC at {_sizes(ours)}",
        paper=f"{_listed(paper[PAPER])} against {_listed(paper.drop(columns=PAPER).max(axis=1))}",
        ours=f"{_listed(ours[PAPER])} against {_listed(best)}{default}",
        rule="The median AUC of the paper's formulation exceeds every baseline's at each such n",
        holds=(ours[PAPER] > best).all(),
        reason=_LEAD_REASONS[simulator],
        rule_fixed=IN_ADVANCE,
    )


def _level_claim(simulator: str, ours: pd.Series, paper: pd.Series) -> Claim:
    return Claim(
        claim=f"{simulator_label(simulator)}: the MQGM reaches its reported AUC at {_sizes(ours)}",
        paper=_listed(paper),
        ours=_listed(ours),
        rule=f"The paper's formulation is at most {MARGIN} below the reported median at each n",
        holds=(ours >= paper - MARGIN).all(),
        reason=_LEVEL_REASON,
        rule_fixed=IN_ADVANCE,
    )


def _baseline_claim(simulator: str, ours: pd.DataFrame, paper: pd.DataFrame) -> Claim:
    # A cell in which every path failed is the furthest of all.
    gaps = (ours - paper).abs().fillna(float("inf")).stack()
    n, method = gaps.idxmax()
    close = gaps <= BASELINE_MARGIN
    return Claim(
        claim=f"{simulator_label(simulator)}: the baselines have their reported AUCs",
        paper=f"{paper.loc[n, method]:.3f} for {look(method).label} at n = {n}",
        ours=f"{ours.loc[n, method]:.3f} there, the largest gap; "
        f"{close.sum()} of {close.size} cells agree",
        rule=f"Every baseline's median is within {BASELINE_MARGIN} of the reported one at each n",
        holds=close.all(),
        reason=_GRID_REASON,
        rule_fixed=IN_ADVANCE,
    )


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.3f}" for value in values)


def _sizes(rows: pd.DataFrame | pd.Series) -> str:
    return "n = " + ", ".join(map(str, rows.index))
