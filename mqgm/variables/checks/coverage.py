"""Rows that are there twice, and pairs of columns that are never there together."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.notes import Note
from mqgm.variables.description import Description

_FEWEST_REPEATS, _SHARE_REPEATED = 5, 0.025
_BEYOND_CHANCE = 10
_BLOCK_CELLS = 2**22


def repeated_rows(table: Description) -> list[Note]:
    """Many different rows that each occur again, and not by chance.

    Where few values make rows agree by chance, many more pairs of rows agree in all columns but
    one. Such a pair counts for more, the likelier two rows are to agree in that column.
    """
    data, n = table.data, len(table.data.values)
    fewest = max(_FEWEST_REPEATS, _SHARE_REPEATED * n)
    if max(len(column.values) for column in table.columns) > n - fewest:
        return []
    own = np.arange(len(table.columns))
    free = ~table.constant & (table.original == own) & ~np.isin(own, list(table.derived))
    if free.sum() < 2:
        return []
    columns = [*data.values.T[free], *data.exog.T, data.subjects]

    def hashed(j: int, rows: Ints | slice) -> Ints:
        return pd.util.hash_array(pd.factorize(columns[j])[0][rows] * len(columns) + j)

    whole = sum((hashed(j, slice(None)) for j in range(len(columns))), np.zeros(n, np.uint64))
    distinct, first, counts = np.unique(whole, return_index=True, return_counts=True)
    chance, repeated = 0.0, np.count_nonzero(counts > 1)
    if repeated < fewest:
        return []
    for j in range(free.sum()):
        cells = hashed(j, first)
        agreeing = _equal_pairs(cells) / (len(cells) * (len(cells) - 1) / 2)
        chance += _equal_pairs(distinct - cells) * np.sqrt(agreeing)
        if repeated < _BEYOND_CHANCE * chance:
            return []
    return [Note("repeated rows", count=n - len(distinct), total=n)]


def _equal_pairs(keys: Ints) -> float:
    counts = np.unique(keys, return_counts=True)[1]
    return float(counts @ (counts - 1) / 2)


def never_together(values: Floats, names: Sequence[str]) -> list[Note]:
    """Pairs that no row holds. One of the two is then missing from half of the rows or more."""
    seen = ~np.isnan(values)
    sparse = np.flatnonzero(2 * seen.sum(axis=0) <= len(values))
    if not len(sparse):
        return []
    marks, is_sparse = seen.astype(np.float32), np.isin(np.arange(len(names)), sparse)
    first, ends = list[list[int]](), np.zeros(len(names), int)
    for some in np.array_split(sparse, len(sparse) * len(names) // _BLOCK_CELLS + 1):
        apart = marks[:, some].T @ marks == 0
        ends[some] += apart.sum(axis=1)
        ends += apart.sum(axis=0) * ~is_sparse
        pairs = zip(some.tolist(), apart.argmax(axis=1).tolist(), strict=True)
        first += map(sorted, compress(pairs, apart.any(axis=1)))
    if not first:
        return []
    (j, k), involved = min(first), [names[j] for j in np.flatnonzero(ends).tolist()]
    more = ends.sum() // 2 - 1
    return [Note("never together", involved, one=names[j], other=names[k], more=more)]
