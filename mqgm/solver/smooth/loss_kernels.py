"""The passes over the rows: the smoothed loss with its derivatives, and the Gram matrices."""

import numpy as np

from mqgm._utils.kernels import kernel
from mqgm._utils.types import Floats, Ints

_CHUNK = 512  # rows at a time, so that every work array stays in the first cache

Rows = tuple[Floats, Floats, Floats]  # y (B, n), row weights (B, n), half-widths (B, n)
Working = tuple[Floats, Ints, Ints]  # the design (p, n), each working column, each response's first
# loss (B,), its gradients in the intercept (B, r) and coefficients (R, s), the intercept's
# curvature (B, r), and the slopes (B, s, n)
Derivatives = tuple[Floats, Floats, Floats, Floats, Floats]


@kernel
def _add(target: Floats, factor: float, source: Floats, count: int) -> None:
    for i in range(count):
        target[i] += factor * source[i]


@kernel
def _one_level(
    residual: Floats, level: float, weight: Floats, inverse_width: Floats, count: int
) -> tuple[float, float, float]:
    """Replace residuals by slopes, and return the sums of the loss, the slope and the curvature.

    With t = clip(u / h, -1, 1), the slope is alpha - 1/2 + t / 2, and the loss is the slope times
    u, plus h (1 - t^2) / 4.
    """
    loss = total = curvature = 0.0
    for i in range(count):
        u, per_width = residual[i], inverse_width[i]
        t = min(max(u * per_width, -1.0), 1.0)
        slope, inside = weight[i] * (level - 0.5 + 0.5 * t), weight[i] * (1 - t * t)
        loss += slope * u + 0.25 * inside / per_width
        total += slope
        curvature += inside * per_width
        residual[i] = slope
    return loss, total, 0.75 * curvature  # a parabolic window estimates the density more calmly


@kernel
def evaluate(
    responses: Ints,
    rows: Rows,
    working: Working,
    levels: Floats,
    patterns: Floats,
    intercept: Floats,
    coef: Floats,
    movable: Floats,
    out: Derivatives,
) -> None:
    """Fill ``out`` at the fit  intercept + patterns @ coef' @ design, for some responses.

    The gradient is left at 0 where ``movable`` (R, s) is 0.
    """
    y, weight, half_width = rows
    columns, column, first_row = working
    loss, level_gradient, gradient, curvature, slopes = out
    (r, s), n = patterns.shape, y.shape[1]
    fit, back = np.empty((s, _CHUNK)), np.empty((s, _CHUNK))
    residual, inverse_width, used = np.empty(_CHUNK), np.empty(_CHUNK), np.empty(s, np.bool_)
    for k in responses:
        own = range(first_row[k], first_row[k + 1])
        loss[k] = 0.0
        for level in range(r):
            level_gradient[k, level] = curvature[k, level] = 0.0
        for p in range(s):
            used[p] = False
            for row in own:
                gradient[row, p] = 0.0
                used[p] |= coef[row, p] != 0
        for low in range(0, n, _CHUNK):
            count, response, width = min(_CHUNK, n - low), y[k, low:], half_width[k, low:]
            for i in range(count):
                inverse_width[i] = 1 / width[i]
            for p in range(s):
                for i in range(count):
                    fit[p, i] = back[p, i] = 0.0
                for row in own:
                    if coef[row, p] != 0:
                        _add(fit[p], coef[row, p], columns[column[row], low:], count)
            for level in range(r):
                offset = intercept[k, level]
                for i in range(count):
                    residual[i] = response[i] - offset
                for p in range(s):
                    if used[p]:
                        _add(residual, -patterns[level, p], fit[p], count)
                sums = _one_level(residual, levels[level], weight[k, low:], inverse_width, count)
                loss[k] += sums[0]
                level_gradient[k, level] -= sums[1]
                curvature[k, level] += sums[2]
                for p in range(s):
                    _add(back[p], patterns[level, p], residual, count)
            for p in range(s):
                slope, kept = back[p], slopes[k, p, low:]
                for i in range(count):
                    kept[i] = slope[i]
                for row in own:
                    if movable[row, p]:
                        feature, total = columns[column[row], low:], 0.0
                        for i in range(count):
                            total += feature[i] * slope[i]
                        gradient[row, p] -= total


@kernel
def fill_grams(
    responses: Ints, rows: Rows, working: Working, first_entry: Ints, grams: Floats, means: Floats
) -> None:
    """Each response's covariance of its working columns, flat, and their means.

    A row counts by weight / half-width, which is how the loss's curvature differs between rows.
    """
    _, weight, half_width = rows
    columns, column, first_row = working
    n = weight.shape[1]
    for k in responses:
        own = column[first_row[k] : first_row[k + 1]]
        c, gram = len(own), grams[first_entry[k] : first_entry[k + 1]]
        products = np.zeros((c, c))
        for low in range(0, n, _CHUNK):
            count = min(_CHUNK, n - low)
            root, chunk = np.empty(count), np.empty((c, count))
            for i in range(count):
                root[i] = np.sqrt(weight[k, low + i] / half_width[k, low + i])
            for a in range(c):
                feature, scaled = columns[own[a], low:], chunk[a]
                for i in range(count):
                    scaled[i] = feature[i] * root[i]
            more = np.dot(chunk, chunk.T)
            for a in range(c):
                _add(products[a], 1.0, more[a], c)
        total = products[0, 0]  # the first column is the intercept's
        for a in range(c):
            means[first_row[k] + a] = products[0, a] / total
            for b in range(c):
                gram[a * c + b] = (products[a, b] - products[0, a] * products[0, b] / total) / total
