"""Columns whose order someone chose: the keys of a sort, and the cycles of a design or calendar."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mqgm._utils.types import Bools, Floats, Ints

_RESTARTS = 0.1  # the share of its steps that a sorted column may take backward
_LONGEST_CYCLE = 24
_ROWS_FOR_CYCLES = 1000
_REBOUND = 0.5  # of Cohen's kappa; an exact cycle has 1 or more


def arranged(columns: Floats, starts: Ints) -> Bools:
    """Whether each of (p, n) columns is sorted, sorted within subjects and keys, or cyclic."""
    present = [column[~np.isnan(column)] for column in columns]
    found = np.array([_is_sorted(values) for values in present])
    within = np.ones(columns.shape[1] - 1, bool)
    within[starts[1:] - 1] = False
    for key in np.flatnonzero(found):
        changes = np.abs(np.diff(columns[key])) > 0
        if changes.mean() < _RESTARTS:
            within &= ~changes
    if not within.all():
        found |= [_runs_one_way(np.diff(column)[within]) for column in columns]
    return found | [_is_cyclic(values[:_ROWS_FOR_CYCLES]) for values in present]


def _runs_one_way(steps: Floats) -> bool:
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) <= _RESTARTS * (rises + falls))


def _is_sorted(values: Floats) -> bool:
    """Whether each value has one run, or they run one way but for a few fresh starts."""
    steps = np.diff(values)
    changes = np.count_nonzero(steps)
    if _runs_one_way(steps):
        return True
    return bool(changes < _RESTARTS * len(values) and changes < len(np.unique(values)))


def _is_cyclic(values: Floats) -> bool:
    """Whether values repeat exactly at some lag, far more often than at a shorter one."""
    reach = min(_LONGEST_CYCLE, len(values) // 4)
    if reach < 2:
        return False
    shifted = sliding_window_view(values, len(values) - reach)
    repeats = (shifted[1:] == shifted[0]).mean(axis=1)
    rebound = (repeats - np.minimum.accumulate(repeats)).max()
    return bool(rebound > _REBOUND * (1 - repeats.mean()))
