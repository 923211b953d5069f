"""The weeks that the flu study forecasts, and what a forecaster may know."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flu.study import NATIONAL, REGIONS, load_rates, quantile_frame
from mqgm._utils.types import Floats
from mqgm.datasets.flu import flu_table, week_features, week_numbers, week_start

WEEK = pd.Timedelta(days=7)
# Visits of other kinds fall over the holidays, so the rate jumps. In weeks from Christmas.
_HOLIDAY_WEEKS = (-1, 0, 1, 2, 3)


@dataclass(frozen=True)
class Task:
    """All that a forecaster sees."""

    train: pd.DataFrame  # the weeks that every region reported
    weeks: pd.DatetimeIndex  # the first week of each forecast
    history: Floats  # (weeks, lags, regions): the rates before each of those, the latest last
    steps: int

    def ahead(self, step: int) -> pd.DatetimeIndex:
        """The week that each forecast is for, ``step`` weeks after the last that it knows."""
        return self.weeks + (step - 1) * WEEK


def load_task(
    file: str, weeks: Mapping[str, Any], forecast: Mapping[str, Any], lags: int = 1, steps: int = 1
) -> tuple[Task, pd.DataFrame]:
    """The task for those sections of the config, and the rates on which it is scored."""
    start, end = week_start(weeks["first"]), week_start(weeks["last"])
    first, last = week_start(forecast["first"]), week_start(forecast["last"])
    if not end < first <= last:
        raise ValueError("flu.forecast.first must lie after flu.weeks.last, up to forecast.last.")
    rates = load_rates(file).dropna()
    tested = pd.DatetimeIndex(flu_table(rates, weeks["first"], forecast["last"])[0][first:].index)
    if tested.empty:
        raise ValueError(f"{file} ends before flu.forecast.first. Choose earlier weeks.")
    task = Task(rates.loc[start:end], tested, rates_before(rates, tested, lags), steps)
    return task, rates.loc[first:last]


def rates_before(rates: pd.DataFrame, weeks: pd.Index, lags: int) -> Floats:
    """Of shape (weeks, lags, regions). An unreported week takes the rates of the week after it."""
    history = np.stack([rates.reindex(weeks - lag * WEEK) for lag in range(lags, 0, -1)], axis=1)
    for lag in range(lags - 2, -1, -1):
        np.copyto(history[:, lag], history[:, lag + 1], where=np.isnan(history[:, lag]))
    return history


def calendar(weeks: pd.Index, harmonics: int, holidays: bool) -> Floats:
    """The week's harmonics and, if asked, an indicator of each week around Christmas."""
    seasons = week_features(week_numbers(weeks), harmonics).to_numpy()
    if not holidays:
        return seasons
    christmas = pd.DatetimeIndex([f"{week.year - (week.month < 7)}-12-25" for week in weeks])
    after = -((christmas - weeks).days.to_numpy() // 7)
    return np.column_stack([seasons, after[:, None] == _HOLIDAY_WEEKS])


def recency(weeks: pd.Index, half_life: float | None) -> Floats:
    """Weights that halve with every ``half_life`` years before the last week."""
    years = (weeks.max() - weeks).days.to_numpy() / 365.25
    return 0.5 ** (years / (half_life or np.inf))


def with_national(rates: Floats) -> Floats:
    """With the mean over the regions after them, on the last axis."""
    return np.concatenate([rates, rates.mean(axis=-1, keepdims=True)], axis=-1)


def forecast_frame(
    task: Task, quantiles: Mapping[str, Floats], rates: pd.DataFrame
) -> pd.DataFrame:
    """A row for each method, step, week and region, where that week's ``rates`` are known."""
    frames = [
        quantile_frame(task.ahead(step), each[:, step - 1], [*REGIONS, NATIONAL]).assign(
            method=method,
            weeks_ahead=step,
            rate=with_national(rates.reindex(task.ahead(step)).to_numpy()).ravel(),
        )
        for method, each in quantiles.items()
        for step in range(1, task.steps + 1)
    ]
    return pd.concat(frames).dropna(subset="rate")
