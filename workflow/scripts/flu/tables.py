"""Write the tables and verdicts of the flu graph and its fans."""

import numpy as np
import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.tables import read_table, write_table
from flu import graph
from flu.scoring import scores
from flu.study import REGIONS
from mqgm._utils.types import Bools, Floats


def main(job: Job) -> None:
    with np.load(job.input.graphs) as path:
        lambdas, graphs, converged = path["lambdas"], path["graphs"], path["converged"]
    step = graph.choose_step(graphs, job.params.density)
    write_table(job, graph.edge_list(graphs[step]), job.output.edges)
    note = "Each region's column counts the other regions that it is joined to."
    write_table(job, hub_table(lambdas, graphs, converged, step), job.output.hub, note=note)
    claims = [graph.hub_claim(graphs, step), graph.lag_claim(graphs[step])]
    write_claims(job, claims, job.output.claims)

    fans = read_table(job.input.observed).merge(read_table(job.input.fans))
    coverage = fans.groupby("region", sort=False).apply(scores).reset_index()
    write_table(job, coverage, job.output.fan_coverage, note="On the training weeks.")


def hub_table(lambdas: Floats, graphs: Bools, converged: Bools, step: int) -> pd.DataFrame:
    counts = np.array([graph.neighbour_counts(each) for each in graphs])
    return pd.DataFrame(
        {
            "lambda1": lambdas,
            "chosen": np.arange(len(lambdas)) == step,
            "converged": converged,
            "edges": graphs.sum(axis=(1, 2)) // 2,
            "own_lags": [graph.own_lags(each) for each in graphs],
            "region_6_is_hub": [graph.is_hub(row) for row in counts],
            **dict(zip(REGIONS, counts.T, strict=True)),
        }
    )


if __name__ == "__main__":
    run(main)
