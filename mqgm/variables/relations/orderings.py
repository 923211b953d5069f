"""Pairs of columns of which one is never below the other."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from mqgm._utils.types import Bools, Floats
from mqgm.variables.columns import Column
from mqgm.variables.relations.evidence import needed, some_rows
from mqgm.variables.relations.records import Ordering
from mqgm.variables.serial import persistence, rough_inflation

_FIRST_LOOK, _SECOND_LOOK = 40, 2000  # rows


def find_orderings(
    values: Floats, columns: Sequence[Column], free: Bools, implied: Bools, independent: bool
) -> list[Ordering]:
    """Those that every row keeps, although chance would have many break them.

    Chance is given three forms: the two columns are independent, their difference is normal, or
    the logarithm of their ratio is. An ordering that follows from two others is left out, and
    so are the pairs that are marked as ``implied``.
    """
    which = np.flatnonzero(free & [len(c.values) > 2 and not c.n_categories for c in columns])
    sample, bar = some_rows(values, _SECOND_LOOK)[:, which], needed(len(which) ** 2)
    first = sample[:_FIRST_LOOK]
    low, high = np.fmin.reduce(sample), np.fmax.reduce(sample)
    possible = ~(first[:, :, None] < first[:, None, :]).any(axis=0) & (low[:, None] < high)
    possible &= ~implied[np.ix_(which, which)]
    above, found = np.zeros_like(possible), {}
    for j, k in np.argwhere(possible).tolist():
        upper, lower = sample[:, j], sample[:, k]
        if (upper < lower).any():
            continue
        both = ~np.isnan(upper + lower)
        if both.sum() < bar:
            continue
        excess = values[:, which[j]] - values[:, which[k]]
        if (expected := _chance_to_break(upper[both], lower[both]) * len(excess)) < bar:
            continue
        seen = excess[~np.isnan(excess)]
        expected *= len(seen) / len(excess)
        if not independent:  # two series can stay apart for long
            expected /= float(rough_inflation(persistence(seen - seen.mean(), np.zeros(1, int))))
        if expected >= bar and seen.min() >= 0:
            above[j, k] = True
            found[j, k] = Ordering(int(which[j]), (int(which[k]),), not (excess == 0).any())
    above &= ~above.T
    direct = above & ~(1.0 * above @ above > 0)
    return [one for pair, one in found.items() if direct[pair]]


def _chance_to_break(upper: Floats, lower: Floats) -> float:
    differences = [upper - lower]
    if (positive := lower > 0).sum() > 2:
        differences.append(np.log(upper[positive] / lower[positive]))
    normal = (ndtr(-x.mean() / x.std()) if x.std() else 0.0 for x in differences)
    return float(min(np.searchsorted(np.sort(upper), lower).mean() / len(upper), *normal))
