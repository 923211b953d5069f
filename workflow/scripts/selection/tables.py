"""Summarise the graphs and the intervals of the untuned estimator, beside their goals."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from common.job import Job, run
from common.looks import look
from common.tables import write_table
from common.trials import read_all
from selection import goals
from selection.cases import list_trials
from selection.null_levels import NULL_LEVELS

CASE = ["case", "n", "d"]
HEADINGS = {
    "case": "Data",
    "method": "Method",
    "measure": "Measure",
    "trials": "Trials",
    "exact": "Exact graph",
    "exact_low": "from",
    "exact_high": "to",
    "false_discovery_rate": "FDR",
    "false_discovery_error": "±",
    "power": "Power",
    "intervals": "Intervals",
    "coverage": "Coverage",
    "lowest": "Lowest",
    "highest": "Highest",
    "width": "Mean width",
    "unconverged": "Unconverged",
    "goal": "Goal",
    "met": "Met",
}
_EXACT = ["exact", "exact_low", "exact_high"]
_ERRORS = ["false_discovery_rate", "false_discovery_error"]
COLUMNS = {
    "selection": [*CASE, "trials", *_EXACT, *_ERRORS, "power", "goal", "met"],
    "coverage": [*CASE, "trials", "coverage", "lowest", "highest", "unconverged", "met"],
    "strengths": [*CASE, "measure", "trials", "intervals", "coverage", "width", "met"],
    "rivals": [*CASE, "method", "false_discovery_rate", "power"],
    "nulls": [*CASE, "level", "share", "standard_error"],
}
NOTES = {
    "selection": "Share of trials that give exactly the true graph, with its 95% interval. For "
    "independent columns that graph is empty. FDR and power are means over the trials, and ± is "
    f"a standard error. The FDR goal allows {goals.STANDARD_ERRORS} of them.",
    "coverage": "Share of fresh cells inside their 90% interval: the mean, lowest and highest over "
    f"the trials. The goal is a mean from {goals.COVERAGE[0]} to {goals.COVERAGE[1]}.",
    "strengths": "Of the 95% intervals of true edges that were found, the share that hold the "
    f"population's value. The goal is {goals.STRENGTH_COVERAGE} or more.",
    "rivals": "Means over the same tables. Each rival chooses its graph by its own usual rule.",
}


def summarise(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the study's tables, by the names in `COLUMNS`."""
    parts: dict[str, list[dict[str, Any]]] = {name: [] for name in COLUMNS}
    for (goal, *case), rows in trials.groupby(["goal", *CASE], sort=False):
        mine, about = goals.ours(rows), dict(zip(CASE, case, strict=True))
        counts = {"trials": len(mine)}
        if goal == "coverage":
            parts["coverage"].append(about | counts | goals.judge_coverage(mine))
        elif goal == "strength":
            parts["strengths"] += [
                about | {"measure": measure, "trials": len(own)} | goals.judge_strengths(own)
                for measure, own in mine.groupby("measure", sort=False)
            ]
        else:
            parts["selection"].append(about | counts | goals.judge_graphs(goal, rows))
            if len(mine) < len(rows):
                parts["rivals"] += [about | means for means in _means_by_method(rows)]
            if goal != "none":
                parts["nulls"] += [about | share for share in _null_shares(mine)]
    return {name: pd.DataFrame(rows, columns=COLUMNS[name]) for name, rows in parts.items()}


def _means_by_method(rows: pd.DataFrame) -> Sequence[dict[str, Any]]:
    means = rows.groupby("method", sort=False, as_index=False).agg(
        false_discovery_rate=("false_discovery", "mean"), power=("power", "mean")
    )
    return list(means.to_dict("records"))


def _null_shares(rows: pd.DataFrame) -> Sequence[dict[str, Any]]:
    return [
        {"level": level, "share": rows[name].mean(), "standard_error": rows[name].sem()}
        for name, level in NULL_LEVELS.items()
    ]


def left_out(params: Any) -> str:
    """Name the cases whose real table is not installed."""
    ran = {trial.case for trial in list_trials(params.groups, params.tables)}
    asked = [case for group in params.groups if group["trials"] for case in group["cases"]]
    absent = ", ".join(dict.fromkeys(case for case in asked if case not in ran))
    return f" Left out, for want of mqgm's `real` extra: {absent}." if absent else ""


def main(job: Job) -> None:
    trials = read_all(job.input.trials).sort_values("order", kind="stable")
    notes = NOTES | {"selection": NOTES["selection"] + left_out(job.params)}
    for name, frame in summarise(trials).items():
        display = frame.rename(columns=HEADINGS)
        if "method" in frame:
            display["Method"] = [look(method).label for method in frame["method"]]
        write_table(job, frame, job.output[name], display=display, note=notes.get(name, ""))


if __name__ == "__main__":
    run(main)
