"""Put a table's rows in order, each subject's by themselves, and count the steps between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Ints
from mqgm.tables.cells import quote
from mqgm.tables.clock import Step, find_step
from mqgm.tables.table import Table


@dataclass(frozen=True)
class Timeline:
    """The file's rows by subject, and then by time. Both series have ``rows`` as their index."""

    rows: pd.Index
    times: pd.Series | None
    subjects: pd.Series | None

    @property
    def subject_codes(self) -> Ints:
        if self.subjects is None:
            return np.zeros(len(self.rows), np.int64)
        return np.asarray(pd.factorize(self.subjects)[0])

    @property
    def continues(self) -> Bools:
        """For each row but the first, whether it has the subject of the row before."""
        return np.asarray(np.diff(self.subject_codes) == 0)

    @property
    def repeats(self) -> pd.Index:
        """The rows whose time their subject has had already."""
        if self.times is None:
            return self.rows[:0]
        times = self.times.to_numpy()
        return self.rows[1:][self.continues & (times[1:] == times[:-1])]

    def ranks(self) -> Ints:
        """The number of each row among its subject's, from 0."""
        codes = self.subject_codes
        return np.arange(len(codes)) - np.searchsorted(codes, codes)

    def usual_step(self) -> Step:
        """The step of the subject with the most rows."""
        if self.times is None:
            return Step()
        codes = self.subject_codes
        return find_step(pd.Index(self.times[codes == np.bincount(codes).argmax()]))

    def positions(self, step: Step, lags: int) -> Ints:
        """Each row's count of steps, with subjects so far apart that no lag joins two."""
        times = pd.Index(self.rows if self.times is None else self.times)
        return step.positions(times) + lags * self.subject_codes


def arrange(table: Table, time: str | None, subject: str | None) -> Timeline:
    """Subjects keep the order in which they first appear, and so do rows with one time."""
    rows = pd.Index(table.rows, name="row")
    order = np.arange(len(rows))
    times = subjects = None
    if time is not None:
        times = pd.Series(table.times(time), index=rows, name=time)
        if times.hasnans:
            raise table.error(time, f"has no time in row {times.isna().idxmax()}; fill it in")
        order = times.argsort(kind="stable").to_numpy()
    if subject is not None:
        subjects = pd.Series(table.labels(subject), index=rows, name=subject)
        if (blank := subjects == "").any():
            raise table.error(subject, f"names no subject in row {blank.idxmax()}; fill it in")
        order = order[np.argsort(pd.factorize(subjects)[0][order], kind="stable")]
    return Timeline(
        rows[order],
        None if times is None else times.iloc[order],
        None if subjects is None else subjects.iloc[order],
    )


def require_distinct_times(table: Table, timeline: Timeline) -> None:
    if timeline.times is None or not len(repeats := timeline.repeats):
        return
    cure = (
        "so name the column that tells the series apart with --subject, or give each series a "
        "column of its own"
        if timeline.subjects is None
        else f"within each {quote(str(timeline.subjects.name))}"
    )
    raise table.error(
        str(timeline.times.name),
        f"repeats an earlier time in row {repeats.min()}; lags need one row for each time, {cure}",
    )


def next_times(times: pd.Index, step: Step, count: int) -> pd.Index | None:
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
