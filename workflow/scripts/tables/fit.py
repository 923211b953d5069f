"""Rank one table's pairs with one method, and score its quantiles and samples on held-out rows."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from common.job import Job, run
from common.methods import build_method
from mqgm._utils.atomic import atomic_path
from mqgm._utils.types import Floats
from mqgm.metrics import sample_scores
from mqgm.report.predictions import PredictionCheck, check_predictions

_SCORED_CELLS = 10_000  # a baseline's draws for each cost time
Data = Mapping[str, np.ndarray]


def main(job: Job) -> None:
    with np.load(job.input.data) as stored:
        data = dict(stored)
    try:
        result = evaluate(build_method(job.params.method), data, job.params)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        logging.exception("The method broke down")
        result = {"status": f"failed: {error}"}
    with atomic_path(job.output.fit) as scratch:
        np.savez(scratch, **result)


def evaluate(method: Any, data: Data, params: Any) -> dict[str, Any]:
    """The ranking uses all rows. The scored fit and its penalty never see the held-out ones."""
    levels = np.arange(1, params.n_levels + 1) / (params.n_levels + 1)
    values, test = data["values"], _some(data, "test")
    is_mqgm = hasattr(method, "predict_quantiles")
    if is_mqgm:
        method.set_params(random_state=params.seed)
    path = method.path(values)
    result: dict[str, Any] = {"edge_scores": path.edge_scores}
    converged = bool(path.converged.all())
    if hasattr(method, "fit"):
        if is_mqgm:
            model = method.set_params(levels=levels).fit(values[data["train"]])
            quantiles, graph = model.predict_quantiles(values[test]), model.adjacency_
            converged &= bool(np.all(model.converged_))
        else:
            penalty = _choose_penalty(method, data, levels, params)
            model = method.fit(values[data["train"]], penalty)
            quantiles = _drawn_quantiles(model, values[test], levels, params.n_draws, params.seed)
            graph = method.path(values[data["train"]], [penalty]).adjacency[0]
            converged &= model.converged
        scores = _score(data, data["train"], test, quantiles, levels)
        result |= {
            "edges": np.sum(np.asarray(graph)) // 2,
            "loss_saved": scores.variables["gain"].mean(),
            "coverage": scores.coverage,
            "nominal": scores.nominal,
        }
        result |= _score_samples(model, data, params)
    return result | {"status": "converged" if converged else "not converged"}


def _score_samples(model: Any, data: Data, params: Any) -> dict[str, float]:
    """The real study's judge. It gives nothing if the chains diverge or too few rows are left."""
    train, held_out = data["values"][data["train"]], data["values"][data["test"]]
    try:
        samples = model.sample(params.n_samples, random_state=params.seed)
        scores = sample_scores(train, held_out, samples, params.seed % 2**32)
    except ValueError:
        logging.exception("The samples are not scored")
        return {}
    return {"sample_auc": scores.pop("auc")} | scores


def _choose_penalty(method: Any, data: Data, levels: Floats, params: Any) -> float:
    inner, validation = data["values"][data["inner"]], _some(data, "validation")
    grid = method.path(inner).lambdas
    candidates = grid[np.unique(np.linspace(0, len(grid) - 1, params.n_penalties).astype(int))]

    def loss_saved(penalty: float) -> float:
        model, rows = method.fit(inner, penalty), data["values"][validation]
        quantiles = _drawn_quantiles(model, rows, levels, params.n_draws // 5, params.seed)
        scores = _score(data, data["inner"], validation, quantiles, levels)
        return float(scores.variables["gain"].mean())

    return float(max(candidates, key=loss_saved))


def _some(data: Data, part: str) -> np.ndarray:
    rows = data[part]
    most = max(_SCORED_CELLS // len(data["names"]), 50)
    return rows[np.unique(np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int))]


def _drawn_quantiles(model: Any, rows: Floats, levels: Floats, n_draws: int, seed: int) -> Floats:
    repeated, rng = np.repeat(rows, n_draws, axis=0), np.random.default_rng(seed)
    quantiles = np.empty((*rows.shape, len(levels)))
    for k in range(rows.shape[1]):
        draws = model.sample_conditional(repeated, k, random_state=rng).reshape(len(rows), n_draws)
        # With this method a fresh draw falls below each quantile as often as its level says.
        quantiles[:, k] = np.quantile(draws, levels, axis=1, method="weibull").T
    return quantiles


def _score(
    data: Data, train: np.ndarray, test: np.ndarray, quantiles: Floats, levels: Floats
) -> PredictionCheck:
    observed = pd.DataFrame(np.where(data["scored"], data["values"], np.nan))
    return check_predictions(observed.iloc[train], observed.iloc[test], quantiles, levels)


if __name__ == "__main__":
    run(main)
