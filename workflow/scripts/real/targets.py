"""The real study's targets. ``means`` has a row for each table, and columns by score and method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Target:
    """A figure of the MQGM, for each table or over them all, and the limit that it must keep."""

    measure: str
    limit: float
    figure: Callable[[pd.DataFrame], float | pd.Series]
    side: str = "at most"


def _less(score: str, rival: str) -> Callable[[pd.DataFrame], pd.Series]:
    return lambda means: means[score, "mqgm"] - means[score, rival]


def _mean(score: str) -> Callable[[pd.DataFrame], float]:
    return lambda means: means[score, "mqgm"].mean(skipna=False)


def _total_ratio(score: str, rival: str) -> Callable[[pd.DataFrame], float]:
    return lambda m: m[score, "mqgm"].sum(skipna=False) / m[score, rival].sum(skipna=False)


TARGETS = (
    Target(
        "Mean AUC, less the vine's", -0.04, lambda m: _less("auc", "vine")(m).mean(skipna=False)
    ),
    Target("AUC less the vine's, on the worst table", 0.04, _less("auc", "vine")),
    Target("Mean AUC (an aim)", 0.58, _mean("auc")),
    Target("Worst margin's KS distance, on the worst table", 0.05, lambda m: m["worst_ks", "mqgm"]),
    Target(
        "Error of rank correlations less the Gaussian copula's, on the worst table",
        0.01,
        _less("rank_correlation_error", "gaussian_copula"),
    ),
    Target(
        "Distance to the nearest training row over the held-out rows', on the worst table",
        0.85,
        lambda m: m["distance_ratio", "mqgm"],
        side="at least",
    ),
    Target("Mean pinball loss over the forest's", 1, _total_ratio("loss_share", "forest"), "below"),
    Target(
        "Pinball loss over ridge's, on the worst table",
        1.03,
        lambda m: m["loss_share", "mqgm"] / m["loss_share", "ridge"],
    ),
    Target("Seconds to fit and draw over the vine's, in all", 1, _total_ratio("seconds", "vine")),
)
_COPIES = Target(
    "Share of exact copies less that of the held-out rows, on the worst table",
    0.01,
    lambda m: m["excess_copies", "mqgm"],
)
_MEMBERSHIP = Target(
    "AUC of telling training rows by their nearness to samples, on the worst table",
    0.62,
    lambda m: m["membership_auc", "mqgm"],
)
FURTHER_TARGETS = (
    Target("Mean AUC, against the last release's", 0.611, _mean("auc")),
    Target("Mean AUC (a further aim)", 0.57, _mean("auc")),
    _COPIES,
    _MEMBERSHIP,
    Target(
        "Held-out log density less one normal's, on the worst table",
        0,
        _less("log_density", "normal"),
        side="at least",
    ),
    Target("Mean pinball loss over the forest's", 0.92, _total_ratio("loss_share", "forest")),
    Target(
        "Pinball loss over the forest's, on the worst table",
        1.08,
        lambda m: m["loss_share", "mqgm"] / m["loss_share", "forest"],
    ),
)
MIXED_TARGETS = (
    Target(
        "Mean AUC of the boosted judge, less the trees'",
        0.01,
        lambda m: _less("auc", "trees")(m).mean(skipna=False),
    ),
    Target("Mean AUC of the boosted judge (an aim)", 0.54, _mean("auc")),
    Target(
        "Share of samples that break a rule, on the worst table", 0, lambda m: m["broken", "mqgm"]
    ),
    _COPIES,
    _MEMBERSHIP,
)
# These have plain columns, for the MQGM alone.
IMPUTATION_TARGETS = (
    Target(
        "Error of the mean of imputations over the iterative imputer's, on average",
        1,
        lambda m: (m["error"] / m["rival_error"]).mean(skipna=False),
    ),
    Target(
        "CPU seconds for twenty copies, on the slowest table of up to 9 columns",
        3.8,
        lambda m: m["seconds"][m["d"] <= max(9, m["d"].min())],
    ),
)
POOLING_TARGETS = (
    Target("Least coverage of pooled 95% intervals", 0.92, lambda m: m["coverage"], "at least"),
    Target("Greatest coverage of pooled 95% intervals", 0.98, lambda m: m["coverage"]),
)


def judge(target: Target, means: pd.DataFrame) -> tuple[float, str, bool]:
    """Return the figure, the table that set it if one did, and whether the target is met."""
    figure, table = target.figure(means), ""
    if isinstance(figure, pd.Series):
        # A table with no figure is the worst.
        worst_first = figure.sort_values(ascending=target.side == "at least", na_position="first")
        figure, table = worst_first.iloc[0], worst_first.index[0]
    met = {
        "at most": figure <= target.limit,
        "below": figure < target.limit,
        "at least": figure >= target.limit,
    }[target.side]
    return float(figure), table, bool(met)


def target_table(
    means: pd.DataFrame, held_back: list[str], targets: Sequence[Target] = TARGETS
) -> pd.DataFrame:
    """Judge every target on all the tables, and again on the held-back ones alone."""
    rows, held_back = [], [name for name in held_back if name in means.index]
    for target in targets if len(means) else ():
        figure, table, met = judge(target, means)
        row = {"measure": target.measure, "target": f"{target.side} {target.limit:g}"}
        rows.append(row | {"measured": figure, "table": table, "met": met})
        if held_back:
            figure, _, met = judge(target, means.loc[held_back])
            rows[-1] |= {"held_back_measured": figure, "held_back_met": met}
    return pd.DataFrame(rows)
