"""Choose rows for a check, in a way that respects time."""

import numpy as np

from mqgm._utils.types import Ints
from mqgm.tables.recipe import Recipe

HELD_OUT_SHARE = 0.25


def limit_rows(n_rows: int, most: int, recipe: Recipe, seed: int) -> Ints:
    """At most ``most`` rows, in order: the latest if rows follow time, else a random choice."""
    if recipe.ordered or n_rows <= most:
        return np.arange(max(n_rows - most, 0), n_rows)
    return np.sort(np.random.default_rng(seed).choice(n_rows, most, replace=False))


def split_rows(rows: Ints, recipe: Recipe, seed: int) -> tuple[Ints, Ints]:
    """Training and held-out rows.

    In time, the held-out rows come last, after a gap as long as the lags.
    """
    if not recipe.ordered:
        rows = np.random.default_rng(seed).permutation(rows)
    cut = len(rows) - round(HELD_OUT_SHARE * len(rows))
    return np.sort(rows[: max(cut - recipe.lags, 0)]), np.sort(rows[cut:])
