"""The readings of what the paper leaves open, and the rule that compares one with its AUC table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import squareform
from scipy.stats import rankdata

from mqgm._utils.types import Floats
from recovery.cells import PAPER_AUC
from recovery.verdicts import BASELINE_MARGIN, MARGIN, PAPER

READING = ["density", "width", "ridge", "grid"]
JUDGED = ["normal", "student_t"]  # ring pairs are not the paper's data, so they are only shown
CHECKS = {
    "reaches": f"The MQGM is at most {MARGIN} below its reported AUC",
    "leads": "The MQGM has the best AUC",
    "baselines_agree": f"Every baseline is within {BASELINE_MARGIN} of its reported AUC",
}


def entry_for(entry: Mapping[str, Any], width: float, ridge: float) -> dict[str, Any]:
    """A method's line of the config, with the width and the ridge if it has them."""
    settings = dict(entry.get("settings", {}))
    if entry["kind"] == "mqgm":
        settings["lambda2"] = ridge
        if settings.get("basis") in ("rbf", "rkhs"):
            settings["bandwidth"] = width
    return {"kind": entry["kind"], "settings": settings}


def on_grid(edge_scores: Floats, sizes: Sequence[float] | None) -> Floats:
    """The ranking that is left if only the graphs of these sizes, in edges per variable, are seen.

    Penalties of different methods have no common scale, but the sizes of their graphs have.
    """
    if sizes is None:
        return edge_scores
    ranks = rankdata(-squareform(edge_scores, checks=False), method="max")
    steps = np.searchsorted(np.sort(sizes) * len(edge_scores), ranks)
    return np.asarray(squareform(len(sizes) - steps), dtype=float)


def judged(auc: pd.DataFrame) -> pd.DataFrame:
    return auc[auc.index.isin(JUDGED, level="simulator")]


def reported(auc: pd.DataFrame, n: int) -> pd.DataFrame:
    """The paper's AUCs, laid out like the rows of ``auc``."""
    return (
        PAPER_AUC.xs(n, level="n").loc[auc.index.get_level_values("simulator")].set_axis(auc.index)
    )


def judge(auc: pd.DataFrame, n: int, baselines: list[str]) -> pd.DataFrame:
    """Apply the recovery study's three rules to each simulator and reading."""
    ours = judged(auc)
    paper, listed = reported(ours, n), [name for name in baselines if name in PAPER_AUC]
    gaps = (ours[listed] - paper[listed]).abs()
    return pd.DataFrame(
        {
            "reaches": ours[PAPER] >= paper[PAPER] - MARGIN,
            "leads": ours[PAPER] > ours[baselines].max(axis=1),
            "baselines_agree": (gaps <= BASELINE_MARGIN).all(axis=1),
        }
    )


def count_passes(checks: pd.DataFrame) -> pd.DataFrame:
    """How many readings pass each check, and all of them, for each simulator and for both."""
    passed = checks.rename(columns=CHECKS)
    passed["All three"] = checks.all(axis=1)
    counts = passed.groupby("simulator", sort=False).sum().T
    both = passed.groupby(READING).all()
    return counts.assign(both=both.sum(), readings=len(both)).rename_axis("check")
