"""Write the scores of the wind scenarios."""

import pandas as pd

from common.job import Job, run
from common.leads import LEAD_NOTE, lead_row
from common.tables import read_table, write_table
from wind.study import LABELS

_SCORES = {
    "pinball": "Pinball loss",
    "energy_score": "Energy score",
    "variogram_score": "Variogram score",
}
_DEPENDENT_ISSUES = 14  # a week; four in a row even share hours


def main(job: Job) -> None:
    scores = pd.concat(read_table(file) for file in job.input.scores)
    note = f"Means over {scores['issued'].nunique()} issue times; rhat is the largest."
    write_table(job, mean_scores(scores), job.output.scores, note=note)
    note = f"The rival is {LABELS['boosted']}. {LEAD_NOTE}"
    write_table(job, leads(scores), job.output.leads, note=note)


def mean_scores(scores: pd.DataFrame) -> pd.DataFrame:
    by_method = scores.drop(columns="issued").groupby("method")
    means = by_method.mean().assign(rhat=by_method["rhat"].max())
    return means.loc[list(LABELS)].rename(index=LABELS).reset_index()


def leads(scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, label in _SCORES.items():
        each = scores.pivot_table(name, "issued", "method")
        rows.append({"loss": label} | lead_row(each["default"], each["boosted"], _DEPENDENT_ISSUES))
    return pd.DataFrame(rows)


if __name__ == "__main__":
    run(main)
