"""Forward selection by orthogonal least squares (Chen, Billings and Luo, 1989).

Each step adds the term whose chi-square, -dof log(1 - r²), passes its own threshold by most. Here r
is its correlation with the target, given the terms that are in. All is worked out from rows of the
Gram matrix, and for many targets at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtrs

from mqgm._utils.kernels import plain_kernel
from mqgm._utils.series import inner, orthonormal, squared_norms
from mqgm._utils.types import Floats, Ints
from mqgm.terms.matrix import Reweighted, TermMatrix

COLLINEAR = 2e-6  # of a squared length; single precision resolves no less
_BLOCK_CELLS = 2**20
_WIDE_BLOCK = 64  # with fewer targets, a pass over a wide matrix would wait for memory
_LEAST_BLOCKS, _SMALL_BLOCK_CELLS = 4, 2**15  # threads need several, unless they are tiny


def significant(n_candidates: int) -> float:
    """The chi-square that the best of so many idle terms passes about one time in twenty."""
    return 2 * np.log(max(n_candidates, 1)) + 3.5


def block_size(matrix: TermMatrix, n_targets: int) -> int:
    """How many targets are searched at once."""
    n_terms, n = matrix.values.shape
    size = max(_BLOCK_CELLS // max(n, 2 * n_terms), _WIDE_BLOCK if matrix.is_wide else 1)
    return min(size, max(-(-n_targets // _LEAST_BLOCKS), _SMALL_BLOCK_CELLS // n, 1))


class Kin:
    """Families of terms, and the chi-square that a term needs once another of its family is in."""

    def __init__(self, family: Ints, entry: float) -> None:
        self.entry, self._order = entry, np.argsort(family, kind="stable")
        self._start = family[self._order].searchsorted(family)
        self._size = family[self._order].searchsorted(family, "right") - self._start

    def of(self, terms: Ints) -> tuple[Ints, Ints]:
        """The members of some terms' families: for each, the place of that term, and itself."""
        sizes = self._size[terms]
        at = np.arange(len(terms)).repeat(sizes)
        offsets = self._start[terms] - (np.cumsum(sizes) - sizes)
        return at, self._order[offsets[at] + np.arange(len(at))]


@dataclass(frozen=True)
class Selection:
    picks: list[Ints]  # for each target, the terms in the order of their entry
    coef: list[Floats]  # theirs, by least squares
    residuals: Floats  # (B, n)
    unexplained: Floats  # (B,): the residuals' variance
    chi_squares: Callable[
        [int, Ints], Floats
    ]  # what other terms would add to a target (score test)


