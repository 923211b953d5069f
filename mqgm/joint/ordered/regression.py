"""Sparse and dense effects in one regression.

Strong effects are found one at a time and barely shrunk. Weak ones are not dropped: they come in
groups that share a ridge. Every ridge is chosen by marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from mqgm._utils.types import Floats, Ints

_COLLINEAR = 2e-6  # of a feature's squared length; single precision resolves no less
_EVIDENCE_ROUNDS = 4


def significant(n_candidates: int) -> float:
    """The chi-square that the best of so many idle features passes about one time in twenty."""
    return 2 * np.log(max(n_candidates, 1)) + 3.5


def moments_of(features: Floats, weights: Floats) -> Floats:
    """The mean and the mean square of each row."""
    shares = (weights / weights.sum()).astype(features.dtype)
    return np.array([features @ shares, np.einsum("ij,ij->i", features * shares, features)])


def chi_squares(features: Floats, moments: Floats, target: Floats, weights: Floats) -> Floats:
    """How much of the target each row explains by itself. The weights sum to the number of rows."""
    centred = target - weights @ target / weights.sum()
    products = features @ (weights * centred).astype(features.dtype)
    variances = np.maximum(moments[1] - moments[0] ** 2, _COLLINEAR * moments[1]) + 1e-12
    return products**2 / (variances * (weights @ centred**2) + 1e-12)


def select(
    features: Floats,
    moments: Floats,
    handicaps: Floats,
    target: Floats,
    weights: Floats,
    known: Floats,
    n: float,
    most: int,
) -> Ints:
    """Forward selection among the rows of ``features``, after an intercept and those ``known``.

    ``moments`` holds the rows' means and mean squares under the weights.
    A row's handicap is taken off its chi-square when rows are compared; an infinite one bars it.
    """
    root = np.sqrt(weights / weights.sum())
    basis = np.empty((1 + len(known) + most, len(target)))
    basis[0], size = root, 1
    if len(known):
        centred = (known - (known @ root**2)[:, None]) * root
        lengths, axes = np.linalg.eigh(centred @ centred.T)
        kept = lengths > 1e-10 * max(lengths[-1], 1e-20)
        size += kept.sum()
        basis[1:size] = (axes[:, kept] / np.sqrt(lengths[kept])).T @ centred
    residual = root * target
    residual -= (basis[:size] @ residual) @ basis[:size]
    single = root.astype(np.float32)
    mean, length = moments
    left = length - mean**2
    if size > 1:
        left -= ((features @ (basis[1:size].astype(np.float32) * single).T) ** 2).sum(axis=1)
    usable = np.isfinite(handicaps)
    floor, bar = np.where(usable, _COLLINEAR * length + 1e-12, np.inf), significant(usable.sum())
    chosen: list[int] = []
    while True:
        products = features @ (residual.astype(np.float32) * single)
        gains = np.where(left > floor, products**2 / np.maximum(left, floor), 0)
        gains = gains * (max(n - size, 0) / (residual @ residual + 1e-12))
        best = int(np.where(gains > bar, gains - handicaps, -np.inf).argmax())
        if len(chosen) == most or not gains[best] > bar:
            return np.array(chosen, int)
        new = features[best] * root
        new -= (basis[:size] @ new) @ basis[:size]
        basis[size] = new = new / np.sqrt(new @ new + 1e-30)
        residual -= (new @ residual) * new
        left -= (features @ (new.astype(np.float32) * single)) ** 2
        left[best], size = 0, size + 1
        chosen.append(best)


@dataclass(frozen=True)
class Ridge:
    intercept: float
    coef: Floats
    freedom: float  # the effective number of coefficients, with the intercept
    variances: Floats  # of each coefficient's prior


def ridge(
    features: Floats, target: Floats, precisions: Floats, groups: Ints, variances: Floats
) -> Ridge:
    """Bayesian regression on the rows of ``features``, with noise of the given precisions.

    Coefficients in a group share a prior variance. It starts at ``variances`` and follows MacKay's
    rule: the sum of the squared coefficients, over the number of them that the data determines.
    """
    shares = precisions / precisions.sum()
    centre = float(shares @ target)
    if not len(features):
        return Ridge(centre, np.empty(0), 1.0, variances)
    means, root = features @ shares, np.sqrt(precisions)
    scaled = (features - means[:, None]) * root
    gram, products = scaled @ scaled.T, scaled @ ((target - centre) * root)
    least = 1e-11 * gram.diagonal()  # keeps the system definite when features repeat
    for _ in range(_EVIDENCE_ROUNDS):
        penalty = 1 / variances + least
        upper = dpotri(dpotrf(gram + np.diag(penalty))[0])[0]
        coef = upper @ products + products @ upper - upper.diagonal() * products
        determined = np.maximum(1 - upper.diagonal() * penalty, 0)
        ratio = np.bincount(groups, coef**2) / (np.bincount(groups, determined) + 1e-9)
        variances = np.clip(ratio[groups], 1e-14, 25.0)
    return Ridge(centre - float(means @ coef), coef, 1 + float(determined.sum()), variances)
