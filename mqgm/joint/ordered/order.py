"""Which column comes after which."""

import numpy as np

from mqgm._utils.types import Ints
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.margins.fitting import Margins

FEW_GAPS = 0.02  # of a column's cells; for so few, a normal approximation will do


def many_gaps(data: Dataset) -> bool:
    return bool(np.isnan(data.values).mean(axis=0).max() > FEW_GAPS)


def exact_copies(table: Description) -> Ints:
    """For each column, the one of the same lag whose very values it repeats, or else itself."""
    data, own = table.data, np.arange(len(table.original))
    originals, d = own.copy(), data.d
    for k in np.flatnonzero(table.original != own):
        j = table.original[k]
        allowed = j // d == k // d and (k >= d or (data.allowed[k, j] and data.allowed[j, k]))
        if allowed and np.array_equal(data.values[:, k], data.values[:, j], equal_nan=True):
            originals[k] = j
    return originals


def choose_order(data: Dataset, margins: tuple[Margins, ...]) -> Ints:
    """Older columns first; then those with fewer gaps; then those with fewer distinct values."""
    p, gaps = len(margins), np.isnan(data.values).mean(axis=0)
    distinct = np.array([0 if c.n_categories else c.n_distinct for c in margins])
    return np.lexsort((distinct, gaps * (gaps > FEW_GAPS), -(np.arange(p) // data.d)))
