"""The compiled inner loops of a Gibbs chain."""

from typing import Any

import numpy as np

from mqgm._utils.kernels import compiled
from mqgm._utils.types import Floats, Ints
from mqgm.joint.gibbs.packing import Inversion, PackedEffects

# A chain is stopped long before it could overflow, so fastmath meets only finite numbers. Nothing
# here allocates, and counting references (Numba's runtime) would take a third of the time.
_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "_nrt": False}
_kernel = compiled(**_OPTIONS)
_inlined = compiled(forceinline=True, **_OPTIONS)


@_inlined
def _segment(grid: Floats, start: int, stop: int, x: float) -> int:
    """The i in [start, stop - 2] whose segment grid[i], grid[i + 1] is nearest to x.

    It counts three probes a round: bisection compiles to branches that no processor can predict.
    """
    last, step = max(stop - 2, start), 1
    while 4 * step <= last - start:
        step *= 4
    while step:
        passed = 0
        for probe in range(1, 4):
            passed += grid[np.uint64(min(start + probe * step, last))] <= x
        start = min(start + passed * step, last)
        step >>= 2
    return start


@_inlined
def _sort(values: Floats, first: int, stop: int) -> None:
    """Insertion sort of ``values[first:stop]``: fitted quantiles are nearly in order."""
    for i in range(first + 1, stop):
        value, j = values[i], i
        while j > first and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value


@_inlined
def _locate(u: float, inversion: Inversion) -> tuple[int, int, int]:
    """The level just below u, and the range of levels whose quantiles a draw at u needs.

    For a uniform u, Q(u) follows the sorted curve whether or not Q is in order. On a fine grid
    that is close to the curve through the sorted quantiles, so the nearby levels are enough.
    """
    levels = inversion.levels
    level = _segment(levels, 0, len(levels), u)
    if not inversion.fine:
        return level, 0, len(levels)
    if u < levels[0]:
        return level, 0, inversion.lower_inner + 1
    if u > levels[-1]:
        return level, inversion.upper_inner, len(levels)
    return level, level, level + 2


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
def _invert(
    quantiles: Floats, u: float, level: int, k: int, inversion: Inversion, rng: np.random.Generator
) -> float:
    """Variable k's Q(u), where Q passes through the quantiles, clipped to the bounds.

    Q is linear in u between levels, and linear in the normal quantile of u beyond them.
    """
    levels, scores, last = inversion.levels, inversion.scores, len(quantiles) - 1
    low, high = inversion.bounds[k, 0], inversion.bounds[k, 1]
    if last == 0:
        x = quantiles[0]
    elif levels[0] <= u <= levels[last]:
        below = min(max(quantiles[level], low), high)
        above = min(max(quantiles[level + 1], low), high)
        share = (u - levels[level]) / (levels[level + 1] - levels[level])
        if inversion.interpolate:
            x = below + share * (above - below)
        else:
            x = below if share < 0.5 else above
    else:
        if u < levels[0]:
            end, inner, side = 0, inversion.lower_inner, -1.0
        else:
            end, inner, side = last, inversion.upper_inner, 1.0
        x = min(max(quantiles[end], low), high)
        if inversion.interpolate:
            slope = (x - min(max(quantiles[inner], low), high)) / (scores[end] - scores[inner])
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
def _set_features(features: Floats, j: int, x: float, predictors: PackedEffects) -> None:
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
def _effect(row: int, features: Floats, predictors: PackedEffects) -> float:
    """The product of one sparse row of coefficients with the feature vector."""
    coef, column, start = predictors.coef, predictors.column, predictors.row_start
    total = 0.0
    for term in range(start[row], start[row + 1]):
        total += coef[term] * features[column[term]]
    return total


@_kernel
def run_chain(
    kept: Floats,
    state: Floats,
    free: Ints,
    offsets: Floats,
    limits: Floats,
    scratch: tuple[Floats, Floats],
    burn_in: int,
    thin: int,
    predictors: PackedEffects,
    inversion: Inversion,
    rng: np.random.Generator,
) -> int:
    """Fill ``kept`` with every ``thin``-th pass over the free variables after ``burn_in``.

    ``scratch`` has room for the feature vector and for one variable's quantiles.
    Returns -1, or the first variable whose size exceeded its limit.
    """
    features, quantiles = scratch
    r = len(quantiles)
    for j in range(len(state)):
        _set_features(features, j, state[j], predictors)
    for sample in range(len(kept)):
        for _ in range(thin + burn_in * (sample == 0)):
            for k in free:
                u = rng.random()
                level, first, stop = _locate(u, inversion)
                for i in range(first, stop):
                    quantiles[i] = offsets[k, i] + _effect(k * r + i, features, predictors)
                _sort(quantiles, first, stop)
                state[k] = _invert(quantiles, u, level, k, inversion, rng)
                if abs(state[k]) > limits[k]:
                    return k
                _set_features(features, k, state[k], predictors)
        for j in range(len(state)):
            kept[sample, j] = state[j]
    return -1
