"""Write the wind study's tables and verdicts."""

import numpy as np
import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.leads import lead_in_words
from common.tables import read_table, write_table
from mqgm.datasets.wind import FARMS
from wind import cost
from wind.graph import block_means
from wind.study import LABELS
from wind.verdicts import claims, readings_table

_SCORES = {
    "pinball": "Pinball loss",
    "energy_score": "Energy score",
    "variogram_score": "Variogram score",
}
_DEPENDENT_ISSUES = 14  # a week; four in a row even share hours
_AT_MOST = {"pinball": 0.046, "energy_score": 2.15}
_COVERAGE = {
    "coverage_90": ("each farm and hour", 0.85, 0.95),
    "total_coverage_90": ("the total power", 0.80, 0.95),
}


def main(job: Job) -> None:
    graph = np.load(job.input.graph)
    names = [f"Farm {farm}" for farm in FARMS]
    farms = pd.DataFrame(block_means(graph), pd.Index(names, name="farm"), names).reset_index()
    write_table(job, farms, job.output.farms, note="Mean strength of a block's pairs.")
    write_claims(job, claims(graph), job.output.claims)
    note = 'A verdict is "holds" by the rule on edges, and "partly" by the rule on strengths alone.'
    write_table(job, readings_table(graph), job.output.readings, note=note)

    blocks = pd.concat(read_table(file, text=["block"]) for file in job.input.costs)
    benchmarks = [job.params.select, job.params.merge, *job.params.fits]
    select, merge, *fits = map(cost.job_span, benchmarks)
    write_table(job, cost.cost_table(blocks, select, fits, merge), job.output.cost, note=cost.NOTE)

    scores = pd.concat(read_table(file) for file in job.input.scores)
    note = f"Means over {count_issue_times(scores)} issue times; rhat is the largest."
    means = mean_scores(scores)
    write_table(job, means, job.output.scores, note=note)
    note = "For MQGM (default). The fixed targets are meant for all 48 hours."
    write_table(job, targets(means, scores), job.output.targets, note=note)


def count_issue_times(scores: pd.DataFrame) -> int:
    """A file whose times are all at midnight holds bare dates, so the texts cannot be compared."""
    return pd.to_datetime(scores["issued"], format="ISO8601").nunique()


def mean_scores(scores: pd.DataFrame) -> pd.DataFrame:
    by_method = scores.drop(columns="issued").groupby("method")
    means = by_method.mean().assign(rhat=by_method["rhat"].max())
    return means.loc[list(LABELS)].rename(index=LABELS).reset_index()


def targets(means: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """From `mean_scores`, and the scores of each issue time."""
    scores = scores.assign(issued=pd.to_datetime(scores["issued"], format="ISO8601"))
    ours, rival = (means.set_index("method").loc[LABELS[name]] for name in ("default", "boosted"))
    rows = []
    for name, most in _AT_MOST.items():
        rows.append((f"{_SCORES[name]} of at most {most}", f"{ours[name]:.4g}", ours[name] <= most))
    for name, (covered, low, high) in _COVERAGE.items():
        target = f"90% intervals of {covered} cover {low:.0%} to {high:.0%}"
        rows.append((target, f"{ours[name]:.1%}", low <= ours[name] <= high))
    for name, label in _SCORES.items():
        each = scores.pivot_table(name, "issued", "method")
        lead = lead_in_words(each["default"], each["boosted"], _DEPENDENT_ISSUES)
        measured = f"{ours[name]:.4g}, against {rival[name]:.4g}; {lead}"
        rows.append((f"{label} below the boosted rival's", measured, ours[name] < rival[name]))
    return pd.DataFrame(rows, columns=["target", "measured", "met"])


if __name__ == "__main__":
    run(main)
