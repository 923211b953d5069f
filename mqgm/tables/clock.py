"""Count time in steps, so that a lag never reaches across a gap."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints

Unit = Literal["row", "number", "second", "weekday", "month"]


@dataclass(frozen=True)
class TimeStep:
    """The usual distance between rows. With the unit "row", every row follows the one before."""

    unit: Unit = "row"
    size: float = 1.0

    def positions(self, times: pd.Index) -> Ints:
        """The number of steps from the first of the increasing ``times`` to each."""
        # Rounding absorbs jitter and the change to and from daylight saving time.
        steps = np.maximum(np.rint(np.diff(_count(times, self.unit)) / self.size), 1)
        return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)


def find_step(times: pd.Index) -> TimeStep:
    """The step of increasing ``times``; rows if most of the distances between them differ."""
    if len(times) < 2:
        return TimeStep()
    unit: Unit = "number"
    if isinstance(times, pd.DatetimeIndex):
        days = np.diff(_count(times, "second")) / 86400
        if days.min() >= 27 and (times.day.nunique() == 1 or times.is_month_end.all()):
            unit = "month"
        elif np.median(days) == 1 == days.min() and len(times) > 5 and times.day_of_week.max() < 5:
            unit = "weekday"
        else:
            unit = "second"
    distances = np.sort(np.diff(_count(times, unit)))
    usual = float(distances[(len(distances) - 1) // 2])
    regular = np.mean(np.abs(distances / usual - 1) < 0.15) >= 0.5
    return TimeStep(unit, usual) if regular else TimeStep()


def _count(times: pd.Index, unit: Unit) -> Floats:
    if unit == "row":
        return np.arange(len(times), dtype=float)
    if (unit == "number") == isinstance(times, pd.DatetimeIndex):
        wanted = "numbers" if unit == "number" else "dates"
        raise ValueError(f"the time column must hold {wanted}, as it did when the model was fitted")
    if unit == "number":
        return times.to_numpy(dtype=float)
    stamps = times.to_numpy()
    if unit == "month":
        return stamps.astype("datetime64[M]").astype(float)
    if unit == "weekday":
        days = stamps.astype("datetime64[D]")
        return np.asarray(np.busday_count(days[0], days), dtype=float)
    return np.asarray((stamps - stamps[0]) / np.timedelta64(1, "s"), dtype=float)


def next_times(times: pd.Index, step: TimeStep, count: int) -> pd.Index | None:
    """The ``count`` times that follow ``times``; None if they are unevenly spaced."""
    ahead, last = range(1, count + 1), times[-1]
    if step.unit == "row":
        return None
    if step.unit == "number":
        return pd.Index([last + k * step.size for k in ahead]).astype(times.dtype)
    size = round(step.size)
    try:
        if step.unit == "second":
            return pd.DatetimeIndex([last + pd.Timedelta(seconds=k * step.size) for k in ahead])
        if step.unit == "weekday":
            return pd.DatetimeIndex([last + pd.offsets.BDay(k * size) for k in ahead])
        if pd.DatetimeIndex(times).is_month_end.all():
            return pd.DatetimeIndex([last + pd.offsets.MonthEnd(k * size) for k in ahead])
        return pd.DatetimeIndex([last + pd.DateOffset(months=k * size) for k in ahead])
    except (OverflowError, ValueError):
        raise ValueError(f"{count:,} steps go past the last possible date; lower --steps") from None
