"""From a checked table and the arguments about its rows to the ``Dataset`` that is fitted."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.notes import Note
from mqgm.tables.timeline import Timeline, column_names
from mqgm.variables.dataset import Dataset
from mqgm.variables.inputs import Matrix
from mqgm.variables.labels import Labels
from mqgm.variables.pair_set import PairSet, both_ways

Pairs = Collection[tuple[int, int]]


def count_categories(labels: Mapping[int, Labels], d: int, lags: int) -> Ints:
    """``Dataset.n_categories``."""
    return np.tile([labels[j].n_categories if j in labels else 0 for j in range(d)], lags + 1)


def rows_to_fit(values: Floats, weights: Floats, line: Timeline, lags: int) -> Ints:
    """By subject and time. The other rows serve only as lags."""
    used = (weights > 0) & (line.steps >= lags)
    if lags:
        used &= ~np.isnan(values).all(axis=1)
    if len(values) < 2:
        raise ValueError("X has 1 sample; a graph needs at least 2 rows, and usually 30 or more.")
    if used.sum() < 2:
        raise ValueError(Note("too few rows", count=used.sum(), total=len(values), lags=lags))
    if line.subjects.any() and np.bincount(line.subjects[used]).max() < 2:
        raise ValueError(Note("one row per subject"))
    return line.order[used[line.order]]


def check_values(table: Matrix, bounds: Floats, rows: Ints) -> None:
    """In the ``rows`` that are fitted, each column has a value, and none outside its bounds."""
    values = table.values[rows]
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for j in np.flatnonzero(~((bounds[:, 0] <= low) & (high <= bounds[:, 1])))[:1]:
        name, column, (least, most) = table.names[j], values[:, j], bounds[j]
        if np.isnan(low[j]):
            where = (
                "at all" if np.isnan(table.values[:, j]).all() else "in the rows that are fitted"
            )
            raise ValueError(f"Column {name!r} has no values {where}; drop it.")
        row = rows[(column < least) | (column > most)].min()
        raise ValueError(
            f"Column {name!r} holds {table.values[row, j]:g} in row {row}, outside its bounds "
            f"({least:g}, {most:g}). Widen the bounds, or correct the value."
        )


def with_seen_labels(table: Matrix, rows: Ints) -> Matrix:
    """Without the unordered categories that none of the ``rows`` has."""
    values, labels = table.values, dict(table.labels)
    for j, old in table.labels.items():
        seen = np.isin(np.arange(len(old.values)), table.values[rows, j])
        if old.n_categories and seen.any() and not seen.all():
            codes = np.append(np.where(seen, np.cumsum(seen) - 1, np.nan), np.nan)
            values = values.copy()
            values[:, j] = codes[np.nan_to_num(values[:, j], nan=-1).astype(int)]
            labels[j] = replace(old, values=tuple(old.values[i] for i in np.flatnonzero(seen)))
    return replace(table, values=values, labels=labels)


def build_dataset(
    table: Matrix,
    exog: Floats,
    weights: Floats,
    line: Timeline,
    rows: Ints,
    *,
    lags: int,
    bounds: Floats,
    required: Pairs,
    forbidden: Pairs,
) -> Dataset:
    """Lagged copies share their variable's bounds, and a forbidden pair's lags are forbidden."""
    d = len(table.names)
    barred = [both_ways(list(forbidden)) + np.array([0, lag * d]) for lag in range(lags + 1)]
    barred.append(np.column_stack([np.arange(d)] * 2))
    whole = Dataset(
        values=line.with_lags(table.values, lags),
        names=column_names(table.names, lags),
        d=d,
        n_categories=count_categories(table.labels, d, lags),
        exog=exog,
        weights=weights,
        subjects=line.subjects,
        bounds=np.tile(bounds, (lags + 1, 1)),
        allowed_pairs=PairSet((d, d * (lags + 1)), np.vstack(barred), inverted=True),
        required_pairs=PairSet((d, d), np.unique(both_ways(list(required)), axis=0)),
    )
    return whole.take(rows)
