"""A ridge for each block of a linear regression, chosen by marginal likelihood.

The coefficients of a block have the prior variance v sigma^2, which is a ridge of 1 / v. A block
either stands out and has a v of its own, or shares the v of its pool, which may be 0. So a sparse
truth gets a sparse fit, and many weak effects get a ridge regression. Everything is computed from
the Gram matrix, so the cost does not depend on the number of rows.
"""

from typing import NamedTuple

import numpy as np

from mqgm._utils.kernels import kernel
from mqgm._utils.types import Floats, Ints

NO_POOL = -1  # the block enters on its own, or not at all
ALWAYS = -2  # the block stays in, however weak
MANY = 4  # blocks that stand out; so many suggest a dense truth, of which they are only the tip
DENSE_EXTRA = 3.0  # is then added to the hurdle; with 0, real tables lose up to 3% of their gain
LEAST_HURDLE = 0.5  # the one that a block needs when most others are in already
_POOL_HURDLES = (3.0, 6.0)  # a pool has the blocks' hurdle, within these
_MOST_STEPS = 80
_SETTLED = 0.05  # in log v; the fit hardly feels such a change
_ROUGHLY = 0.4  # a block is compared with its pool once that has settled this far


class Shrinkage(NamedTuple):
    variance: Floats  # (G,): each block's v; 0 where it is left out
    coef: Floats  # (p,): the posterior mean
    noise: float  # sigma^2
    degrees: float  # of freedom that the fit used


def choose_ridges(
    gram: Floats,
    products: Floats,
    total: float,
    n: float,
    starts: Ints,
    pools: Ints,
    hurdle: float,
) -> Shrinkage:
    """Regress a centred y on blocks of centred columns X.

    Parameters
    ----------
    gram, products, total : X'X (p, p), X'y (p,) and y'y
    n : the number of rows that these sums stand for
    starts : (G + 1,); block g is the columns from starts[g] to starts[g + 1]
    pools : (G,) each block's pool, counted from 0, or ``NO_POOL`` or ``ALWAYS``
    hurdle : the log Bayes factor that the first block needs to stand out, about the logarithm of
        the number of blocks searched. The k-th needs log k less, as under a false discovery rate.
    """
    own = (pools == ALWAYS) / max(n, 1.0) ** 0.5
    gram, products = np.ascontiguousarray(gram, float), np.ascontiguousarray(products, float)
    problem = gram, products, max(float(total), 1e-300), float(n), starts, pools
    shared = np.zeros(max(int(pools.max(initial=-1)) + 1, 0))
    *found, dense = _search(
        *problem, float(hurdle), MANY if len(shared) else len(own) + 1, own, shared
    )
    if dense:
        # Blocks that were picked one by one would keep the credit that their pool deserves.
        own[pools != ALWAYS], shared[0] = 0.0, 1 / max(int((pools == 0).sum()), 1)
        *found, _ = _search(*problem, hurdle + DENSE_EXTRA, len(own) + 1, own, shared)
    return Shrinkage(*found)


