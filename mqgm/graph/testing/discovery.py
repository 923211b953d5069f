"""From the families' p-values to one for each pair, and from those to q-values."""

import numpy as np

from mqgm._utils.series import divided
from mqgm._utils.types import Floats
from mqgm.graph.testing.p_values import N_FAMILIES
from mqgm.graph.testing.tuning import Tuning

_CLEAR = 0.05  # the q-value at which a pair counts as an example of its family


def q_values(p: Floats, n_unlisted: int = 0) -> Floats:
    """Benjamini and Hochberg's adjusted p-values, if ``n_unlisted`` more tests have a p of 1.

    NaN is no test, and is not counted.
    """
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    ratios = np.minimum(p[order] * (len(order) + n_unlisted) / np.arange(1, len(order) + 1), 1)
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate(ratios[::-1])[::-1]
    return q


def first_weights(tuning: Tuning) -> Floats:
    """(families, 1)"""
    others = N_FAMILIES - 1
    return np.array([tuning.trend_weight, *[(1 - tuning.trend_weight) / others] * others])[:, None]


def simes(families: Floats, weights: Floats) -> Floats:
    """The least, over a pair's families, of p over the weight of those with no larger p."""
    weights = weights * ~np.isnan(families)
    least = np.full(families.shape[1], np.nan)
    for p in families:
        least = np.fmin(least, divided(p, ((families <= p) * weights).sum(axis=0)))
    return np.minimum(least * weights.sum(axis=0), 1)


def combine(families: Floats, tuning: Tuning, n_unlisted: int = 0) -> Floats:
    """(families, pairs) to (pairs,), with more weight on families that lead in other pairs.

    A pair has no say in its own weights, so its p-value stays valid.
    """
    weights = first_weights(tuning)
    clear = np.flatnonzero(q_values(simes(families, weights), n_unlisted) <= _CLEAR)
    leaders = np.nanargmin(families[:, clear] / weights, axis=0)
    others = np.tile(np.bincount(leaders, minlength=len(weights))[:, None], families.shape[1])
    others[leaders, clear] -= 1
    seen = (others + weights) / (others.sum(axis=0) + 1)
    return simes(families, weights + tuning.adaptation * (seen - weights))
