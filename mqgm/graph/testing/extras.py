"""Series for what smooth curves of single columns miss: products of two, and steps.

Whatever two variables share and a test does not hold fixed would pass for an edge between them.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.standardised import Standardised
from mqgm.terms.products import centred_products, promising_products, searches_all
from mqgm.terms.stepwise import significant

# A pair of columns brings all products of so many of their series, from so many rows on.
_SIDES = {0: 2, 500: 3, 10_000: 4}
_MOST_LEADING = 8  # picks, whose columns are tried with every trend
_MOST_PAIRS = 2  # for one residual at a time
MOST_CATEGORIES = 6  # with more, only the category that was found enters
_STEP_SCORE = 0.6  # Kolmogorov's statistic, which is small after a curve has been fitted
_FEWEST_FOR_STEP = 10  # rows on either side


class Extra(NamedTuple):
    """The product of two series, or with a ``cut``, whether the first is above it."""

    first: int
    second: int
    cut: float | None = None


def promising(
    features: Standardised, usable: Bools, picks: Ints, weighted: Floats
) -> Iterator[list[Extra]]:
    """Blocks of extras that may explain a residual, which comes times its weights; best first."""
    owner, owners = features.owner, features.owners
    usable = usable & (owners[:, 0] == owners[:, 1])
    is_trend = usable & (features.slot == 0)
    strongest = picks[:_MOST_LEADING]
    leading = np.isin(owner, owners[strongest]) & ~features.unordered[owner]
    leading &= (features.slot < 2) | features.is_step
    leading[strongest] = True
    leading &= usable
    if searches_all(int(is_trend.sum()), len(weighted)):
        leading |= is_trend
    first, second = np.flatnonzero(leading), np.flatnonzero(leading | is_trend)
    threshold = significant(len(first) * len(second))
    pairs = promising_products(features.plain, owner, first, second, weighted, threshold)
    curved = strongest[(features.slot[strongest] > 0) & ~features.is_extra[strongest]]
    for trend in np.unique(features.first[owner[curved]]).tolist():
        if not features.unordered[owner[trend]]:
            yield _step(features.series[trend], features.order_of(trend), weighted, trend)
    for a, b in pairs[:_MOST_PAIRS].tolist():
        block = [(a, b), *product(_side(features, a), _side(features, b))]
        yield [Extra(min(pair), max(pair)) for pair in block]


def _side(features: Standardised, series: int) -> list[int]:
    column = features.owner[series]
    start, count = int(features.first[column]), int(features.counts[column])
    if features.is_step[series] or (features.unordered[column] and count > MOST_CATEGORIES):
        return [series]
    if not features.unordered[column]:
        count = min(count, max(m for rows, m in _SIDES.items() if len(features.weights) >= rows))
    return list(range(start, start + count))


def _step(trend: Floats, order: Ints, weighted: Floats, series: int) -> list[Extra]:
    """A smooth fit to a step leaves a sawtooth, whose running sum peaks at the step (CUSUM)."""
    x, sums = trend[order], np.abs(np.cumsum(weighted[order]))
    sums[:-1] *= x[1:] > x[:-1]
    sums[:_FEWEST_FOR_STEP] = sums[-_FEWEST_FOR_STEP:] = 0
    at = sums.argmax()
    clear = sums[at] > _STEP_SCORE * np.linalg.norm(weighted)
    return [Extra(series, series, float(x[at]))] if clear else []


def with_extras(features: Standardised, extras: list[Extra]) -> Standardised:
    """Centred and at unit variance, and 0 where a factor is missing."""
    pairs = np.array([extra[:2] for extra in extras])
    values = centred_products(features.plain, pairs)[0]
    for own, extra in zip(values, extras, strict=True):
        if extra.cut is not None:
            own[:] = features.series[extra.first] > extra.cut
    owners = features.owner[pairs]
    seen = features.observed[owners].all(axis=1)
    shares = (seen * features.weights).astype(np.float32)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-30)
    values = (values - np.vecdot(values, shares)[:, None]) * seen
    values /= np.sqrt(np.vecdot(values * values, shares) + 1e-12)[:, None]
    return features.extended(values, owners)
