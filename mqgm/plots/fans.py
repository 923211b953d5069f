"""Fan charts of forecasts."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mqgm._utils.text import escape_matplotlib
from mqgm._utils.types import Floats
from mqgm.plots.labels import shorten
from mqgm.plots.style import BLUE, INK, PALETTE, figure_style

MAX_PANELS = 24
_LEAST_HISTORY = 30
_HISTORY_PER_STEP = 4


def plot_fans(history: pd.DataFrame, paths: Floats, future_index: Any) -> Figure:
    """A panel for each variable: its recent past, then the forecast's median and intervals.

    Parameters
    ----------
    history : DataFrame of d columns, indexed by time
        A categorical column gets the chance of each category in place of a fan.
    paths : (n_samples, steps, d) array
        Categories may be labels or codes.
    future_index : the times of the steps
    """
    paths, future = np.asarray(paths), _times(future_index)
    if paths.ndim != 3 or paths.shape[1:] != (len(future), history.shape[1]) or not paths.size:
        raise ValueError(
            f"paths must have shape (n_samples, {len(future)}, {history.shape[1]}), to match "
            f"future_index and the columns of history; got {paths.shape}."
        )
    recent = history.tail(max(_LEAST_HISTORY, _HISTORY_PER_STEP * len(future)))
    count = min(history.shape[1], MAX_PANELS)
    across = min(count, 2 if count == 4 else 3)
    down = math.ceil(count / across)
    with figure_style():
        figure = Figure(figsize=(max(3.7 * across, 6), 2.3 * down + 0.5))
        key = {}
        for j in range(count):
            ax, column = figure.add_subplot(down, across, j + 1), recent.iloc[:, j]
            if pd.api.types.is_numeric_dtype(column):
                _draw_fan(ax, column, paths[:, :, j].astype(float), future)
                key = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
            else:
                _draw_chances(ax, history.iloc[:, j], paths[:, :, j], future)
            ax.set_title(escape_matplotlib(shorten(str(column.name), 36)))
            _mark_times(ax, future)
        if key:
            figure.legend(key.values(), key.keys(), loc="outside lower center", ncols=len(key))
        if count < history.shape[1]:
            figure.suptitle(f"The first {count} of {history.shape[1]:,} variables")
    return figure


def _times(index: Any) -> pd.Index:
    times = pd.Index(index)
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times


def _draw_fan(ax: Axes, past: pd.Series, draws: Floats, future: pd.Index) -> None:
    times, values = _times(past.index), past.to_numpy(float, na_value=np.nan)
    ax.plot(times, values, ".-", color=INK, lw=1, markersize=2.5, label="observed")
    quantiles = np.quantile(draws, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    if len(values) and not np.isnan(values[-1]):  # the fan opens from the last value
        future = times[-1:].append(future)
        quantiles = np.column_stack([np.full(5, values[-1]), quantiles])
    ax.plot(future, quantiles[2], color=BLUE, label="median")
    for low, alpha, label in ((1, 0.3, "50% interval"), (0, 0.15, "90% interval")):
        band = quantiles[low], quantiles[4 - low]
        ax.fill_between(future, *band, color=BLUE, alpha=alpha, lw=0, label=label)


def _draw_chances(ax: Axes, past: pd.Series, draws: np.ndarray, future: pd.Index) -> None:
    labels = list(past.astype("category").cat.categories)
    values = range(len(labels)) if draws.dtype.kind in "fiu" else labels
    chances = np.array([(draws == value).mean(axis=0) for value in values])
    for k, marker in zip(
        np.argsort(-chances.sum(axis=1))[: len(PALETTE)], "os^Dv*PX", strict=False
    ):
        label = escape_matplotlib(shorten(str(labels[k]), 16))
        ax.plot(future, chances[k], marker=marker, label=label)
    ax.set(ylim=(0, 1), ylabel="Chance")
    ax.legend(ncols=2)


def _mark_times(ax: Axes, future: pd.Index) -> None:
    if isinstance(future, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    elif pd.api.types.is_integer_dtype(future):
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
