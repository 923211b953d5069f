"""Count time in steps, so that a lag never reaches across a gap."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.tables.dates import as_seconds

Unit = Literal["row", "number", "second", "weekday", "month", "uneven"]

_LONG_GAP = 3.0  # times the usual distance between uneven rows; the night in a diary is 4 to 8
_LEAST_OFFSET = -0.37  # not -0.5, where two parts of one table could be moved opposite ways
_DAY, _YEAR = 86400.0, 365.2425
_CALENDAR = {
    "second": (_DAY, 7 * _DAY, _YEAR * _DAY),
    "uneven": (_DAY, 7 * _DAY, _YEAR * _DAY),
    "weekday": (5.0, _YEAR * 5 / 7),
    "month": (12.0,),
}


@dataclass(frozen=True)
class TimeStep:
    """The usual distance between rows. With the unit "row", every row follows the one before.

    So it does with "uneven", unless the distance is far above the usual, in seconds or numbers.
    """

    unit: Unit = "row"
    size: float = 1.0

    def positions(self, times: pd.Index) -> Ints:
        """The number of steps from the first of the increasing ``times`` to each."""
        # Rounding absorbs jitter and the change to and from daylight saving time.
        steps = np.maximum(np.rint(distances := np.diff(self.clock(times))), 1)
        if self.unit == "uneven":
            steps[distances <= _LONG_GAP] = 1
        return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)

    def clock(self, times: pd.Index) -> Floats:
        """The ``times`` in steps from an origin that is the same for every table."""
        return _count(times, self.unit) / self.size

    def whole_clock(self, times: pd.Index) -> Floats:
        """`clock`, moved onto whole steps if the times are numbers between them, as 0.5, 1.5."""
        clock = self.clock(times)
        if self.unit != "number":
            return clock
        offset = np.angle(np.exp(2j * np.pi * clock).sum()) / (2 * np.pi)
        return clock - (offset + (offset < _LEAST_OFFSET))

    def dates(self, clock: Floats) -> pd.DatetimeIndex:
        """The inverse of `clock`, for a step of dates. A month is given by its first day."""
        count = np.rint(clock * self.size).astype(np.int64)
        if self.unit == "month":
            return pd.DatetimeIndex(count.astype("datetime64[M]").astype("datetime64[us]"))
        if self.unit == "weekday":
            return pd.DatetimeIndex(np.busday_offset(np.datetime64(0, "D"), count))
        seconds = np.round(clock * self.size, 3 if self.size >= 1 else 6)
        return pd.DatetimeIndex(np.rint(seconds * 1e6).astype(np.int64).astype("datetime64[us]"))


def calendar_periods(step: TimeStep) -> tuple[float, ...]:
    """The day, the week and the year in steps of dates, as far as the steps can show them."""
    periods = (round(length / step.size, 9) for length in _CALENDAR.get(step.unit, ()))
    return tuple(period for period in periods if period >= 2)


def find_step(times: pd.Index) -> TimeStep:
    """The step of increasing ``times``; uneven if most of the distances between them differ."""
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
    if not usual:  # nanoseconds apart, which a count of seconds cannot tell
        return TimeStep()
    regular = np.mean(np.abs(distances / usual - 1) < 0.15) >= 0.5
    if regular and unit == "number" and usual % 1:  # as months in years, rounded to 0.08 or 0.09
        single = distances[np.rint(distances / usual) == 1]
        usual = float(single.mean())
    if regular or unit in ("month", "weekday"):
        return TimeStep(unit, usual) if regular else TimeStep()
    return TimeStep("uneven", usual)


def _count(times: pd.Index, unit: Unit) -> Floats:
    if unit == "row":
        return np.arange(len(times), dtype=float)
    if unit == "uneven":
        unit = "second" if isinstance(times, pd.DatetimeIndex) else "number"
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
        return np.asarray(np.busday_count(np.datetime64(0, "D"), days), dtype=float)
    return as_seconds(times)


def next_times(times: pd.Index, step: TimeStep, count: int) -> pd.Index | None:
    """The ``count`` times that follow ``times``; None if they are unevenly spaced."""
    ahead, last = range(1, count + 1), times[-1]
    if step.unit in ("row", "uneven"):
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
