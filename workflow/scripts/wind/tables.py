"""Write the wind study's tables and verdicts."""

import numpy as np
import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.tables import read_table, write_table
from mqgm.datasets.wind import FARMS
from wind.graph import band_claim, block_means, farm_claim
from wind.study import LABELS

_TOTAL = {
    "variables": "sum",
    "cpu_seconds": "sum",
    "wall_seconds": "sum",
    "peak_memory_mb": "max",
    "iterations": "max",
    "gap": "max",
    "converged": "all",
}


def main(job: Job) -> None:
    graph = np.load(job.input.graph)
    names = [f"Farm {farm}" for farm in FARMS]
    farms = pd.DataFrame(block_means(graph), pd.Index(names, name="farm"), names).reset_index()
    write_table(job, farms, job.output.farms, note="Mean strength of a block's pairs.")
    write_claims(job, [band_claim(graph), farm_claim(graph)], job.output.claims)

    costs = pd.concat(read_table(file, text=["block"]) for file in job.input.costs)
    total = costs.assign(block="total").groupby("block").agg(_TOTAL).reset_index()
    note = (
        "One thread a block. The total sums the times; its memory, iterations and gap are maxima."
    )
    write_table(job, pd.concat([costs, total]), job.output.cost, note=note)

    scores = pd.concat(read_table(file) for file in job.input.scores)
    note = f"Means over {scores['issued'].nunique()} issue times; rhat is the largest."
    write_table(job, mean_scores(scores), job.output.scores, note=note)


def mean_scores(scores: pd.DataFrame) -> pd.DataFrame:
    by_method = scores.drop(columns="issued").groupby("method")
    means = by_method.mean().assign(rhat=by_method["rhat"].max())
    return means.loc[list(LABELS)].rename(index=LABELS).reset_index()


if __name__ == "__main__":
    run(main)
