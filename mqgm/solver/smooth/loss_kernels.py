"""The passes over the rows: the smoothed loss with its derivatives, and the Gram matrices."""

import numpy as np

from mqgm._utils.kernels import compiled, kernel
from mqgm._utils.types import Floats, Ints
from mqgm.solver.losses import MOST_PATTERNS

_CHUNK = 304  # rows at a time, so that the work array stays in the first cache
# Where each quantity of a chunk starts in the work array. The last two have a row per pattern.
_Y, _WEIGHT, _PER_WIDTH, _QUARTER_WIDTH, _FIT = (place * _CHUNK for place in range(5))
_SLOPE = _FIT + MOST_PATTERNS * _CHUNK
_END = _SLOPE + MOST_PATTERNS * _CHUNK

Rows = tuple[Floats, Floats, Floats]  # y (B, n), row weights (B, n), half-widths (B, n)
Working = tuple[Floats, Ints, Ints]  # the design (p, n), each working column, each response's first
# loss (B,), its gradients in the intercept (B, r) and coefficients (R, s), the intercept's
# curvature (B, r), and the slopes (B, s, n)
Derivatives = tuple[Floats, Floats, Floats, Floats, Floats]


@compiled(fastmath=True, error_model="numpy", forceinline=True, _nrt=False)
def _one_level(
    level: float, intercept: float, pattern: Floats, work: Floats, count: int
) -> tuple[float, float, float]:
    """Add a level's slopes to ``work``; return the sums of the loss, the slope and the curvature.

    For a residual u and t = clip(u / h, -1, 1), the slope is alpha - 1/2 + t / 2, and the loss is
    the slope times u, plus h (1 - t^2) / 4. All of the chunk's rows lie in one array, at fixed
    distances, so that the compiler can see that they do not overlap.
    """
    a, b, c, d, e = pattern[0], pattern[1], pattern[2], pattern[3], pattern[4]
    one, half = work.dtype.type(1), work.dtype.type(0.5)  # a literal would double the precision
    loss = total = curvature = one - one
    for i in range(count):
        u = work[_Y + i] - intercept - a * work[_FIT + i] - b * work[_FIT + _CHUNK + i]
        u -= c * work[_FIT + 2 * _CHUNK + i] + d * work[_FIT + 3 * _CHUNK + i]
        u -= e * work[_FIT + 4 * _CHUNK + i]
        weight, per_width = work[_WEIGHT + i], work[_PER_WIDTH + i]
        t = min(max(u * per_width, -one), one)
        slope, inside = weight * (level - half + half * t), weight * (one - t * t)
        loss += slope * u + inside * work[_QUARTER_WIDTH + i]
        total += slope
        curvature += inside * per_width
        work[_SLOPE + i] += a * slope
        work[_SLOPE + _CHUNK + i] += b * slope
        work[_SLOPE + 2 * _CHUNK + i] += c * slope
        work[_SLOPE + 3 * _CHUNK + i] += d * slope
        work[_SLOPE + 4 * _CHUNK + i] += e * slope
    # A parabolic window estimates the density more calmly.
    return float(loss), float(total), 0.75 * float(curvature)


def evaluate(
    responses: Ints,
    rows: Rows,
    working: Working,
    levels: Floats,
    patterns: Floats,
    point: tuple[Floats, Floats],
    movable: Floats,
    out: Derivatives,
) -> None:
    """Fill ``out`` at the fit  intercept + patterns @ coef' @ design, for some responses.

    ``point`` is the intercept and coef. The gradient is left at 0 where ``movable`` (R, s) is 0.
    """
    dtype = working[0].dtype  # all is computed in the design's precision
    padded = np.zeros((len(levels), MOST_PATTERNS), dtype)
    padded[:, : patterns.shape[1]] = patterns
    levels, intercept, coef = (np.asarray(x, dtype) for x in (levels, *point))
    work = np.empty(_END, dtype)
    _evaluate(responses, rows, working, levels, padded, intercept, coef, movable, out, work)


@compiled(fastmath=True, error_model="numpy", _nrt=False)
def _evaluate(
    responses: Ints,
    rows: Rows,
    working: Working,
    levels: Floats,
    patterns: Floats,
    intercept: Floats,
    coef: Floats,
    movable: Floats,
    out: Derivatives,
    work: Floats,
) -> None:
    y, weight, half_width = rows
    columns, column, first_row = working
    loss, level_gradient, gradient, curvature, slopes = out
    s, n = coef.shape[1], y.shape[1]
    for k in responses:
        loss[k] = 0.0
        for low in range(0, n, _CHUNK):
            count = _CHUNK if n - low > _CHUNK else n - low
            own_y, own_weight, width = y[k, low:], weight[k, low:], half_width[k, low:]
            for i in range(count):
                work[_Y + i], work[_WEIGHT + i] = own_y[i], own_weight[i]
                work[_PER_WIDTH + i], work[_QUARTER_WIDTH + i] = 1 / width[i], width[i] / 4
            for i in range(_FIT, _END):
                work[i] = 0.0
            for row in range(first_row[k], first_row[k + 1]):
                for p in range(s):
                    if coef[row, p] != 0:
                        fit, feature = work[_FIT + p * _CHUNK :], columns[column[row], low:]
                        factor = coef[row, p]
                        for i in range(count):
                            fit[i] += factor * feature[i]
            for level in range(len(levels)):
                if low == 0:
                    level_gradient[k, level] = curvature[k, level] = 0.0
                sums = _one_level(levels[level], intercept[k, level], patterns[level], work, count)
                loss[k] += sums[0]
                level_gradient[k, level] -= sums[1]
                curvature[k, level] += sums[2]
            for p in range(s):
                slope, kept = work[_SLOPE + p * _CHUNK :], slopes[k, p, low:]
                for i in range(count):
                    kept[i] = slope[i]
                for row in range(first_row[k], first_row[k + 1]):
                    if low == 0:
                        gradient[row, p] = 0.0
                    if movable[row, p]:
                        feature, total = columns[column[row], low:], work.dtype.type(0)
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
                for b in range(c):
                    products[a, b] += more[a, b]
        total = products[0, 0]  # the first column is the intercept's
        for a in range(c):
            means[first_row[k] + a] = products[0, a] / total
            for b in range(c):
                gram[a * c + b] = (products[a, b] - products[0, a] * products[0, b] / total) / total
