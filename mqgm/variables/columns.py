"""What kind of column each one is: constant, discrete, bounded, or fixed by the others."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.types import Bools, Floats, Ints

_SAME = 1e-12  # how far from 1 a correlation may be, or an eigenvalue from 0, by rounding alone


@dataclass(frozen=True)
class Columns:
    constant: Bools  # (d,)
    original: Ints  # (d,): the first column that this one repeats up to units, or itself
    bounds: Floats  # (d, 2)
    support: tuple[Floats, ...]


def _standardised(columns: Floats, ordered: Floats) -> Floats:
    """Varying columns (d, n) at unit length, with 0 where missing. ``ordered`` has each sorted."""
    missing = np.isnan(columns)
    last, every = columns.shape[1] - 1 - missing.sum(axis=1)[:, None], np.arange(len(columns))
    ends = np.clip(np.hstack([np.minimum([0, 1, 2], last), last - [0, 1, 2]]), 0, None)
    middle = ordered[every[:, None], np.hstack([last // 2, (last + 1) // 2])].mean(axis=1)
    far = np.sort(np.abs(ordered[every[:, None], ends] - middle[:, None]), axis=1)
    centred = columns.copy()
    for j in np.flatnonzero((far[:, -1] > 2.9 * far[:, -3]) | (last[:, 0] < 5)):
        centred[j] = with_outliers_pulled_in(columns[j])  # it leaves the other columns as they are
    centred[missing] = 0.0
    centred -= centred.sum(axis=1, keepdims=True) / (last + 1)
    centred[missing] = 0.0
    centred /= np.abs(centred).max(axis=1, keepdims=True)
    centred /= np.sqrt(np.einsum("ij,ij->i", centred, centred))[:, None]
    return centred


def _originals(unit: Floats) -> Ints:
    """Copies cast the same shadow on any one direction, so only those need comparing."""
    original = np.arange(len(unit))
    direction = np.sin(np.arange(1.0, unit.shape[1] + 1) ** 2)
    shadow = np.abs(unit @ direction) / np.linalg.norm(direction)
    order = np.argsort(shadow)
    close = np.diff(shadow[order]) < 2 * np.sqrt(_SAME)
    suspects = np.union1d(order[:-1][close], order[1:][close])
    alike = np.abs(unit[suspects] @ unit[suspects].T) > 1 - _SAME
    if len(suspects):
        original[suspects] = suspects[(alike | np.eye(len(alike), dtype=bool)).argmax(axis=1)]
    return original


def describe_columns(values: Floats, bounds: Floats) -> Columns:
    """A discrete column keeps to its values, and a pile at either end of a column is a bound."""
    columns = np.ascontiguousarray(values.T)
    ordered = np.sort(columns, axis=1)
    is_new = ~np.isnan(ordered)
    n = is_new.sum(axis=1)
    is_new[:, 1:] &= ordered[:, 1:] != ordered[:, :-1]
    n_distinct = is_new.sum(axis=1)
    constant = n_distinct < 2
    whole = ~(ordered > np.floor(ordered)).any(axis=1) & (n_distinct <= n / 2)
    discrete = constant | whole | (n_distinct <= np.minimum(20, n / 5))
    support = tuple(
        ordered[j, is_new[j]] if discrete[j] else np.empty(0) for j in range(len(columns))
    )

    ends = np.column_stack([ordered[:, 0], ordered[np.arange(len(n)), n - 1]])
    piles = np.column_stack([(ordered == end[:, None]).sum(axis=1) for end in ends.T])
    is_bound = (discrete & (n > 0))[:, None] | (piles >= np.maximum(5, n / 10)[:, None])

    original, varying = np.arange(len(columns)), np.flatnonzero(~constant)
    if len(values) > 2 and len(varying):
        original[varying] = varying[_originals(_standardised(columns[varying], ordered[varying]))]
    return Columns(constant, original, np.where(is_bound, ends, bounds), support)


def collinear(values: Floats, candidates: Ints) -> Ints:
    """Those of the ``candidates`` that are fixed by the others, in the complete rows."""
    if not 2 < len(candidates) < len(values) - 1:
        return candidates[:0]
    columns = values.T[candidates]
    columns = columns[:, ~np.isnan(columns).any(axis=0)]
    if len(candidates) >= columns.shape[1] - 1 or not (varies := np.ptp(columns, axis=1) > 0).any():
        return candidates[:0]
    unit = _standardised(columns[varies], np.sort(columns[varies], axis=1))
    gram = unit @ unit.T
    with suppress(np.linalg.LinAlgError):  # far quicker than the eigenvalues
        np.linalg.cholesky(gram - 100 * _SAME * np.eye(len(gram)))
        return candidates[:0]
    spectrum, vectors = np.linalg.eigh(gram)
    return candidates[varies][np.linalg.norm(vectors[:, spectrum < _SAME], axis=1) > 1e-4]
