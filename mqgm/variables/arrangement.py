"""An order that someone chose: the keys of a sort, groups, and the cycles of a design."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct

from mqgm._utils.series import squared_norms, unit_length
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.serial import persistence
from mqgm.variables.subjects import centred

_RESTARTS = 0.1  # the share of its steps that a sorted column may take backward
_LONGEST_CYCLE = 24
_ROWS_FOR_CYCLES = 1000
_REBOUND = 0.5  # of Cohen's kappa; an exact cycle has 1 or more
_MOST_GROUPS, _ROWS_IN_GROUP = 12, 20
_COLUMNS_FOR_GROUPS = 16
_ORDER_LEFT = 0.5  # of the autocorrelation, once the groups' means are taken out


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


def is_sort_key(column: Floats, starts: Ints | None = None) -> bool:
    """Whether at least half of a column is present, and it never turns back between ``starts``."""
    seen = np.flatnonzero(~np.isnan(column))
    steps = np.diff(column[seen])
    if starts is not None and len(starts) > 1:
        steps = steps[np.diff(np.searchsorted(starts, seen, "right")) == 0]
    return 2 * len(steps) >= len(column) and bool((steps >= 0).all() != (steps <= 0).all())


def runs_of(codes: Floats) -> Ints:
    """The first row of each category, if each has one run and the runs are long; or else [0]."""
    seen = np.flatnonzero(~np.isnan(codes))
    starts = np.r_[0, seen[1:][np.diff(codes[seen]) != 0]]
    few = len(starts) <= len(codes) / _ROWS_IN_GROUP
    return starts if few and len(starts) == len(np.unique(codes[seen])) else starts[:1]


def in_groups(scores: Floats, starts: Ints) -> bool:
    """Whether (p, n) series resemble their neighbours only because their levels jump a few times.

    The jumps are found by binary segmentation. They must take most of the autocorrelation away,
    and fit better than twice as many slow cosines, which follow a trend or a season more closely.
    """
    series = unit_length(np.nan_to_num(centred(scores, 1.0, starts)))
    series = series[np.argsort(-persistence(series, starts))[:_COLUMNS_FOR_GROUPS]].astype(float)
    n, before = series.shape[1], persistence(series, starts).clip(0).sum()
    smooth = np.cumsum((dct(series, norm="ortho")[:, : 2 * _MOST_GROUPS] ** 2).sum(axis=0))
    left, cuts, rows = series, starts, np.arange(1, n + 1)
    for jumps in range(1, min(_MOST_GROUPS, n // _ROWS_IN_GROUP)):
        lengths = np.diff(cuts, append=n)
        behind, size = rows - np.repeat(cuts, lengths), np.repeat(lengths, lengths)
        gains = (left.cumsum(axis=1) ** 2).sum(axis=0) * size / (behind * (size - behind)).clip(1)
        cuts = np.union1d(cuts, gains[:-1].argmax() + 1)
        left = centred(left, 1.0, cuts)
        luck = 3 * np.log(n) * jumps * squared_norms(left).mean() / n  # of choosing where to cut
        explained = squared_norms(series).sum() - squared_norms(left).sum() - luck
        after = persistence(left, cuts).clip(0).sum()
        if after < _ORDER_LEFT * before and explained > smooth[2 * jumps]:
            return True
    return False
