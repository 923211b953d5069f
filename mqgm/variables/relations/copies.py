"""Columns that repeat others exactly, up to units."""

import numpy as np

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.types import Floats, Ints

_SAME = 1e-12  # how far from 1 a correlation may be by rounding alone


def _standardised(columns: Floats) -> Floats:
    """Varying columns (d, n), centred and at unit length, with 0 where missing."""
    unit = np.array([with_outliers_pulled_in(column) for column in columns])
    unit = np.nan_to_num(unit - np.nanmean(unit, axis=1, keepdims=True), copy=False)
    unit /= np.abs(unit).max(axis=1, keepdims=True)
    unit /= np.linalg.norm(unit, axis=1, keepdims=True)
    return unit


def find_originals(values: Floats, varying: Ints) -> Ints:
    """For each column, the first that it repeats up to units, or else itself.

    Copies cast the same shadow on any one direction, so only those need comparing.
    """
    original = np.arange(values.shape[1])
    if len(values) < 3 or len(varying) < 2:
        return original
    unit = _standardised(values.T[varying])
    direction = np.sin(np.arange(1.0, len(values) + 1) ** 2)
    shadow = np.abs(unit @ direction) / np.linalg.norm(direction)
    order = np.argsort(shadow)
    apart = np.diff(shadow[order]) >= 2 * np.sqrt(_SAME)
    runs = np.split(order, np.flatnonzero(apart) + 1)
    for suspects in (np.sort(run) for run in runs if len(run) > 1):
        alike = np.abs(unit[suspects] @ unit[suspects].T) > 1 - _SAME
        first = (alike | np.eye(len(alike), dtype=bool)).argmax(axis=1)
        original[varying[suspects]] = varying[suspects[first]]
    return original
