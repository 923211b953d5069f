"""Summarise the graphs and the intervals of the untuned estimator, beside their goals."""

from typing import Any

import pandas as pd

from common.job import Job, run
from common.tables import write_table
from common.trials import read_all, share_interval

ERROR_RATE = 0.05
EXACT_SHARE = 0.9
COVERAGE = (0.87, 0.93)

GRAPH_HEADINGS = {
    "case": "Data",
    "n": "n",
    "d": "d",
    "trials": "Trials",
    "exact": "Exact graph",
    "exact_low": "from",
    "exact_high": "to",
    "false_discovery_rate": "FDR",
    "power": "Power",
    "unconverged": "Unconverged",
    "goal": "Goal",
    "met": "Met",
}
COVERAGE_HEADINGS = {
    "case": "Data",
    "n": "n",
    "d": "d",
    "trials": "Trials",
    "coverage": "Coverage",
    "lowest": "Lowest",
    "highest": "Highest",
    "unconverged": "Unconverged",
    "met": "Met",
}


def summarise_graphs(goal: str, trials: pd.DataFrame) -> dict[str, Any]:
    exact, (low, high) = trials["exact"].mean(), share_interval(trials["exact"])
    false_discovery_rate = trials["false_discovery"].mean()
    rule, met = {
        "empty": (f"interval reaches {1 - ERROR_RATE}", high >= 1 - ERROR_RATE),
        "exact": (f"exact ≥ {EXACT_SHARE}", exact >= EXACT_SHARE),
        "few_false": (f"FDR ≤ {ERROR_RATE}", false_discovery_rate <= ERROR_RATE),
        "none": (None, None),
    }[goal]
    return {
        "exact": exact,
        "exact_low": low,
        "exact_high": high,
        "false_discovery_rate": false_discovery_rate,
        "power": trials["power"].mean(),
        "goal": rule,
        "met": met,
    }


def summarise_coverage(trials: pd.DataFrame) -> dict[str, Any]:
    shares = trials["coverage"]
    return {
        "coverage": shares.mean(),
        "lowest": shares.min(),
        "highest": shares.max(),
        "met": COVERAGE[0] <= shares.mean() <= COVERAGE[1],
    }


def summarise(trials: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of graphs and the table of coverage, with a row for each case."""
    graphs, coverage = [], []
    for (goal, case, n, d), rows in trials.groupby(["goal", "case", "n", "d"], sort=False):
        unconverged = int((~rows["converged"]).sum())
        shared = {"case": case, "n": n, "d": d, "trials": len(rows), "unconverged": unconverged}
        if goal == "coverage":
            coverage.append(shared | summarise_coverage(rows))
        else:
            graphs.append(shared | summarise_graphs(goal, rows))
    return (
        pd.DataFrame(graphs, columns=list(GRAPH_HEADINGS)),
        pd.DataFrame(coverage, columns=list(COVERAGE_HEADINGS)),
    )


def main(job: Job) -> None:
    graphs, coverage = summarise(read_all(job.input.trials).sort_values("order"))
    note = (
        "Share of trials that give exactly the true graph, with its 95% interval. For independent "
        "columns that graph is empty. FDR and power are means over the trials."
    )
    display = graphs.rename(columns=GRAPH_HEADINGS)
    write_table(job, graphs, job.output.selection, display=display, note=note)
    note = (
        "Share of fresh cells inside their 90% interval: the mean, lowest and highest over the "
        f"trials. The goal is a mean from {COVERAGE[0]} to {COVERAGE[1]}."
    )
    display = coverage.rename(columns=COVERAGE_HEADINGS)
    write_table(job, coverage, job.output.coverage, display=display, note=note)


if __name__ == "__main__":
    run(main)
