"""Series for what smooth curves of single columns miss: products of two, and steps.

Whatever two variables share and a test does not hold fixed would pass for an edge between them.
"""

from collections.abc import Iterator
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.standardised import Standardised
from mqgm.terms.products import (
    best_partners,
    centred_products,
    partner_scores,
    promising_products,
    searches_all,
)
from mqgm.terms.stepwise import significant

# A pair of columns brings all products of so many of their series, from so many rows on.
_SIDES = {0: 2, 500: 3, 10_000: 4}
_MOST_LEADING = 8  # picks, whose columns are tried with every trend
_MOST_PAIRS = 2  # for one residual at a time
_MOST_EXTRAS = 12  # in one round, besides those that were found; more in a wide table
_MOST_CATEGORIES = 6  # with more, only the category that was found enters
_STEP_SCORE = 0.6  # Kolmogorov's statistic, which is small after a curve has been fitted
_FEWEST_FOR_STEP = 10  # rows on either side


class Extra(NamedTuple):
    """The product of two series, or with a ``cut``, whether the first is above it."""

    first: int
    second: int
    cut: float | None = None


def has_few_categories(features: Standardised, columns: Ints) -> Bools:
    return features.counts[columns] * features.unordered[columns] <= _MOST_CATEGORIES


def promising(
    features: Standardised, usable: Bools, picks: list[Ints], weighted: Floats
) -> list[list[list[Extra]]]:
    """For each of B residuals, blocks of extras that may explain it; best first.

    The residuals come times their weights, and ``usable`` is (B, columns).
    """
    matrix, owner, trends = features.plain, features.owner, features.trends
    strongest = [own[:_MOST_LEADING] for own in picks]
    leading = [_leading(features, *own) for own in zip(usable, strongest, strict=True)]
    open_trends = usable[:, owner[trends]]
    whole = [searches_all(count, weighted.shape[1]) for count in open_trends.sum(axis=1).tolist()]
    partners = None if all(whole) else partner_scores(matrix, leading, trends, weighted)
    found = []
    for b, first in enumerate(leading):
        own = trends[open_trends[b]]
        count = len(own) + int(np.count_nonzero(features.slot[first]))
        if whole[b] or partners is None:
            first = second = _union(first, own)
        else:
            second = _union(first, best_partners(owner, first, own, partners[b, open_trends[b]]))
        threshold = significant(len(first) * count)
        pairs = promising_products(matrix, owner, first, second, weighted[b], threshold)
        found.append(list(filter(None, _blocks(features, strongest[b], pairs, weighted[b]))))
    return found


def most_promising(
    features: Standardised, found: list[list[list[Extra]]], known: frozenset[Extra]
) -> list[Extra]:
    """The new extras of one round. Each residual's best block comes before any one's second."""
    ranked = [block for row in zip_longest(*found) for block in row if block]
    new = dict.fromkeys(block[0] for block in ranked if block[0] not in known)
    room = len(new) + max(_MOST_EXTRAS, features.first[-1] // 12)
    for block in ranked:
        if len(new) < room:
            new |= dict.fromkeys(extra for extra in block if extra not in known)
    return list(new)


def _leading(features: Standardised, usable: Bools, strongest: Ints) -> Ints:
    """The picks, and the trends, bends and steps of their ordered columns; but no product."""
    columns = features.owners[strongest].ravel()
    own = np.array(features.series_of(columns[~features.unordered[columns]].tolist()), int)
    own = _union(own[(features.slot[own] < 2) | features.is_step[own]], strongest)
    first, second = features.owners[own].T
    return own[usable[first] & (first == second)]


def _union(first: Ints, second: Ints) -> Ints:
    """For a few numbers, this takes a tenth of the time of ``np.union1d``."""
    return np.array(sorted({*first.tolist(), *second.tolist()}), int)


def _blocks(
    features: Standardised, strongest: Ints, pairs: Ints, weighted: Floats
) -> Iterator[list[Extra]]:
    owner = features.owner
    curved = strongest[(features.slot[strongest] > 0) & ~features.is_extra[strongest]]
    for trend in sorted(set(features.first[owner[curved]].tolist())):
        if not features.unordered[owner[trend]]:
            yield _step(features.series[trend], features.order_of(trend), weighted, trend)
    for a, b in pairs[:_MOST_PAIRS].tolist():
        block = [(a, b), *product(_side(features, a), _side(features, b))]
        yield [Extra(min(pair), max(pair)) for pair in block]


def _side(features: Standardised, series: int) -> list[int]:
    column = features.owner[series]
    start, count = int(features.first[column]), int(features.counts[column])
    if features.is_step[series] or (features.unordered[column] and count > _MOST_CATEGORIES):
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
