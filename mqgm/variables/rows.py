"""Check the arguments that say how rows relate: their weights, subjects and times."""

from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.tables.clock import TimeStep
from mqgm.tables.recipe import STEP
from mqgm.tables.timeline import Timeline, idle_rows, repeated_times
from mqgm.variables.frames import as_pandas


def one_per_row(data: Any, n_rows: int, argument: str) -> np.ndarray:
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
    cells = one_per_row(sample_weight, n_rows, "sample_weight")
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
    codes = pd.factorize(one_per_row(subjects, n_rows, "subjects"))[0]
    for row in np.flatnonzero(codes < 0)[:1]:
        raise ValueError(f"subjects is missing in row {row}. Fill it in, or drop the row.")
    return codes


def subject_labels(subjects: Any, n_rows: int) -> tuple[str, ...] | None:
    """As text, in the order of their codes."""
    if subjects is None:
        return None
    labels = pd.factorize(one_per_row(subjects, n_rows, "subjects"))[1].tolist()
    return tuple(str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in labels)


def clock_of(X: Any, line: Timeline, step: TimeStep) -> Floats | None:
    """Where each row stands in a season that counts in ``step``; None if X has no times for it.

    Without times, one series is counted by an index of rising whole numbers. Other rows are counted
    from their subject's first, unless the index is named "step".
    """
    if step.unit != "row":
        times = times_of(X)
        return None if times is None or times.hasnans else step.clock(times)
    if isinstance(X, pd.DataFrame) and X.index.dtype.kind in "iu":
        index = np.asarray(X.index, float)
        if X.index.name == STEP or (not line.subjects.any() and (np.diff(index) > 0).all()):
            return index
    return line.steps.astype(float)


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


def without_idle_rows(X: Any, *others: Any) -> tuple[int, list[Any]]:
    """How many `idle_rows` X has; and X and the other arguments without them."""
    if (times := times_of(X)) is None or not times.hasnans:
        return 0, [X, *others]
    kept = ~idle_rows(times, X.isna().to_numpy())

    def part(data: Any) -> Any:
        if np.shape(data := as_pandas(data))[:1] != kept.shape:
            return data  # absent, or of a shape that its own check will judge
        return (data if isinstance(data, pd.DataFrame | pd.Series) else np.asarray(data))[kept]

    return int((~kept).sum()), [part(data) for data in (X, *others)]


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
