"""How much a search looks at, and how unlikely by chance a relation has to be."""

import numpy as np

from mqgm._utils.types import Floats

MOST_COLUMNS = 300  # for the searches that compare every pair of columns
_FALSE_ALARM = 1e-3


def needed(n_candidates: float) -> float:
    """Minus the logarithm of the chance that one of so many candidates must beat (Bonferroni)."""
    return float(np.log(max(n_candidates, 1) / _FALSE_ALARM))


def some_rows(values: Floats, most: int) -> Floats:
    """Rows from all over the table, in an order that is random but always the same."""
    n = len(values)
    return values[np.random.default_rng(0).choice(n, min(n, most), replace=False)]
