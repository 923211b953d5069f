"""The pinball loss with non-crossing: its value, its prox and the domain of its conjugate.

Arrays are (levels, rows), so that inner loops run over rows and vectorise.
"""

import numpy as np

from mqgm._utils.kernels import kernel
from mqgm._utils.robust import weighted_quantiles
from mqgm._utils.types import Floats


@kernel
def prox(
    state: Floats, y: Floats, step: Floats, levels: Floats, metric: Floats, ordered: bool, z: Floats
) -> None:
    """z = argmin  step * pinball(y - z) + metric / 2 (z - state)^2, in order if ``ordered``.

    Alone, a level gives z = clip(y, high - step / metric, high), where high = state +
    step * alpha / metric. Levels that then cross are pooled, and a pool obeys the same formula in
    its sums. So one prox serves both the loss and non-crossing.
    """
    r, n = state.shape
    first, last = np.zeros(n, np.int32), np.zeros(n, np.int32)
    for level in range(r):
        source, point = state[level], z[level]
        up = state.dtype.type(levels[level] / metric[level])
        down = state.dtype.type((levels[level] - 1) / metric[level])
        for i in range(n):
            point[i] = min(max(y[i], source[i] + down * step[i]), source[i] + up * step[i])
        if ordered and level > 0:
            below, mark = z[level - 1], np.int32(level)
            for i in range(n):
                falls = point[i] < below[i]
                last[i] = mark if falls else last[i]
                first[i] = mark if falls & (first[i] == 0) else first[i]

    # For the pool that ends at a level: where it starts, and its sums of pull and of metric.
    start, pulls, masses = np.empty(r, np.int64), np.empty(r), np.empty(r)
    for i in range(n):
        if first[i] == 0:
            continue
        level, own_step, own_y = int(first[i]), step[i], y[i]
        for earlier in range(r):
            start[earlier] = -1
        while level <= last[i]:
            if z[level, i] >= z[level - 1, i]:
                level += 1
                continue
            low, high, mass = level, level + 1, metric[level]
            pull = mass * state[level, i] + own_step * levels[level]
            value = np.float64(z[level, i])
            while True:
                if low > 0 and z[low - 1, i] > value:
                    low -= 1
                    if start[low] >= 0:
                        pull, mass, low = pull + pulls[low], mass + masses[low], start[low]
                    else:
                        pull += metric[low] * state[low, i] + own_step * levels[low]
                        mass += metric[low]
                elif high < r and z[high, i] < value:
                    pull += metric[high] * state[high, i] + own_step * levels[high]
                    mass += metric[high]
                    high += 1
                else:
                    break
                share = 1 / mass
                value = min(max(own_y, (pull - own_step * (high - low)) * share), pull * share)
            for member in range(low, high):
                z[member, i] = value
            start[high - 1], pulls[high - 1], masses[high - 1] = low, pull, mass
            level = high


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

    That domain is alpha - 1 <= u / weight <= alpha. Non-crossing widens it to the same inequalities
    summed: the upper ones from the lowest level up, the lower ones from the highest level down.
    """
    r, n = dual.shape
    worst = np.zeros(n)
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
            largest = max(largest, worst[i] / weight[i])
    return largest


def constant_fit(y: Floats, weight: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The sample quantiles (r,) and a dual (r, n) that proves them optimal; ties share equally."""
    quantiles = weighted_quantiles(y, weight, levels)
    below, tied = (y < quantiles[:, None]) * weight, (y == quantiles[:, None]) * weight
    share = (levels * weight.sum() - below.sum(axis=1)) / tied.sum(axis=1)
    return quantiles, levels[:, None] * weight - below - tied * share[:, None]
