"""What kind of column each one is, and what the user should be told about it."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.inputs import Matrix, listing

_FEW_ROWS = 30


@dataclass(frozen=True)
class Columns:
    constant: Bools  # (d,)
    original: Ints  # (d,): the first column that this one repeats up to units, or itself
    bounds: Floats  # (d, 2)
    support: tuple[Floats, ...]


def _standardised(values: Floats, varying: Ints) -> Floats:
    """The varying columns at unit length, with 0 where missing."""
    chosen = np.apply_along_axis(with_outliers_pulled_in, 0, values[:, varying])
    centred = np.nan_to_num(chosen - np.nanmean(chosen, axis=0))
    centred /= np.abs(centred).max(axis=0)
    return centred / np.linalg.norm(centred, axis=0)


def _originals(values: Floats, constant: Bools) -> Ints:
    original, varying = np.arange(values.shape[1]), np.flatnonzero(~constant)
    if len(values) > 2 and len(varying):
        unit = _standardised(values, varying)
        for later, earlier in np.argwhere(np.tril(np.abs(unit.T @ unit) > 1 - 1e-12, -1))[::-1]:
            original[varying[later]] = varying[earlier]
    return original


def describe_columns(values: Floats, bounds: Floats) -> Columns:
    """A discrete column keeps to its values, and a pile at either end of a column is a bound."""
    bounds, support = bounds.copy(), []
    constant = np.zeros(values.shape[1], bool)
    for k, column in enumerate(values.T):
        distinct, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        n, constant[k] = counts.sum(), len(distinct) < 2
        whole = (distinct == distinct.round()).all() and len(distinct) <= n / 2
        discrete = constant[k] or whole or len(distinct) <= min(20, n / 5)
        support.append(distinct if discrete else np.empty(0))
        for end in (0, -1):
            if n and (discrete or counts[end] >= max(5, n / 10)):
                bounds[k, end] = distinct[end]
    return Columns(constant, _originals(values, constant), bounds, tuple(support))


def check_columns(table: Matrix, bounds: Floats) -> None:
    if len(table.values) < 2:
        raise ValueError("X has 1 sample; a graph needs at least 2 rows, and usually 30 or more.")
    for name, column, (low, high) in zip(table.names, table.values.T, bounds, strict=True):
        if np.isnan(column).all():
            raise ValueError(f"Column {name!r} has no values at all; drop it.")
        for row in np.flatnonzero((column < low) | (column > high))[:1]:
            raise ValueError(
                f"Column {name!r} holds {column[row]:g} in row {row}, outside its bounds "
                f"({low:g}, {high:g}). Widen the bounds, or correct the value."
            )


def _collinear(values: Floats, candidates: Ints) -> Ints:
    complete = values[~np.isnan(values[:, candidates]).any(axis=1)]
    if not 2 < len(candidates) < len(complete) - 1:
        return candidates[:0]
    candidates = candidates[np.ptp(complete[:, candidates], axis=0) > 0]
    if not len(candidates):
        return candidates
    unit = _standardised(complete, candidates)
    spectrum, vectors = np.linalg.eigh(unit.T @ unit)
    return candidates[np.linalg.norm(vectors[:, spectrum < 1e-12], axis=1) > 1e-4]


def oddities(table: Matrix, columns: Columns) -> list[str]:
    """Sentences on columns that change how the graph should be read."""
    names, everyone = np.array(table.names, object), np.arange(len(table.names))
    notes = []
    if columns.constant.any():
        notes.append(f"Constant, and so without edges: {listing(names[columns.constant])}.")
    copies = np.flatnonzero(columns.original != everyone)
    for original in np.unique(columns.original[copies]):
        same = listing(names[copies[columns.original[copies] == original]])
        notes.append(
            f"{same} duplicates {names[original]!r} up to units, so it is joined to that column "
            "alone, and holding it fixed moves nothing else. Consider dropping it."
        )
    independent = everyone[~columns.constant & (columns.original == everyone)]
    if len(tied := _collinear(table.values, independent)):
        notes.append(
            f"Exactly collinear: {listing(names[tied])}. Each is fixed by the rest, which can hide "
            "its other edges and stall sampling. Consider dropping one."
        )
    return notes


def assumptions(table: Matrix, columns: Columns, given_bounds: Floats, r: int) -> list[str]:
    """Sentences on what the fit assumed."""
    names, missing = np.array(table.names, object), np.isnan(table.values)
    discrete = np.array([len(values) > 1 for values in columns.support])
    piled = (columns.bounds != given_bounds).any(axis=1) & ~discrete & ~columns.constant
    notes = []
    if missing.any():
        notes.append(
            f"{missing.sum()} cells are missing, in {listing(names[missing.any(axis=0)])}. Each "
            "variable is fitted on the rows where it is present; a missing predictor has its "
            "average effect."
        )
    if discrete.any():
        notes.append(
            f"Treated as discrete, so samples keep to the values seen: {listing(names[discrete])}."
        )
    if piled.any():
        notes.append(
            f"Many values sit at an end of the range, taken as a bound: {listing(names[piled])}."
        )
    most = np.max([(table.values == end).mean(axis=0) for end in columns.bounds.T], axis=0)
    if (rare := (1 - most < 5 / (r + 1)) & (most > 0.5) & ~columns.constant).any():
        notes.append(
            f"Nearly always at one value: {listing(names[rare])}. Few of the levels reach the "
            "other values, so edges may be missed and samples may stick; use more levels."
        )
    if len(missing) < _FEW_ROWS:
        notes.append(f"With only {len(missing)} rows, none but very strong edges can be found.")
    return notes
