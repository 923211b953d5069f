"""One-week-ahead forecasts. Each is an array of quantiles of shape (weeks, regions, levels)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.quantile_regression import QuantReg

from flu.study import BOUNDS, LEVELS, PRIOR_REGIONS, REGIONS, sample_quantiles
from mqgm._utils.types import Floats
from mqgm.datasets.flu import week_numbers


@dataclass(frozen=True)
class Task:
    """All that a forecaster sees; the rates that it is to forecast are not here."""

    train: pd.DataFrame
    train_exog: pd.DataFrame
    prior: pd.DataFrame  # for each week to forecast, the rates a week earlier
    exog: pd.DataFrame


def by_sampling(model: Any, task: Task, n_samples: int, options: Mapping[str, Any]) -> Floats:
    """Gibbs samples of a fitted MQGM, with the prior week held at what was reported."""
    rows = np.arange(len(task.prior)).repeat(n_samples)
    given = {name: task.prior[name].to_numpy()[rows] for name in PRIOR_REGIONS}
    samples = model.sample(len(rows), exog=task.exog.iloc[rows], given=given, **options)
    return sample_quantiles(samples, len(task.prior))


def climatology(task: Task, window: int) -> Floats:
    """Quantiles of the training rates within ``window`` weeks of the same week of the year."""
    rates, weeks = task.train[REGIONS].to_numpy(), week_numbers(task.train.index)
    quantiles = []
    for week in week_numbers(task.prior.index):
        apart = (weeks - week) % 52
        near = np.minimum(apart, 52 - apart) <= window
        if not near.any():
            raise ValueError(f"No training week is near week {week}. Train on a whole year.")
        quantiles.append(np.quantile(rates[near], LEVELS, axis=0).T)
    return np.array(quantiles)


def autoregression(task: Task, all_regions: bool) -> Floats:
    """Linear quantile regression on the week's features, and one or all regions' prior week."""
    quantiles = []
    for region, own in zip(REGIONS, PRIOR_REGIONS, strict=True):
        lags = PRIOR_REGIONS if all_regions else [own]
        model = QuantReg(task.train[region].to_numpy(), _design(task.train[lags], task.train_exog))
        coef = np.column_stack([model.fit(level, max_iter=5000).params for level in LEVELS])
        quantiles.append(_design(task.prior[lags], task.exog) @ coef)
    return np.sort(np.stack(quantiles, axis=1)).clip(*BOUNDS)


def _design(lags: pd.DataFrame, exog: pd.DataFrame) -> Floats:
    return np.column_stack([np.ones(len(lags)), lags, exog])
