"""Which column comes after which."""

import numpy as np

from mqgm._utils.types import Ints
from mqgm.joint.ordered.profiles import Profile
from mqgm.variables.dataset import Dataset

_FEW_GAPS = 0.02


def find_originals(data: Dataset) -> Ints:
    """For each column, the first of the same lag that it repeats exactly, or else itself."""
    originals = np.arange(data.values.shape[1])
    first: dict[tuple[int, int], int] = {}
    for k, column in enumerate(data.values.T):
        j = first.setdefault((k // data.d, hash(column.tobytes())), k)
        same = j != k and np.array_equal(column, data.values[:, j], equal_nan=True)
        if (
            same
            and len(column) > 2
            and (k >= data.d or (data.allowed[k, j] and data.allowed[j, k]))
        ):
            originals[k] = j
    return originals


def choose_order(data: Dataset, profiles: tuple[Profile, ...]) -> Ints:
    """Older columns first; then those with fewer gaps; then those with fewer distinct values."""
    p, gaps = len(profiles), np.isnan(data.values).mean(axis=0)
    distinct = np.array([0 if c.features.n_categories else c.n_distinct for c in profiles])
    return np.lexsort((distinct, gaps * (gaps > _FEW_GAPS), -(np.arange(p) // data.d)))
