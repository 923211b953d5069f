"""Fit one block of the wind variables, with edges and without, and record the cost."""

import time

import numpy as np
import pandas as pd

from common.job import Job, peak_memory_mb, run
from common.tables import read_table, write_table
from mqgm import MQGM
from mqgm.estimator.jobs import fit_shard
from wind.study import BOUNDS, load_rows


def main(job: Job) -> None:
    table, exog = load_rows(job.input.records, job.params.rows)
    block, d = int(job.wildcards.block), table.shape[1]
    if job.params.n_blocks > d:
        raise ValueError(f"There are only {d} variables to share out. Lower wind.n_blocks.")
    variables = np.array_split(np.arange(d), job.params.n_blocks)[block]
    chosen = read_table(job.input.selection).query("chosen").set_index("model")

    def fit(name: str) -> MQGM:
        lambda1, ridge = map(float, chosen.loc[name, ["lambda1", "exog_ridge"]])
        model = MQGM(**job.params.model, lambda1=lambda1, exog_ridge=ridge, bounds=BOUNDS)
        return fit_shard(model, table, variables, exog=exog)

    cpu, wall = time.process_time(), time.perf_counter()
    shard = fit("mqgm")
    cost = {
        "block": block,
        "variables": len(variables),
        "cpu_seconds": time.process_time() - cpu,
        "wall_seconds": time.perf_counter() - wall,
        "peak_memory_mb": peak_memory_mb(),
        "iterations": shard.n_iter_[variables].max(),
        "gap": shard.gap_[variables].max(),
        "converged": shard.converged_,
    }
    write_table(job, pd.DataFrame([cost]), job.output.cost)
    shard.save(job.output.mqgm)
    fit("no_edges").save(job.output.no_edges)


if __name__ == "__main__":
    run(main)
