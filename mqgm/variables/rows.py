"""Check the arguments that say how rows relate: their weights, subjects and times."""

from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.tables.timeline import repeated_times
from mqgm.variables.frames import as_pandas


def _one_per_row(data: Any, n_rows: int, argument: str) -> np.ndarray:
    data = as_pandas(data)
    cells = np.asarray(data.squeeze(axis=1) if isinstance(data, pd.DataFrame) else data)
    if cells.shape != (n_rows,):
        raise ValueError(
            f"{argument} must have one entry for each of the {n_rows} rows; its shape is "
            f"{cells.shape}."
        )
    return cells


def check_weights(sample_weight: Any, n_rows: int) -> Floats:
    """Weights from 0 to 1. Only their ratios matter."""
    if sample_weight is None:
        return np.ones(n_rows)
    cells = _one_per_row(sample_weight, n_rows, "sample_weight")
    weights = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float, na_value=np.nan)
    for row in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1]:
        raise ValueError(
            f"sample_weight holds {cells.tolist()[row]!r} in row {row}. A weight is a finite "
            "number that is at least 0; give 0 to leave a row out."
        )
    if not weights.any():
        raise ValueError("sample_weight is zero in every row; give some rows a weight above 0.")
    return weights / weights.max()


def check_subjects(subjects: Any, n_rows: int) -> Ints:
    """Codes 0, 1, ..., in order of first appearance."""
    if subjects is None:
        return np.zeros(n_rows, int)
    codes = pd.factorize(_one_per_row(subjects, n_rows, "subjects"))[0]
    for row in np.flatnonzero(codes < 0)[:1]:
        raise ValueError(f"subjects is missing in row {row}. Fill it in, or drop the row.")
    return codes


def times_of(X: Any) -> pd.DatetimeIndex | None:
    """The times in a DataFrame's index, or in the one level of it that holds times."""
    if not isinstance(X, pd.DataFrame):
        return None
    levels = [X.index.get_level_values(level) for level in range(X.index.nlevels)]
    timed = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)
    found = [level for level in levels if isinstance(level, timed)]
    if len(found) != 1:
        return None
    times = found[0]
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    if isinstance(times, pd.TimedeltaIndex):
        return pd.Timestamp(0) + times
    # Days and months are local; hours must not repeat when the clocks go back.
    local = times.tz_localize(None)
    return local if times.tz is None or local.is_normalized else times.tz_convert(None)


def check_times(X: Any, subjects: Ints, argument: str = "X") -> pd.DatetimeIndex | None:
    """The times of the rows, if any, where lags are to be made from them."""
    if (times := times_of(X)) is None:
        return None
    if times.hasnans:
        raise ValueError(
            f"The index of {argument} has no time in row {times.isna().argmax()}, so that row has "
            "no lags. Fill it in, or drop the row."
        )
    if (again := repeated_times(subjects, times)).any():
        raise ValueError(
            f"The index of {argument} holds {times[again][0]} twice in one series, so its lags are "
            "not defined. Keep one row for each time, or tell several series apart by subjects."
        )
    return times
