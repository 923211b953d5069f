"""The compiled inner loops.

They share one file because Numba's cache does not notice a change in a callee elsewhere.
"""

import numpy as np
from numba import njit

from mqgm._types import Floats, Ints
from mqgm.sampler.packing import Inversion, Predictors

# A chain is stopped long before it could overflow, so every number here is finite.
_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_inlined = njit(inline="always", fastmath=True, error_model="numpy")


@_inlined
def _segment(grid: Floats, start: int, stop: int, x: float) -> int:
    """The i in [start, stop - 2] whose segment grid[i], grid[i + 1] is nearest to x."""
    count = stop - start - 1
    while count > 1:
        half = count >> 1
        start += half * (grid[start + half] <= x)
        count -= half
    return start


@_inlined
def _sort(values: Floats, count: int) -> None:
    """Insertion sort of the first ``count`` values: fitted quantiles are nearly in order."""
    for i in range(1, count):
        value, j = values[i], i
        while j > 0 and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value


@_inlined
def _sorted_pair(quantiles: Floats, level: int) -> tuple[float, float]:
    """Entries ``level`` and ``level + 1`` of the sorted quantiles, which are overwritten."""
    highest, lowest = quantiles[0], quantiles[level + 1]
    for i in range(level + 1):
        highest = max(highest, quantiles[i])
    for i in range(level + 1, len(quantiles)):
        lowest = min(lowest, quantiles[i])
    if highest <= lowest:
        return highest, lowest
    # Only values between those two can be on the wrong side.
    count = 0
    for i in range(len(quantiles)):
        value = quantiles[i]
        quantiles[count] = value
        count += (lowest <= value) & (value <= highest)
        level -= value < lowest
    _sort(quantiles, count)
    return quantiles[level], quantiles[level + 1]


@_inlined
def _normal_above(score: float, rng: np.random.Generator) -> float:
    """A standard normal given that it exceeds ``score``.

    It takes 1 / P(exceeding) tries, and is needed with probability P(exceeding).
    """
    z = rng.standard_normal()
    while z < score:
        z = rng.standard_normal()
    return z


@_inlined
def _invert(quantiles: Floats, k: int, inversion: Inversion, rng: np.random.Generator) -> float:
    """Q(u) for a uniform u, where Q passes through the sorted quantiles, which are overwritten.

    Q is linear in u between levels, and linear in the normal quantile of u beyond them.
    """
    levels, scores, last = inversion.levels, inversion.scores, len(quantiles) - 1
    low, high = inversion.bounds[k, 0], inversion.bounds[k, 1]
    u = rng.random()
    if last == 0:
        x = quantiles[0]
    elif levels[0] <= u <= levels[last]:
        level = _segment(levels, 0, last + 1, u)
        below, above = _sorted_pair(quantiles, level)
        below, above = min(max(below, low), high), min(max(above, low), high)
        share = (u - levels[level]) / (levels[level + 1] - levels[level])
        if inversion.interpolate:
            x = below + share * (above - below)
        else:
            x = below if share < 0.5 else above
    else:
        _sort(quantiles, last + 1)
        if u < levels[0]:
            end, anchor, side = 0, inversion.lower_anchor, -1.0
        else:
            end, anchor, side = last, inversion.upper_anchor, 1.0
        x = min(max(quantiles[end], low), high)
        if inversion.interpolate:
            slope = (x - min(max(quantiles[anchor], low), high)) / (scores[end] - scores[anchor])
            x += slope * (side * _normal_above(side * scores[end], rng) - scores[end])
    x = min(max(x, low), high)

    support = inversion.support
    start, stop = inversion.support_start[k], inversion.support_start[k + 1]
    if stop > start:
        i = _segment(support, start, stop, x)
        j = min(i + 1, stop - 1)
        x = support[i] if x - support[i] <= support[j] - x else support[j]
    return x


@_inlined
def _set_features(features: Floats, j: int, x: float, predictors: Predictors) -> None:
    """Write the features of x into variable j's block of the running feature vector."""
    knots, table, first_knot = predictors.knots, predictors.table, predictors.knot_start[j]
    left = _segment(knots, first_knot, predictors.knot_start[j + 1], x)
    share = (x - knots[left]) / (knots[left + 1] - knots[left])
    if not predictors.extrapolate[j]:
        share = min(max(share, 0.0), 1.0)
    first = predictors.feature_start[j]
    width = predictors.feature_start[j + 1] - first
    row = predictors.table_start[j] + (left - first_knot) * width
    for i in range(width):
        features[first + i] = table[row + i] + share * (table[row + width + i] - table[row + i])


@_inlined
def _set_quantiles(
    quantiles: Floats, k: int, offsets: Floats, features: Floats, predictors: Predictors
) -> None:
    """quantiles = offsets[k] + sum over variable k's rows of features[column[row]] coef[row]."""
    coef, column = predictors.coef, predictors.column
    for level in range(len(quantiles)):
        quantiles[level] = offsets[k, level]
    for row in range(predictors.row_start[k], predictors.row_start[k + 1], 4):
        a, b = features[column[row]], features[column[row + 1]]
        c, d = features[column[row + 2]], features[column[row + 3]]
        for level in range(len(quantiles)):
            quantiles[level] += (
                a * coef[row, level]
                + b * coef[row + 1, level]
                + c * coef[row + 2, level]
                + d * coef[row + 3, level]
            )


@_kernel
def run_chain(
    kept: Floats,
    state: Floats,
    free: Ints,
    offsets: Floats,
    limits: Floats,
    burn_in: int,
    thin: int,
    predictors: Predictors,
    inversion: Inversion,
    rng: np.random.Generator,
) -> int:
    """Fill ``kept`` with every ``thin``-th pass over the free variables after ``burn_in``.

    Returns -1, or the first variable whose size exceeded its limit.
    """
    features = np.zeros(predictors.feature_start[-1] + 1)
    quantiles = np.empty(offsets.shape[1])
    for j in range(len(state)):
        _set_features(features, j, state[j], predictors)
    for sample in range(len(kept)):
        for _ in range(thin + burn_in * (sample == 0)):
            for k in free:
                _set_quantiles(quantiles, k, offsets, features, predictors)
                state[k] = _invert(quantiles, k, inversion, rng)
                if abs(state[k]) > limits[k]:
                    return k
                _set_features(features, k, state[k], predictors)
        for j in range(len(state)):
            kept[sample, j] = state[j]
    return -1


@_kernel
def invert_rows(
    quantiles: Floats, k: int, inversion: Inversion, rng: np.random.Generator
) -> Floats:
    """One draw of variable k for each row of ``quantiles``, which is overwritten."""
    draws = np.empty(len(quantiles))
    for i in range(len(quantiles)):
        draws[i] = _invert(quantiles[i], k, inversion, rng)
    return draws
