"""Fit the untuned estimator to one batch of tables, and score its graph or its intervals."""

import logging
from typing import Any

import pandas as pd
from scipy.interpolate import make_interp_spline

from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from common.trials import batch_of, simulate
from mqgm import MQGM
from mqgm.datasets import trial_seed
from mqgm.metrics import count_edges, interval_coverage

INTERVAL = (0.05, 0.95)


def coverage(model: MQGM, fresh: pd.DataFrame) -> float:
    """Share of fresh cells in their 90% interval, whose ends are interpolated between levels."""
    quantiles = model.predict_quantiles(fresh)
    ends = make_interp_spline(model.levels_, quantiles, k=1, axis=2)(INTERVAL)
    return interval_coverage(fresh, ends[..., 0], ends[..., 1])


def run_trial(job: Job, group: dict[str, Any], case: str, trial: int) -> dict[str, Any]:
    n, d, goal = group["n_rows"], group["n_columns"], group["goal"]
    n_fresh = job.params.n_fresh if goal == "coverage" else 0
    table, truth = simulate(
        job.params.seed, "selection", n=n + n_fresh, d=d, trial=trial, **group["cases"][case]
    )
    # Fresh permutations in each trial: the error rate is an average over them too.
    seed = trial_seed(job.params.seed, "permutations", case, trial)
    model = build_method(job.params.method).set_params(random_state=seed).fit(table[:n])
    counts = count_edges(model.adjacency_, truth)
    return {"goal": goal, "case": case, "n": n, "d": d, "trial": trial} | {
        "exact": counts.exact,
        "false_edges": counts.false,
        "false_discovery": counts.false_discovery,
        "power": counts.power,
        "coverage": coverage(model, table[n:]) if n_fresh else None,
        "converged": bool(model.converged_),
    }


def main(job: Job) -> None:
    trials = [
        (group, case, trial)
        for group in job.params.groups
        for case in group["cases"]
        for trial in range(group["trials"])
    ]
    rows = []
    for order, (group, case, trial) in batch_of(job, list(enumerate(trials))):
        logging.info("%s, goal %s, trial %d", case, group["goal"], trial)
        rows.append({"order": order} | run_trial(job, group, case, trial))
    write_table(job, pd.DataFrame(rows), job.output.trials)


if __name__ == "__main__":
    run(main)
