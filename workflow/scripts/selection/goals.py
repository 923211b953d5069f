"""The rules that judge one case. ``trials`` has a row for each trial and method."""

from typing import Any

import pandas as pd

from common.looks import look
from common.trials import share_interval
from selection.graphs import ERROR_RATE

EXACT_SHARE = 0.9
POWER_MARGIN = 0.05  # below a rival
STANDARD_ERRORS = 1.96
COVERAGE = (0.87, 0.93)
STRENGTH_COVERAGE = 0.9


def ours(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials["method"] == "mqgm"]


def false_discovery_holds(shares: pd.Series) -> bool:
    """Whether the mean is at most the error rate, within its sampling error."""
    error = shares.sem() if len(shares) > 1 else 0
    return bool(shares.mean() - STANDARD_ERRORS * error <= ERROR_RATE)


def power_goal(trials: pd.DataFrame) -> tuple[float, str]:
    """The least power that passes, and where it comes from: a number, or a rival's name."""
    goal = ours(trials)["power_goal"].iloc[0]
    if goal in set(trials["method"]):
        least = trials.loc[trials["method"] == goal, "power"].mean() - POWER_MARGIN
        return least, f" ({look(goal).label} less {POWER_MARGIN})"
    return (0.0 if pd.isna(goal) else float(goal)), ""


def judge_graphs(goal: str, trials: pd.DataFrame) -> dict[str, Any]:
    mine = ours(trials)
    is_exact, shares, power = mine["exact"].astype(bool), mine["false_discovery"], mine["power"]
    exact, (low, high) = is_exact.mean(), share_interval(is_exact)
    rules = {
        "empty": {f"interval reaches {1 - ERROR_RATE}": high >= 1 - ERROR_RATE},
        "exact": {f"exact ≥ {EXACT_SHARE}": exact >= EXACT_SHARE},
        "few_false": {f"FDR ≤ {ERROR_RATE}": false_discovery_holds(shares)},
        "none": {},
    }[goal]
    if power.notna().any():
        least, source = power_goal(trials)
        rule = f"power ≥ {least:.3g}{source}" if least > 0 else f"power > 0{source}"
        rules[rule] = power.mean() >= least and power.mean() > 0
    return {
        "exact": exact,
        "exact_low": low,
        "exact_high": high,
        "false_discovery_rate": shares.mean(),
        "false_discovery_error": shares.sem(),
        "power": power.mean(),
        "goal": "; ".join(rules) or None,
        "met": all(rules.values()) if rules else None,
    }


def judge_coverage(trials: pd.DataFrame) -> dict[str, Any]:
    shares = trials["coverage"]
    return {
        "coverage": shares.mean(),
        "lowest": shares.min(),
        "highest": shares.max(),
        "unconverged": int((~trials["converged"].astype(bool)).sum()),
        "met": COVERAGE[0] <= shares.mean() <= COVERAGE[1],
    }


def judge_strengths(trials: pd.DataFrame) -> dict[str, Any]:
    intervals = int(trials["intervals"].sum())
    coverage = trials["covered"].sum() / intervals if intervals else float("nan")
    return {
        "intervals": intervals,
        "coverage": coverage,
        "width": trials["width"].mean(),
        "met": coverage >= STRENGTH_COVERAGE,
    }
