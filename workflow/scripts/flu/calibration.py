"""Widen forecasts by as much as they fell short in the training period: split conformal."""

import numpy as np
import pandas as pd

from flu.study import BOUNDS, LEVELS, REGIONS
from flu.task import Task, rates_before
from mqgm._utils.types import Floats


def rehearsal(task: Task, n_weeks: int) -> Task:
    """The same task within the training weeks, of which the last are held out."""
    cut = len(task.train) - min(n_weeks, len(task.train) // 2)
    weeks = pd.DatetimeIndex(task.train.index[cut:])
    history = rates_before(task.train, weeks, task.history.shape[1])
    known = ~np.isnan(history).any(axis=(1, 2))
    return Task(task.train.iloc[:cut], weeks[known], history[known], task.steps)


def widening(task: Task, quantiles: Floats, rates: pd.DataFrame, offset: float) -> Floats:
    """For each step, the stretch of log rates that makes the regions' widest intervals cover."""
    logs = np.log(quantiles[:, :, : len(REGIONS)] + offset)
    low, middle, high = (logs[..., place] for place in (0, len(LEVELS) // 2, -1))
    steps = range(1, task.steps + 1)
    seen = np.log(np.stack([rates.reindex(task.ahead(step)) for step in steps], axis=1) + offset)
    needed = np.abs(seen - middle) / np.maximum(
        np.where(seen > middle, high - middle, middle - low), 1e-9
    )
    return np.asarray(np.nanquantile(needed, LEVELS[-1] - LEVELS[0], axis=(0, 2)))


def widened(rates: Floats, stretch: Floats, offset: float, axis: int) -> Floats:
    """Samples or quantiles along ``axis``, with their logarithms stretched around the median."""
    logs = np.log(rates + offset)
    middle = np.median(logs, axis=axis, keepdims=True)
    return np.asarray((np.exp(middle + stretch * (logs - middle)) - offset).clip(*BOUNDS))
