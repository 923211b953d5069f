"""The refits and samples that show how far to trust a fit."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from mqgm.conditionals.spec import will_refit
from mqgm.estimator import MQGM
from mqgm.report.calibration import Calibration, calibrate
from mqgm.report.gaussian import GaussianGraph, fit_gaussian
from mqgm.report.holdout import limit_rows, split_rows
from mqgm.tables.roles import TrainingSet

MIN_ROWS = 20
N_SAMPLES = 500
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Checks:
    """A check that could not be made is None, and ``remarks`` says why."""

    edges: pd.DataFrame  # the model's, with stability, correlation and graphical_lasso if known
    n_rows: int  # that the refits could draw on
    n_subsamples: int
    calibration: Calibration | None
    samples: pd.DataFrame | None
    gaussian: GaussianGraph | None
    remarks: dict[str, list[str]]  # by check


def run_checks(
    model: MQGM, training: TrainingSet, n_subsamples: int, announce: Callable[[str], None]
) -> Checks:
    """Check a fitted ``model``; ``announce`` is told of each stage as it starts."""
    values, seed = training.data.values, model.random_state
    rows = limit_rows(len(values), _affordable_rows(values.shape[1]), training.recipe, seed)
    remarks: dict[str, list[str]] = {}

    def attempt(name: str, stage: str, check: Callable[[], _Result]) -> _Result | None:
        announce(stage)
        result, failure = None, []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                result = check()
            except ValueError as error:
                failure = [f"Not done: {str(error).rstrip('.')}."]
        messages = dict.fromkeys(str(each.message) for each in caught)
        remarks[name] = failure + [text for text in messages if text not in model.notes_][:2]
        return result

    calibration = attempt(
        "calibration", "refitting to score held-out rows", lambda: _held_out(model, training, rows)
    )
    stability = attempt(
        "stability",
        "refitting on subsamples",
        lambda: _stability(model, training, rows, n_subsamples),
    )
    samples = attempt("samples", "sampling", lambda: _samples(model, training))
    gaussian = attempt(
        "gaussian",
        "fitting the graphical lasso",
        lambda: fit_gaussian(values, training.exog, model.error_rate),
    )

    edges = model.edges_.copy()
    ends = tuple(values.columns.get_indexer(edges[end]) for end in ("source", "target"))
    if stability is not None:
        edges["stability"] = stability.to_numpy()[ends]
    if gaussian is not None:
        edges["correlation"] = gaussian.correlation[ends]
        edges["graphical_lasso"] = gaussian.adjacency[ends]
    return Checks(edges, len(rows), n_subsamples, calibration, samples, gaussian, remarks)


def _affordable_rows(n_variables: int) -> int:
    return int(np.clip(100_000 // n_variables, 1000, 4000))


def _subset(training: TrainingSet, rows: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    data = training.data.take(rows)
    return data.values, training.recipe.encode(data.covariates)


def _with_same_penalty(model: MQGM, share_of_rows: float) -> MQGM:
    """An unfitted copy. Noise in a sum over rows, and so a fair penalty, grows as their root."""
    refit = will_refit(model.refit, model.lambda1)
    copy: MQGM = clone(model)
    copy.set_params(lambda1=model.lambda1_ * share_of_rows**0.5, refit=refit)
    return copy


def _require_rows(rows: np.ndarray) -> None:
    if len(rows) < MIN_ROWS:
        raise ValueError(f"it needs {MIN_ROWS} rows, and the table has {len(rows)}")


def _held_out(model: MQGM, training: TrainingSet, rows: np.ndarray) -> Calibration:
    _require_rows(rows)
    split = split_rows(rows, training.recipe, model.random_state)
    (train, train_exog), (test, test_exog) = (_subset(training, part) for part in split)
    if isinstance(model.lambda1, str):
        refit = clone(model)  # chooses its penalty again, without the held-out rows
    else:
        refit = _with_same_penalty(model, len(train) / len(training.data.values))
    quantiles = refit.fit(train, exog=train_exog).predict_quantiles(test, exog=test_exog)
    # Lags come last. They are not scored, since nobody forecasts the past.
    d = len(training.recipe.variables)
    return calibrate(train.iloc[:, :d], test.iloc[:, :d], quantiles[:, :d], refit.levels_)


def _stability(
    model: MQGM, training: TrainingSet, rows: np.ndarray, n_subsamples: int
) -> pd.DataFrame | None:
    if model.edges_.empty:
        return None
    if not n_subsamples:
        raise ValueError("--subsamples is 0")
    _require_rows(rows)
    values, exog = _subset(training, rows)
    block = max(round(len(rows) ** 0.5), training.recipe.lags + 1)
    return _with_same_penalty(model, len(rows) / len(training.data.values)).stability(
        values,
        exog=exog,
        n_subsamples=n_subsamples,
        block_length=block if training.recipe.ordered else None,
    )


def _samples(model: MQGM, training: TrainingSet) -> pd.DataFrame:
    rng = np.random.default_rng(model.random_state)
    _, exog = _subset(training, rng.integers(len(training.data.values), size=N_SAMPLES))
    return model.sample(N_SAMPLES, exog=exog, random_state=model.random_state)