def stepwise(
    matrix: TermMatrix,
    targets: Floats,
    weights: Floats,
    entry: Floats,
    dof: Floats | float,
    most: Ints | int,
    known: Floats | None = None,
    kin: Kin | None = None,
    inflation: Callable[[Floats], Floats] | None = None,
    costs: Floats | None = None,
) -> Selection:
    """Select terms for each of B targets, after an intercept.

    Parameters
    ----------
    targets, weights : (B, n) arrays
    entry : (B, P) array
        The chi-square that each term needs. It is barred by inf, and forced in by -inf.
    dof : the independent rows that each target's weights are worth
    most : the number of terms at which each target stops
    known : (B, K, n) array, optional
        Series that are in from the start.
    kin : optional
        Terms that need less once another of their family is in. It may overwrite ``entry``.
    inflation : optional
        From the residuals to (B, P) factors on the chi-squares' scale, as for serial rows. A target
        then keeps its picks up to the first that would not have entered.
    costs : (P,) array, optional
        Taken off the chi-squares when terms that pass are compared with each other.
    """
    n_targets, n_terms = len(targets), len(matrix.values)
    totals = weights.sum(axis=1, keepdims=True)
    root = np.sqrt(weights / totals).astype(targets.dtype)
    basis = root[:, None]
    if known is not None and known.shape[1]:
        basis = orthonormal(np.concatenate([basis, known * basis], axis=1))

    def cleared(series: Floats) -> Floats:
        series = (series * root)[:, None]
        return (series - inner(series, basis) @ basis)[:, 0]

    residuals, grams = cleared(targets), Reweighted(matrix, weights)
    most, first = np.broadcast_to(most, n_targets), basis.shape[1]
    # factor[s, b] holds each term's product with the s-th orthonormal series of target b.
    factor = np.empty((first + max(most.max(), 0), n_targets, n_terms), matrix.precision)
    if first == 1 and grams.unchanged:
        factor[0], products = matrix.means, matrix.inner_of_runs(residuals * root)
    else:
        both = matrix.inner(np.concatenate([basis, residuals[:, None]], axis=1) * root[:, None])
        factor[:first], products = both[:, :-1].swapaxes(0, 1), both[:, -1]
    products = np.ascontiguousarray(products, factor.dtype)
    size = squared_norms(residuals).astype(float)
    squares, least = grams.squares / totals[: len(grams.squares)], COLLINEAR * size + 1e-14
    same = len(squares) if first == 1 else n_targets  # equal weights need only one row
    left, floor = np.empty_like(products), (COLLINEAR * squares + 1e-12).astype(factor.dtype)
    left[:] = (squares - np.square(factor[:first, :same]).sum(axis=0)).astype(factor.dtype)
    if entry.shape != left.shape:
        entry = np.broadcast_to(entry, left.shape)
    entry = np.require(entry, factor.dtype, ["C", "W"])
    dof = np.broadcast_to(dof, n_targets).astype(float) - first - 0.5

    costs = np.zeros(n_terms) if costs is None else np.ascontiguousarray(costs, float)
    picks, counts = np.zeros((n_targets, len(factor)), int), np.zeros(n_targets, int)
    along, active = np.zeros((n_targets, len(factor))), np.arange(n_targets)
    slack = np.full(along.shape, np.inf)  # each pick's chi-square over its threshold
    for step in range(first, len(factor)):
        active = active[(counts[active] < most[active]) & (size[active] > least[active])]
        best = np.empty_like(active)
        _best(active, products, left, floor, entry, costs, size, dof - counts, best)
        active, best = active[best >= 0], best[best >= 0]
        if not len(active):
            break
        for b, row in zip(active.tolist(), grams.rows(active, best), strict=True):
            np.divide(row, float(totals[b, 0]), out=factor[step, b], dtype=factor.dtype)
        before = size[active]
        _add(active, best, factor, step, products, left, size, along)
        gains = (dof - counts)[active] * np.log(before / np.maximum(size, least)[active])
        slack[active, step] = np.where(entry[active, best] > 0, gains / entry[active, best], np.inf)
        picks[active, step] = best
        counts[active] += 1
        if kin is not None:
            at, terms = kin.of(best)
            own = entry[active[at], terms]
            entry[active[at], terms] = np.where(own < np.inf, np.minimum(own, kin.entry), own)

    chosen, coefs, whole = [picks[0]] * n_targets, [along[0]] * n_targets, residuals.copy()

    def fit(some: Ints) -> None:
        fits = np.zeros(targets.shape, matrix.values.dtype)
        for b in some.tolist():
            steps = slice(first, first + counts[b])
            own = chosen[b] = picks[b, steps]
            coefs[b] = (
                dtrtrs(factor[steps, b, own], along[b, steps])[0] if len(own) else np.empty(0)
            )
            fits[b] = coefs[b].astype(fits.dtype) @ matrix.values[own]
        residuals[some] = (whole - cleared(fits))[some]

    fit(np.arange(n_targets))
    if inflation is not None:
        fails = slack < np.take_along_axis(inflation(residuals), picks, axis=1) * (1 - 1e-9)
        if len(cut := np.flatnonzero(fails.any(axis=1))):
            counts[cut] = fails[cut].argmax(axis=1) - first
            fit(cut)
    unexplained = squared_norms(residuals)
    np.divide(residuals, root, out=residuals, where=root > 0)
    scale = (np.maximum(dof - counts, 0) / np.maximum(size, least))[:, None]

    def chi_squares(b: int, terms: Ints) -> Floats:
        own, lowest = left[b, terms], floor[b % len(floor), terms]
        return (own > lowest) * products[b, terms] ** 2 / np.maximum(own, lowest) * scale[b]

    return Selection(chosen, coefs, residuals, unexplained, chi_squares)


@plain_kernel
def _best(
    active: Ints,
    products: Floats,
    left: Floats,
    floor: Floats,
    entry: Floats,
    costs: Floats,
    size: Floats,
    dof: Floats,
    best: Ints,
) -> None:
    """Fill ``best`` with the term that passes each active target's threshold by most, or -1."""
    for a in range(len(active)):
        b, margin = active[a], -np.inf
        best[a], worth = -1, 1.0 if dof[b] < 1 else dof[b]
        lowest = floor[b % len(floor)]
        for j in range(left.shape[1]):
            # Most terms fail a first test, which needs no division.
            square = products[b, j] * products[b, j]
            if worth * square < entry[b, j] * (left[b, j] * size[b] - square):
                continue
            if left[b, j] > lowest[j]:
                share = square / (left[b, j] * size[b])
                share = 1 - COLLINEAR if share > 1 - COLLINEAR else share
                # -log(1 - x) is at most x / (1 - x), so that few logarithms are needed.
                if worth * share > (entry[b, j] + (0.0 if margin < 0 else margin)) * (1 - share):
                    excess = -worth * np.log1p(-share) - entry[b, j]
                    if excess > 0 and excess - costs[j] > margin:
                        # The first of equals wins.
                        best[a], margin = j, excess * (1 + 1e-5) - costs[j]


@plain_kernel
def _add(
    active: Ints,
    best: Ints,
    factor: Floats,
    step: int,
    products: Floats,
    left: Floats,
    size: Floats,
    along: Floats,
) -> None:
    """Turn each pick's row of the Gram matrix, at ``factor[step]``, into that of Cholesky's factor.

    ``along`` gets each target's product with the new series.
    """
    for a in range(len(active)):
        b, pick = active[a], best[a]
        row = factor[step, b]
        for earlier in range(step):
            overlap = factor[earlier, b, pick]
            for j in range(len(row)):
                row[j] -= overlap * factor[earlier, b, j]
        scale = 1 / np.sqrt(left[b, pick])
        along[b, step] = product = products[b, pick] * scale
        for j in range(len(row)):
            row[j] = new = row[j] * scale
            products[b, j] -= product * new
            left[b, j] -= new * new
        row[pick], left[b, pick] = 1 / scale, 0.0
        size[b] -= product * product
