"""Where the exogenous columns go in the design."""

from dataclasses import dataclass, replace

import numpy as np

from mqgm._utils.types import Floats
from mqgm.conditionals.constraints import both_signs
from mqgm.solver.problem import WideRidge, orthonormal_span

LEAST_RIDGE = 0.1  # for blocks without a group penalty: it makes their solution unique
MOST_COMPONENTS = 256


@dataclass(frozen=True)
class Exogenous:
    """The centred exogenous values times ``transform`` give whichever of three forms is in use."""

    mean: Floats  # (q,)
    range: Floats  # (q, 2)
    transform: Floats  # (q, k)
    free: Floats  # (n, k) without a penalty, else (n, 0)
    block: Floats  # (n, k) under a ridge, else (n, 0)
    wide: WideRidge | None  # under a ridge, when k is comparable with n
    ridge: float


def place_exogenous(values: Floats, ridge: float | None, strong: bool, fold: bool) -> Exogenous:
    """By default there is no ridge up to n / 4 columns, and beyond that a ridge of q.

    With ``fold``, very many columns under a ridge leave the design for a ``WideRidge``.
    """
    n, q = values.shape
    mean, varies = values.mean(axis=0), np.ptp(values, axis=0) > 0
    per_unit = np.divide(1.0, values.std(axis=0), out=np.zeros(q), where=varies)
    standard, nothing = (values - mean) * per_unit, np.empty((n, 0))
    limits = np.tile([-np.inf, np.inf], (q, 1))
    if ridge is None:
        ridge = 0.0 if varies.sum() <= n / 4 else float(varies.sum())

    if not varies.any():
        return Exogenous(mean, limits, np.empty((q, 0)), nothing, nothing, None, LEAST_RIDGE)
    if strong:  # no line that tilts with the level stays in order for ever, so inputs are clipped
        limits = np.column_stack([values.min(axis=0), values.max(axis=0)])
        transform, block = both_signs(np.diag(per_unit)), both_signs(standard)
        return Exogenous(mean, limits, transform, nothing, block, None, ridge or LEAST_RIDGE)
    if ridge == 0:
        free, transform = orthonormal_span(standard)
        return Exogenous(mean, limits, per_unit[:, None] * transform, free, nothing, None, 0.0)

    left, singular, right = np.linalg.svd(standard, full_matrices=False)
    kept = singular > 1e-10 * singular[0]
    left, singular, transform = left[:, kept], singular[kept], per_unit[:, None] * right[kept].T
    if len(singular) <= n / 2 or not fold:
        return Exogenous(mean, limits, transform, nothing, left * singular, None, ridge)
    wide = WideRidge(left, singular, ridge)
    return Exogenous(mean, limits, transform, nothing, nothing, wide, ridge)


def principal_exogenous(values: Floats, ridge: float | None) -> Exogenous:
    """One block of principal components. If its ridge is to be chosen, only the leading ones."""
    placed = place_exogenous(values, 1.0, strong=False, fold=False)
    kept = slice(MOST_COMPONENTS if ridge is None else None)
    return replace(placed, transform=placed.transform[:, kept], block=placed.block[:, kept])
