"""Columns of dates and durations: seconds within, and their own type on the way out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats

_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Times:
    """A duration counts in seconds, and a date in seconds since the start of 1970."""

    dtype: str  # as pandas names it, or "date" for a column of ``datetime.date``
    local: bool  # whether the zone's own clock is read, so that midnights stay midnights

    @property
    def is_duration(self) -> bool:
        return self.dtype.startswith("timedelta")

    @property
    def is_plain_date(self) -> bool:
        return not self.is_duration and self._zone is None

    @property
    def _zone(self) -> Any:
        return (
            None if self.dtype == "date" else getattr(pd.Series(dtype=self.dtype).dtype, "tz", None)
        )

    def encode(self, column: pd.Series, what: str) -> Floats:
        if column.isna().all():
            return np.full(len(column), np.nan)
        if column.dtype.kind in "iuf":  # seconds already, as quantiles are
            return column.to_numpy(float, na_value=np.nan)
        try:
            column = _plain(column)
            if self.is_duration:
                return np.asarray(pd.to_timedelta(column).to_numpy() / _SECOND)
            times = pd.DatetimeIndex(column)
            if self._zone is not None:
                times = times.tz_convert(self._zone) if times.tz else times.tz_localize(self._zone)
        except (TypeError, ValueError) as error:
            kind = "durations" if self.is_duration else "dates"
            raise ValueError(f"{what} must hold {kind}, as it did in the fit: {error}.") from None
        times = times.tz_localize(None) if self.local else times.tz_convert(None)
        return np.asarray((times.to_numpy() - np.datetime64(0, "s")) / _SECOND)

    def decode(self, seconds: Floats) -> pd.Series:
        # A draw from a far tail must not overflow the type.
        most = 9.2e9 if "[ns" in self.dtype else 9e12 if self.is_duration else 6e10
        spans = np.rint(np.clip(seconds, -most, most) * 1e6).astype("timedelta64[us]")
        if self.is_duration:
            return pd.Series(spans).astype(self.dtype)
        times = pd.DatetimeIndex(np.datetime64(0, "us") + spans)
        if self.dtype == "date":
            return pd.Series(times.date)
        if self._zone is not None:
            zone, summer = self._zone if self.local else "UTC", np.ones(len(times), bool)
            times = times.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
        return pd.Series(times).astype(self.dtype)


def _plain(column: pd.Series) -> pd.Series:
    arrow = isinstance(column.dtype, pd.ArrowDtype)
    return column.array.__arrow_array__().to_pandas() if arrow else column


def times_in(X: Any) -> dict[int, Times]:
    """By column number. An array holds only numbers."""
    found = {}
    for j, dtype in enumerate(X.dtypes if isinstance(X, pd.DataFrame) else ()):
        if dtype.kind not in "mMO":
            continue
        column = _plain(X.iloc[:, j])
        column = column.infer_objects() if column.dtype == object else column
        if column.dtype.kind in "mM":
            zoned = isinstance(column.dtype, pd.DatetimeTZDtype)
            local = not zoned or column.dt.normalize().equals(column)
            found[j] = Times(str(column.dtype), local)
        elif pd.api.types.infer_dtype(column) == "date":
            found[j] = Times("date", local=True)
    return found
