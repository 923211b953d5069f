"""The pinball loss with non-crossing: its value, its prox and the domain of its conjugate.

Arrays are (levels, rows), so that inner loops run over rows and vectorise.
"""

import numpy as np
from numba import njit

from mqgm._types import Floats

# Reordered sums let loops vectorise; NaN and infinity keep their meaning.
kernel = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")


@kernel
def sort_levels(values: Floats) -> None:
    """Project each column onto the nondecreasing cone, in place, by pooling adjacent violators."""
    r, n = values.shape
    first = np.zeros(n, np.int32)
    last = np.zeros(n, np.int32)
    for level in range(1, r):
        above, below, mark = values[level], values[level - 1], np.int32(level)
        for i in range(n):
            falls = above[i] < below[i]
            last[i] = mark if falls else last[i]
            first[i] = mark if falls & (first[i] == 0) else first[i]
    pool_start = np.empty(r, np.int64)
    for i in range(n):
        if first[i] == 0:
            continue
        for level in range(first[i]):
            pool_start[level] = level
        level = np.int64(first[i])
        while level <= last[i]:
            if values[level, i] >= values[level - 1, i]:
                pool_start[level] = level
                level += 1
                continue
            low, high, total = level, level + 1, np.float64(values[level, i])
            while True:
                if low > 0 and values[low - 1, i] * (high - low) > total:
                    start = pool_start[low - 1]
                    total += values[low - 1, i] * (low - start)
                    low = start
                elif high < r and values[high, i] * (high - low) < total:
                    total += values[high, i]
                    high += 1
                else:
                    break
            mean = total / (high - low)
            for member in range(low, high):
                values[member, i] = mean
            pool_start[high - 1] = low
            level = high


@kernel
def tilt(state: Floats, step: Floats, levels: Floats, ordered: bool, out: Floats) -> None:
    """out = A = isotonic(state + step * alpha), the first half of the prox.

    The prox of loss and non-crossing together is then A - clip(A - y, 0, step).
    """
    for level in range(len(levels)):
        source, target, alpha = state[level], out[level], levels[level]
        for i in range(len(step)):
            target[i] = source[i] + step[i] * alpha
    if ordered:
        sort_levels(out)


@kernel
def prox(
    state: Floats, y: Floats, step: Floats, levels: Floats, ordered: bool, z: Floats, move: Floats
) -> None:
    """z = prox(state), and move = z - state, summed so that a large state cancels exactly."""
    tilt(state, step, levels, ordered, z)
    zero = state.dtype.type(0)
    for level in range(len(levels)):
        source, point, moved, alpha = state[level], z[level], move[level], levels[level]
        for i in range(len(y)):
            cut = min(max(point[i] - y[i], zero), step[i])
            pooled = point[i] - (source[i] + step[i] * alpha)
            moved[i] = step[i] * alpha - cut + pooled
            point[i] -= cut


@kernel
def uncrossing_shift(fit: Floats, ones: Floats) -> Floats:
    """The least spreading of the intercepts about the middle level that removes all crossing."""
    r, n = fit.shape
    shift = np.zeros(r)
    fall = np.empty(n, fit.dtype)
    for level in range(1, r):
        above, below = fit[level], fit[level - 1]
        for i in range(n):
            fall[i] = (below[i] - above[i]) / ones[i]
        worst = 0.0
        for i in range(n):
            if fall[i] > worst:
                worst = fall[i]
        shift[level] = shift[level - 1] + worst
    middle = shift[r // 2]
    for level in range(r):
        shift[level] -= middle
    return shift


@kernel
def pinball(fit: Floats, shift: Floats, y: Floats, weight: Floats, levels: Floats) -> float:
    """Sum of weight * pinball(y - fit - shift)."""
    total = 0.0
    for level in range(len(levels)):
        row, alpha, offset = fit[level], levels[level], shift[level]
        for i in range(len(y)):
            residual = y[i] - row[i] - offset
            total += weight[i] * residual * (alpha - (1.0 if residual < 0 else 0.0))
    return total


@kernel
def gauge(dual: Floats, weight: Floats, levels: Floats, ordered: bool) -> float:
    """The least g >= 1 for which dual / g lies in the domain of the loss's conjugate.

    That domain is alpha - 1 <= u <= alpha. Non-crossing widens it to the same inequalities
    summed: the upper ones from the lowest level up, the lower ones from the highest level down.
    """
    r, n = dual.shape
    worst = np.ones(n)
    rising, falling = np.zeros(n), np.zeros(n)
    carry = 1.0 if ordered else 0.0
    upper = lower = 0.0
    for level in range(r):
        upper = carry * upper + levels[level]
        lower = carry * lower + 1 - levels[r - 1 - level]
        from_below, from_above = dual[level], dual[r - 1 - level]
        per_upper, per_lower = 1 / upper, 1 / lower
        for i in range(n):
            rising[i] = carry * rising[i] + from_below[i]
            falling[i] = carry * falling[i] - from_above[i]
            worst[i] = max(worst[i], max(rising[i] * per_upper, falling[i] * per_lower))
    largest = 1.0
    for i in range(n):
        if weight[i] > 0:
            largest = max(largest, worst[i])
    return largest


def constant_fit(y: Floats, weight: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The sample quantiles (r,) and a dual (r, n) that proves them optimal; ties share equally."""
    seen = weight > 0
    quantiles = np.quantile(y[seen], levels, method="inverted_cdf")
    below = (y < quantiles[:, None]) & seen
    tied = (y == quantiles[:, None]) & seen
    share = (levels * seen.sum() - below.sum(axis=1)) / tied.sum(axis=1)
    return quantiles, levels[:, None] * seen - below - tied * share[:, None]
