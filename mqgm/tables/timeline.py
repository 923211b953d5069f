"""Put rows in order, each subject's by themselves, count the steps between them, and make lags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.tables.clock import TimeStep, find_step


@dataclass(frozen=True)
class Timeline:
    """Where each row stands in its subject's history."""

    subjects: Ints  # (n,) codes 0, 1, ...
    steps: Ints  # (n,) since the subject's first row; a gap in time skips some
    order: Ints  # (n,): the rows by subject, and then by time
    step: TimeStep

    def with_lags(self, values: Floats, lags: int) -> Floats:
        """(n, d (lags + 1)), as `column_names` has them; NaN where a subject has no such row."""
        if not lags:
            return values
        rows = self.earlier(lags)
        return np.where(rows[:, :, None] < 0, np.nan, values[rows]).reshape(len(values), -1)

    def earlier(self, lags: int) -> Ints:
        """(n, lags + 1): each row, and its subject's rows 1, 2, ... steps before; -1 if none."""
        keys = self.subjects * (self.steps.max() + lags + 1) + self.steps
        wanted = keys[:, None] - np.arange(lags + 1)
        rows = self.order[np.searchsorted(keys[self.order], wanted)]
        return np.where(keys[rows] == wanted, rows, -1)

    def after_gaps(self) -> Ints:
        """The rows that follow a gap in time."""
        return self.order[1:][np.diff(self.steps[self.order]) > 1]

    def is_in_order(self) -> bool:
        return bool((self.order == np.argsort(self.subjects, kind="stable")).all())


def timeline(subjects: Ints, times: pd.Index | None, step: TimeStep | None) -> Timeline:
    """Rows in the order of their ``times``, if any. With no ``step``, the usual one is found."""
    if times is None:
        order, moves = np.argsort(subjects, kind="stable"), np.ones(len(subjects) - 1, int)
    else:
        order = np.lexsort((times.to_numpy(), subjects))
        times, same = times[order], np.diff(subjects[order]) == 0
        if step is None:
            longest = subjects[order] == np.bincount(subjects).argmax()
            step = find_step(times[longest])
        moves = np.where(same, np.diff(step.positions(times)), 1)
    clock = np.concatenate([[0], np.cumsum(moves)])
    steps = np.empty(len(subjects), int)
    steps[order] = clock - clock[np.searchsorted(subjects[order], subjects[order])]
    return Timeline(subjects, steps, order, step or TimeStep())


def repeated_times(subjects: Ints, times: pd.Index) -> Bools:
    """The rows whose time their subject has had already."""
    return np.asarray(pd.MultiIndex.from_arrays([subjects, times]).duplicated())


def idle_rows(times: pd.Index, missing: Bools) -> Bools:
    """Those with no time, whose (n, d) cells are all ``missing``, as a patient's baseline form."""
    return np.asarray(times.isna() & missing.all(axis=1))


def lagged_name(name: str, lag: int) -> str:
    return f"{name} (lag {lag})"


def column_names(names: Sequence[str], lags: int) -> tuple[str, ...]:
    """The variables, and then their lagged copies."""
    return (*names, *(lagged_name(name, lag) for lag in range(1, lags + 1) for name in names))
