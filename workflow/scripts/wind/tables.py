"""Write the tables and verdicts of the wind graph, and the cost of its fit."""

import numpy as np
import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.tables import read_table, write_table
from mqgm.datasets.wind import FARMS
from wind import cost
from wind.graph import block_means
from wind.verdicts import claims, readings_table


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


if __name__ == "__main__":
    run(main)