@kernel
def _posterior(gram: Floats, products: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, and for each column its square s and product q given all the other columns.

    With S = (X'X + 1 / v)^-1 over the columns that are in, one of those has s = 1 / S_jj - 1 / v
    and q = mean / S_jj. One that is out has s = x'x - x'X S X'x and q = x'(y - X mean).
    """
    p, inside = len(products), np.flatnonzero(variance)
    c = len(inside)
    # Eliminating the columns in turn leaves L^-1 [X'X, X'y] in work, and L^-1 in root.
    work = np.zeros((c, p + 1))
    root = np.zeros((c, c))
    for a in range(c):
        j, row, inverse = inside[a], work[a], root[a]
        for i in range(p):
            row[i] = gram[j, i]
        row[p], inverse[a] = products[j], 1.0
        for b in range(a):
            earlier, factor = work[b], work[b, j]
            for i in range(p + 1):
                row[i] -= factor * earlier[i]
            for i in range(b + 1):
                inverse[i] -= factor * root[b, i]
        scale = 1 / np.sqrt(max(row[j], 0.0) + 1 / variance[j])
        for i in range(p + 1):
            row[i] *= scale
        for i in range(a + 1):
            inverse[i] *= scale
    mean, square, product = np.zeros(p), np.empty(p), products.copy()
    for i in range(p):
        square[i] = gram[i, i]
    for a in range(c):
        row = work[a]
        for i in range(p):
            square[i] -= row[i] * row[i]
            product[i] -= row[i] * row[p]
    for a in range(c):
        j, diagonal = inside[a], 0.0
        for b in range(a, c):
            diagonal += root[b, a] ** 2
            mean[j] += root[b, a] * work[b, p]
        square[j], product[j] = 1 / diagonal - 1 / variance[j], mean[j] / diagonal
    for i in range(p):
        if square[i] <= 1e-9 * gram[i, i]:  # the others explain it, up to rounding
            square[i] = product[i] = 0.0
    return mean, square, product


@kernel
def _log_factor(square: float, product: float, noise: float, v: float) -> float:
    """One column's log Bayes factor for the variance v, against 0."""
    return (product * product * v / (noise * (1 + v * square)) - np.log1p(v * square)) / 2


@kernel
def _search(
    gram: Floats,
    products: Floats,
    total: float,
    n: float,
    starts: Ints,
    pools: Ints,
    hurdle: float,
    many: int,
    own: Floats,
    shared: Floats,
) -> tuple[Floats, Floats, float, float, bool]:
    """Move one block in or out at a time, and update the variances by MacKay's rule between."""
    n_blocks, n_pools, p = len(pools), len(shared), len(products)
    tried = shared > 0
    by_block, variance, exits = np.zeros(n_blocks), np.zeros(p), np.zeros(n_blocks, np.int64)
    mean, noise, degrees = np.zeros(p), total / n, 0.0
    for _ in range(_MOST_STEPS):
        count = 0
        for g in range(n_blocks):
            count += own[g] > 0
            by_block[g] = own[g] if own[g] > 0 or pools[g] < 0 else shared[pools[g]]
            for j in range(starts[g], starts[g + 1]):
                variance[j] = by_block[g]
        if count >= many:
            return by_block, mean, noise, degrees, True
        mean, square, product = _posterior(gram, products, variance)
        left, degrees = total, 0.0
        for j in range(p):
            left -= mean[j] * products[j]
            degrees += variance[j] * square[j] / (1 + variance[j] * square[j])
        noise = max(left, 1e-8 * total) / max(n - 1, 1.0)

        needed = max(hurdle - np.log(1.0 + count), LEAST_HURDLE)
        best, best_gain, best_v, worst, worst_gain, moved = -1, needed, 0.0, -1, 0.8 * needed, 0.0
        sums = np.zeros((n_pools, 4))  # of excess, information, size and used
        for g in range(n_blocks):
            excess = information = size = used = 0.0
            for j in range(starts[g], starts[g + 1]):
                excess += product[j] ** 2 / noise - square[j]
                information += square[j] ** 2
                if variance[j] > 0:
                    size += mean[j] ** 2 / noise
                    used += variance[j] * square[j] / (1 + variance[j] * square[j])
            floor = shared[pools[g]] if pools[g] >= 0 else 0.0
            v, gain = excess / (information + 1e-300), 0.0
            if v > floor:
                for j in range(starts[g], starts[g + 1]):
                    gain += _log_factor(square[j], product[j], noise, v)
                    gain -= _log_factor(square[j], product[j], noise, floor)
            if own[g] > 0:
                updated = min(max(size / (used + 1e-300), 1e-3 / n), 1e9)
                moved, own[g] = max(moved, abs(np.log(updated / own[g]))), updated
                if gain < worst_gain and pools[g] != ALWAYS:
                    worst, worst_gain = g, gain
                continue
            if gain > best_gain and exits[g] < 2:  # a block that keeps leaving would cycle
                best, best_gain, best_v = g, gain, v
            if pools[g] >= 0:
                for place, value in enumerate((excess, information, size, used)):
                    sums[pools[g], place] += value

        pools_moved = 0.0
        for pool in range(n_pools):
            if shared[pool] > 0:
                updated = sums[pool, 2] / (sums[pool, 3] + 1e-300)
                change = abs(np.log(updated / shared[pool] + 1e-300))
                spent = sums[pool, 3] < 0.5 and updated < shared[pool]
                pools_moved = max(pools_moved, np.inf if spent else change)
                shared[pool] = 0.0 if spent else updated
        if worst >= 0:
            own[worst] = 0.0
            exits[worst] += 1
        elif best >= 0 and degrees < n / 2 and pools_moved < _ROUGHLY:
            own[best] = best_v
        elif max(moved, pools_moved) < _SETTLED:
            # The score test: excess has the variance 2 sum s^2, and half its square is a gain.
            entering, entering_gain = -1, max(min(hurdle, _POOL_HURDLES[1]), _POOL_HURDLES[0])
            for pool in range(n_pools):
                gain = max(sums[pool, 0], 0.0) ** 2 / (4 * sums[pool, 1] + 1e-300)
                if not tried[pool] and gain > entering_gain:
                    entering, entering_gain = pool, gain
            if entering < 0:
                break
            tried[entering], shared[entering] = True, sums[entering, 0] / sums[entering, 1]
    return by_block, mean, noise, degrees, False
