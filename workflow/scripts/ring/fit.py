"""Fit one method to every ring table: its graphs, its conditional distributions and its samples."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from mqgm import MQGM
from mqgm._utils.types import Floats
from mqgm.datasets import trial_seed
from mqgm.metrics import count_edges, roc_auc
from ring.conditionals import densities, distances, draw_from_quantiles
from ring.data import SHOWN, edge_list, ring_data, share_on_ring

DISTANCES = ["tv", "ks", "tv_fresh", "ks_fresh", "tv_ring", "ks_ring"]
COLUMNS = {
    "scores": ["penalty", "converged", *DISTANCES, "on_ring"],
    "samples": ["y1", "y2"],
    "densities": ["y2_from", "y2_to", "y1", "true", "fitted"],
}


def fit_models(
    method: Any, train: pd.DataFrame, lambdas: Floats, untuned: bool
) -> dict[float, Any]:
    """Return the fits to be scored, by penalty; none if the method defines no distribution."""
    if untuned:
        if not isinstance(method, MQGM):
            raise ValueError("Only an MQGM chooses its penalty; remove this one from ring.untuned.")
        return {method.fit(train).lambda1_: method}
    if isinstance(method, MQGM):
        return {lam: clone(method).set_params(lambda1=lam).fit(train) for lam in lambdas}
    return {lam: method.fit(train, lam) for lam in lambdas} if hasattr(method, "fit") else {}


def draw_conditionals(model: Any, rows: Floats, repeats: int, seed: int) -> Floats:
    """Draw each variable given the rest of each row: (repeats, n, d)."""
    rng = np.random.default_rng(seed)
    if isinstance(model, MQGM):
        return draw_from_quantiles(model.predict_quantiles(rows), model.levels_, repeats, rng)
    tiled = np.tile(rows, (repeats, 1))
    columns = [model.sample_conditional(tiled, k, random_state=rng) for k in range(rows.shape[1])]
    return np.column_stack(columns).reshape(repeats, *rows.shape)


def score_model(job: Job, model: Any, train: Floats, fresh: Floats, seed: int) -> dict[str, Any]:
    params = job.params
    grids = np.linspace(train.min(axis=0), train.max(axis=0), params.n_grid)
    on_train, on_fresh = (
        distances(rows, draw_conditionals(model, rows, repeats, seed), grids, params.n_bins)
        for rows, repeats in ((train, params.n_repeats), (fresh, 1))
    )
    on_ring = on_fresh[(on_fresh["response"] < 2) & (on_fresh["given"] < 2)]
    means = [part[name].mean() for part in (on_train, on_fresh, on_ring) for name in ("tv", "ks")]
    converged = model.converged_ if isinstance(model, MQGM) else model.converged
    return {"converged": bool(converged)} | dict(zip(DISTANCES, means, strict=True))


def assess(
    job: Job, models: dict[float, Any], train: Floats, fresh: Floats, seed: int
) -> dict[str, pd.DataFrame]:
    """Score every fit, and draw from the one with the lowest TV on the training rows."""
    if not models:
        return {part: pd.DataFrame(columns=columns) for part, columns in COLUMNS.items()}
    scores = pd.DataFrame(
        {"penalty": lam} | score_model(job, model, train, fresh, seed)
        for lam, model in models.items()
    )
    chosen = scores["tv"].idxmin()
    best = models[scores["penalty"][chosen]]
    samples = np.asarray(best.sample(job.params.n_samples, random_state=seed))
    scores.loc[chosen, "on_ring"] = share_on_ring(samples)
    return {
        "scores": scores,
        "samples": pd.DataFrame(samples[:, :2], columns=COLUMNS["samples"]),
        "densities": densities(fresh, draw_conditionals(best, fresh, 1, seed), job.params.n_bins),
    }


def run_trial(job: Job, trial: int) -> dict[str, pd.DataFrame]:
    logging.info("Trial %d", trial)
    params, method = job.params, build_method(job.params.method)
    train, fresh, truth = ring_data(job, trial)
    shares = np.geomspace(1, params.smallest_penalty, params.n_penalties)
    # Just above lambda_max, so that rounding cannot put an edge in the first graph.
    path = method.path(train, lambdas=method.lambda_max(train) * (1 + 1e-6) * shares)
    graphs = pd.DataFrame(
        {
            "share": shares,
            "penalty": path.lambdas,
            "d": len(truth),
            "edges": [edge_list(graph) for graph in path.adjacency],
            "exact": [count_edges(graph, truth).exact for graph in path.adjacency],
            "converged": path.converged,
            "enters_first": roc_auc(path.edge_scores, truth) == 1,
        }
    )
    models = fit_models(method, train, path.lambdas, params.untuned)
    seed = trial_seed(params.seed, "ring", "draws", trial)
    parts = {"graphs": graphs} | assess(job, models, train.to_numpy(), fresh.to_numpy(), seed)
    return {part: frame.assign(trial=trial) for part, frame in parts.items()}


def main(job: Job) -> None:
    trials = [run_trial(job, trial) for trial in range(job.params.trials)]
    stacked = {part: pd.concat(each[part] for each in trials) for part in ("graphs", "scores")}
    for part, frame in (trials[SHOWN] | stacked).items():
        write_table(job, frame.assign(method=job.wildcards.method), job.output[part])


if __name__ == "__main__":
    run(main)
