"""Forecasts by an MQGM, as paths of shape (weeks, samples, steps, regions)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flu.study import BOUNDS, LEVELS, PRIOR_REGIONS, REGIONS
from flu.task import Task, calendar, recency, with_national
from mqgm import MQGM
from mqgm._utils.types import Floats


def gibbs_paths(
    model: Any, task: Task, harmonics: int, n_samples: int, options: Mapping[str, Any]
) -> Floats:
    """One step of the paper's model, with the prior week held at what was reported."""
    given = dict(zip(PRIOR_REGIONS, task.history[:, -1].repeat(n_samples, axis=0).T, strict=True))
    exog = calendar(task.weeks, harmonics, holidays=False).repeat(n_samples, axis=0)
    samples = model.sample(len(exog), exog=exog, given=given, **options)
    return samples[REGIONS].to_numpy().reshape(len(task.weeks), n_samples, 1, -1)


def default_paths(
    task: Task,
    options: Mapping[str, Any],
    n_samples: int,
    rng: np.random.Generator,
    *,
    offset: float,
    half_life: float | None,
    harmonics: int,
) -> Floats:
    """The default estimator with lags, fitted to log(rate + offset)."""
    weeks, bounds = task.train.index, tuple(np.log(np.add(BOUNDS, offset)))
    own: dict[str, Any] = {"season": None} | dict(options)  # the calendar is in exog
    model = MQGM(**own, lags=task.history.shape[1], bounds=bounds, random_state=rng)
    model.fit(
        np.log(task.train + offset),
        exog=calendar(weeks, harmonics, holidays=True),
        sample_weight=recency(weeks, half_life),
    )
    steps = range(1, task.steps + 1)
    exog = np.stack([calendar(task.ahead(s), harmonics, holidays=True) for s in steps], axis=1)
    paths = [
        model.forecast(history, task.steps, n_samples, features, random_state=rng)
        for history, features in zip(np.log(task.history + offset), exog, strict=True)
    ]
    return (np.exp(paths) - offset).clip(*BOUNDS)


def shuffled(paths: Floats, rng: np.random.Generator) -> Floats:
    """The same margins with no dependence: each region's samples are in an order of their own."""
    return rng.permuted(paths, axis=1)


def path_quantiles(paths: Floats) -> Floats:
    """Of shape (weeks, steps, regions and then their mean, levels)."""
    return np.moveaxis(np.quantile(with_national(paths), LEVELS, axis=1), 0, -1)
