"""Forecasts of a table of series, as quantiles of shape (steps, columns, levels)."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.tsa.api import VAR, ETSModel

from mqgm import MQGM
from mqgm._utils.types import Floats

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
QUANTILES = [f"q{100 * level:02.0f}" for level in LEVELS]


def _quantiles(paths: Floats) -> Floats:
    return np.moveaxis(np.quantile(paths, LEVELS, axis=0), 0, -1)


def _normal(centre: Floats, variance: Floats) -> Floats:
    return centre[..., None] + np.sqrt(variance)[..., None] * ndtri(LEVELS)


def mqgm(train: pd.DataFrame, steps: int, n_samples: int, seed: int) -> Floats:
    """It is not told the period, and must find it from the dates."""
    model = MQGM(lags=1, random_state=seed).fit(train)
    return _quantiles(model.forecast(train, steps, n_samples, random_state=seed))


def ets(train: pd.DataFrame, period: int, steps: int, n_samples: int, seed: int) -> Floats:
    """Each column by itself, with the error, trend and season that have the least AICc."""
    paths = []
    for _, column in train.items():
        kinds = ("add", "mul") if column.min() > 0 else ("add",)
        seasons = (None, *kinds) if 1 < period <= len(column) / 2 else (None,)
        trends = ((None, False), ("add", False), ("add", True))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of poor candidates, which the criterion rejects
            fits = [
                ETSModel(column, error, trend, damped, season, period).fit(disp=False)
                for error, (trend, damped), season in product(kinds, trends, seasons)
                if (error, season) != ("add", "mul")  # unstable, so R's ets leaves it out too
            ]
        best = min(fits, key=lambda fit: np.nan_to_num(fit.aicc, nan=np.inf))
        errors = np.random.default_rng(seed).normal(0, best.mse**0.5, (steps, n_samples))
        if best.error == "mul":
            errors *= np.sqrt(np.mean(best.resid**2) / best.mse)
        paths.append(best.simulate(steps, "end", n_samples, random_errors=errors).to_numpy().T)
    return _quantiles(np.stack(paths, axis=-1))


def var(train: pd.DataFrame, period: int, steps: int) -> Floats:
    """With a trend, the season's indicators and the order of least AIC; of logs, if it can."""
    logged, n = (train.min() > 0).to_numpy(), len(train)
    values = np.where(logged, np.log(train.abs().to_numpy() + ~logged), train)
    seasons = np.eye(period)[np.arange(n + steps) % period, 1:]
    past, future = (seasons[:n], seasons[n:]) if period > 1 else (None, None)
    model = VAR(values, past)
    order = max(model.select_order(max(period, 4), trend="ct").aic, 1)
    fit = model.fit(order, trend="ct")
    variance = np.diagonal(fit.mse(steps), axis1=1, axis2=2)
    quantiles = _normal(fit.forecast(values[-order:], steps, future), variance)
    quantiles[:, logged] = np.exp(quantiles[:, logged])
    return quantiles


def seasonal_naive(train: pd.DataFrame, period: int, steps: int) -> Floats:
    """The last season again, with the normal errors of a random walk from season to season."""
    values, ahead = train.to_numpy(), np.arange(steps)
    variance = np.mean((values[period:] - values[:-period]) ** 2, axis=0)
    return _normal(values[-period:][ahead % period], np.outer(ahead // period + 1.0, variance))
