"""Rival forecasts, as quantiles of shape (weeks, steps, regions and then their mean, levels).

A rival has no joint distribution, so it forecasts the national mean as a series of its own.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from flu.study import BOUNDS, LEVELS
from flu.task import WEEK, Task, calendar, rates_before, recency, with_national
from mqgm._utils.types import Floats
from mqgm.datasets.flu import week_numbers

# Widths of the smoothed loss, in residual standard deviations. The first is as good as none.
_EXACT, _SMOOTHED = 0.01, 0.14


def climatology(task: Task, window: int) -> Floats:
    """Quantiles of the training rates within ``window`` weeks of the same week of the year."""
    rates, weeks = with_national(task.train.to_numpy()), week_numbers(task.train.index)
    wanted = np.column_stack([week_numbers(task.ahead(s + 1)) for s in range(task.steps)])
    quantiles = np.empty((*wanted.shape, rates.shape[1], len(LEVELS)))
    for week in np.unique(wanted):
        apart = (weeks - week) % 52
        near = np.minimum(apart, 52 - apart) <= window
        if not near.any():
            raise ValueError(f"No training week is near week {week}. Train on a whole year.")
        quantiles[wanted == week] = np.quantile(rates[near], LEVELS, axis=0).T
    return quantiles


def autoregression(task: Task, harmonics: int, all_regions: bool) -> Floats:
    """Linear quantile regression on the season, and on one or all regions' last known week."""
    quantiles = []
    for step in range(1, task.steps + 1):
        weeks, rates, history = _examples(task, step)
        seasons = (calendar(w, harmonics, holidays=False) for w in (weeks, task.ahead(step)))
        pair = zip((history, task.history), seasons, strict=True)
        known = [(with_national(past[:, -1:]), exog) for past, exog in pair]
        quantiles.append(_regressions(rates, known, np.ones(len(weeks)), all_regions, _EXACT))
    return np.stack(quantiles, axis=1).clip(*BOUNDS)


def log_autoregression(
    task: Task, *, offset: float, half_life: float | None, harmonics: int
) -> Floats:
    """The same on log(rate + offset), with the default MQGM's lags, holidays and weighting."""
    quantiles = []
    for step in range(1, task.steps + 1):
        weeks, rates, history = _examples(task, step)
        seasons = (calendar(w, harmonics, holidays=True) for w in (weeks, task.ahead(step)))
        pair = zip((history, task.history), seasons, strict=True)
        known = [(np.log(with_national(past) + offset), exog) for past, exog in pair]
        weights = recency(weeks, half_life)
        quantiles.append(_regressions(np.log(rates + offset), known, weights, True, _SMOOTHED))
    return (np.exp(np.stack(quantiles, axis=1)) - offset).clip(*BOUNDS)


def _examples(task: Task, step: int) -> tuple[pd.Index, Floats, Floats]:
    """Training weeks, their rates, and the history that was known ``step`` weeks earlier."""
    weeks = task.train.index
    history = rates_before(task.train, weeks - (step - 1) * WEEK, task.history.shape[1])
    known = ~np.isnan(history).any(axis=(1, 2))
    return weeks[known], with_national(task.train.to_numpy())[known], history[known]


def _regressions(
    targets: Floats,
    known: list[tuple[Floats, Floats]],
    weights: Floats,
    all_regions: bool,
    width: float,
) -> Floats:
    """``known`` holds the history and the calendar of the training weeks, then of the new ones."""
    quantiles = []
    for k, target in enumerate(targets.T):
        train, new = (
            np.column_stack([exog, past[:, :-1, k], past[:, -1, slice(-1) if all_regions else k]])
            for past, exog in known
        )
        quantiles.append(quantile_regression(train, target, weights, new, width))
    return np.stack(quantiles, axis=1)


def quantile_regression(x: Floats, y: Floats, weights: Floats, new: Floats, width: float) -> Floats:
    """Sorted quantiles at the ``new`` rows, of shape (rows, levels).

    The loss of an error e at level a is a e + h log(1 + exp(-e / h)): the pinball loss, smoothed
    over h = ``width`` residual standard deviations. All levels are fitted at once, since a call of
    statsmodels' QuantReg for each would take minutes, and takes no weights.
    """
    shares = weights / weights.sum()
    x, new = (np.column_stack([np.ones(len(rows)), rows]) for rows in (x, new))
    _, lengths, axes = np.linalg.svd(x * np.sqrt(shares)[:, None], full_matrices=False)
    kept = lengths > 1e-9 * lengths[0]
    x, new = (rows @ axes[kept].T / lengths[kept] for rows in (x, new))
    least_squares = (shares * y) @ x
    residuals = y - x @ least_squares
    scale = np.sqrt(shares @ residuals**2) or 1.0
    errors = (residuals[:, None] - np.quantile(residuals, LEVELS)) / scale

    def loss(coef: Floats) -> tuple[float, Floats]:
        e = errors - x @ coef.reshape(-1, len(LEVELS))
        below = expit(-e / width)
        values = LEVELS * e - np.minimum(e, 0) - width * np.log(np.maximum(below, 1 - below))
        return (shares @ values).sum(), ((x.T * shares) @ (below - LEVELS)).ravel()

    start = np.zeros(x.shape[1] * len(LEVELS))
    coef = minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-6).x.reshape(-1, len(LEVELS))
    quantiles = (new @ least_squares)[:, None] + np.quantile(residuals, LEVELS) + scale * new @ coef
    return np.sort(quantiles)
