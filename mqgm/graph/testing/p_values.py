"""From correlations between residual scores to a p-value for each family of dependence."""

import numpy as np
from scipy.special import chdtrc, ndtr

from mqgm._utils.series import divided, squared_norms
from mqgm._utils.types import Floats

# A cell is a score of the response (centre, spread, tails) and a feature of the predictor (trend,
# bend, wave, wave).
FAMILIES = (
    ((0, 0),),  # the centre follows the predictor
    ((1, 1),),  # the spread follows its size, as on a ring or in volatile markets
    ((0, 1), (1, 0)),  # the centre bends, or the spread follows the predictor
    ((0, 2), (0, 3), (1, 2), (1, 3), (2, 0), (2, 1)),  # waves, and tails
)
N_FAMILIES = len(FAMILIES) + 1  # the last: the slope depends on a third column
_TAIL_BEGINS = 1.5  # standard errors; nearer to 0, the normal curve is close enough


def shape_of(series: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """The skewness and excess kurtosis of series of unit length. Their squares are weighted too."""
    return np.einsum("...n,...n->...", series, squares), squared_norms(squares) - 3


def deviates(
    r: Floats, dof: Floats, first: tuple[Floats, Floats], second: tuple[Floats, Floats]
) -> Floats:
    """The size of a normal deviate that is as rare as each correlation of (..., a, b).

    For normal series that is √(-(dof - ½) log(1 - r²)) (Wallace, 1959). Series of another shape,
    as `shape_of` gives it, have heavier tails, so their correlation is first reduced.
    """
    dof = np.broadcast_to(np.maximum(dof, 0.5), r.shape)
    z = np.abs(r) * np.sqrt(dof)
    far = np.nonzero(z > _TAIL_BEGINS)
    left, right = far[:-1], (*far[:-2], far[-1])
    skew = np.sign(r[far]) * first[0][left] * second[0][right] / np.sqrt(dof[far])
    kurtosis = first[1][left] * second[1][right] / dof[far]
    z[far] = np.minimum(z[far], _saddlepoint(z[far].astype(float), skew, kurtosis))
    return np.sqrt((0.5 - dof) * np.log1p(-np.minimum(z * z / dof, 1 - 1e-7)))


def _saddlepoint(z: Floats, skew: Floats, kurtosis: Floats) -> Floats:
    """Barndorff-Nielsen's r* at z > 0, for jumps of ±h that give this skewness and kurtosis.

    K(t) = (up (e^ht - 1 - ht) + down (e^-ht - 1 + ht)) / h². Two rare events that coincide are one
    such jump, and many small jumps are the normal curve.
    """
    h = np.sqrt(np.maximum(np.maximum(kurtosis, skew**2), 1e-6), dtype=float)
    lean = np.clip(skew / h, 0, 1)
    up, down, c = (1 + lean) / 2, (1 - lean) / 2, z * h + lean
    growth = (c + np.sqrt(c * c + 4 * up * down)) / (2 * up)
    ht = np.log(growth)
    cumulant = (up * (np.expm1(ht) - ht) + down * (np.expm1(-ht) + ht)) / h**2
    w = np.sqrt(2 * (ht / h * z - cumulant))
    u = ht / h * np.sqrt(up * growth + down / growth)
    return np.maximum(w + np.log(u / w) / w, 0)


def two_sided(z: Floats) -> Floats:
    return 2 * ndtr(-z)


def pooled(squares: Floats, count: Floats, overlap: Floats) -> Floats:
    """The p-value of a sum of ``count`` squared deviates, by Satterthwaite's rule.

    ``overlap`` is the sum of their squared correlations, each with itself included.
    """
    scale = divided(overlap, count)
    return np.where(count > 0, chdtrc(divided(count, scale), divided(squares, scale)), np.nan)


def by_family(cells: Floats) -> Floats:
    """(scores, features, ...) p-values to (families, ...), by Šidák's rule. NaN is no test."""
    families = []
    for family in FAMILIES:
        members = cells[tuple(zip(*family, strict=True))]
        families.append(sidak(np.fmin.reduce(members), (~np.isnan(members)).sum(axis=0)))
    return np.array([*families, np.full_like(families[0], np.nan)])


def sidak(least: Floats, count: Floats) -> Floats:
    """The p-value of the least of ``count`` p-values."""
    return -np.expm1(count * np.log1p(-np.minimum(least, 1 - 1e-7)))


def either_direction(one: Floats, other: Floats) -> Floats:
    """Simes' rule for two p-values, which costs nothing when they agree."""
    return np.fmin(np.fmax(one, other), 2 * np.fmin(one, other))
