"""The benchmarks that need no real data."""

import logging
import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning

from common.job import Job, run
from mqgm import MQGM
from mqgm.datasets import chain, normal, trial_seed
from speed.dense import dense_rates
from speed.measure import fit_alone, timed_in_turn, use_one_thread, write_timings

N_PENALTIES = 30
SMALLEST_PENALTY = 0.1  # times the largest, as in R's huge
INNER_TOL = 1e-7  # at its default of 1e-4 the rival mostly runs out of iterations, 20 times slower


def main(job: Job) -> None:
    use_one_thread()
    params, repeats = job.params, job.params.repeats
    seed = trial_seed(params.seed, "speed")

    def cost(n_rows: int, n_variables: int) -> dict[str, Any]:
        table = chain(n_rows, n_variables, random_state=seed)[0]
        case = {"n_rows": n_rows, "n_variables": n_variables, "threads": 1}
        case |= fit_alone(MQGM(n_threads=1), table, repeats=repeats)
        logging.info("%s", case)
        return case

    # Memory comes first, while this process is small.
    rows, variables = params.rows, params.variables
    timings = {
        "rows": [cost(times * rows["n_rows"], rows["n_variables"]) for times in (1, 10)],
        "variables": [cost(variables["n_rows"], d) for d in sorted(variables["n_variables"])],
        "threads": thread_times(params.two_threads, repeats, seed) if job.threads > 1 else [],
        "path": params.path
        | path_times(normal(*shape(params.path), random_state=seed)[0], repeats),
        "dense": params.dense | dense_rates(**params.dense, repeats=repeats, seed=seed),
    }
    write_timings(job.output.timings, timings)


def shape(settings: dict[str, int]) -> tuple[int, int]:
    return settings["n_rows"], settings["n_variables"]


def thread_times(settings: dict[str, int], repeats: int, seed: int) -> list[dict[str, Any]]:
    table = chain(*shape(settings), random_state=seed)[0]
    one, two = MQGM(n_threads=1), MQGM(n_threads=2)
    one.fit(table.iloc[:100, :4])
    times = timed_in_turn(lambda: one.fit(table), lambda: two.fit(table), repeats)
    return [
        settings | {"seconds": seconds, "converged": model.converged_}
        for model, seconds in zip((one, two), times, strict=True)
    ]


def path_times(table: pd.DataFrame, repeats: int) -> dict[str, Any]:
    model = MQGM(n_threads=1)
    path, glasso_edges = model.path(table), glasso_path(table)
    seconds, glasso_seconds = timed_in_turn(
        lambda: model.path(table), lambda: glasso_path(table), repeats
    )
    return {
        "seconds": seconds,
        "n_penalties": len(path.lambdas),
        "last_edges": int(path.adjacency[-1].sum()) // 2,
        "converged": bool(path.converged.all()),
        "glasso_seconds": glasso_seconds,
        "glasso_penalties": N_PENALTIES,
        "glasso_last_edges": glasso_edges,
    }


def glasso_path(table: pd.DataFrame) -> int:
    """Run scikit-learn's graphical lasso over its penalties; return the last number of edges."""
    correlation = np.corrcoef(table.to_numpy().T)
    largest = np.abs(np.triu(correlation, 1)).max()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for alpha in largest * np.geomspace(1, SMALLEST_PENALTY, N_PENALTIES):
            precision = graphical_lasso(correlation, alpha, enet_tol=INNER_TOL)[1]
    return int(np.count_nonzero(np.triu(precision, 1)))


if __name__ == "__main__":
    run(main)
