"""The test of a pair: both ends are cleared of the same columns, and what is left is compared."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing import calibration
from mqgm.graph.testing.conditioning import end_series
from mqgm.graph.testing.features import N_SCORES, N_TESTED, Features, size_of, tail_of
from mqgm.graph.testing.projection import (
    Projection,
    divided,
    inner,
    orthonormal,
    squared_norms,
    unit_length,
)
from mqgm.graph.testing.serial import inflation


@dataclass(frozen=True)
class Side:
    """Weighted residual series of unit length, (B, m, n), with the moments that a test needs."""

    series: Floats
    unordered: bool  # if so, the series are categories and are pooled
    variances: Floats  # unweighted: each row's expected square, given what is held fixed
    shape: tuple[Floats, Floats]


@dataclass(frozen=True)
class End:
    as_response: Side  # its centre, spread and tails
    as_predictor: Side  # its trend, bend and waves


def clear(features: Features, columns: Ints, fixed: Projection) -> End:
    """One end of each pair of a batch, less what is held fixed."""
    unordered, root = bool(features.unordered[columns[0]]), fixed.root

    def side(series: Floats) -> Side:
        squares = series * fixed.unweighted(series)
        variances = fixed.unweighted(squares - fixed.residual(squares))
        return Side(series, unordered, variances, calibration.shape_of(series, root))

    residuals = fixed.residual(end_series(features, columns) * root)
    predictor = side(unit_length(residuals) if unordered else orthonormal(residuals))
    if unordered or residuals.shape[1] == 1:
        return End(predictor, predictor)
    centre = predictor.series[:, :1]
    x = fixed.unweighted(centre)
    others = np.concatenate([size_of(x), tail_of(x)][: residuals.shape[1] - 1], axis=1) * root
    scores = orthonormal(np.concatenate([centre, fixed.residual(others)], axis=1))
    return End(side(scores), predictor)


def compare(
    features: Features,
    response: Side,
    predictor: Side,
    fixed: Projection,
    rows: Bools,
    serial: bool,
) -> tuple[Floats, Floats]:
    """Each correlation, (B, a, b), and the degrees of freedom that it is worth.

    Its variance is Σ w² var(u | fixed) var(v | fixed), and no less than for constant variances.
    The squares themselves would do as variances, but dependence inflates them, and a test of the
    spread would lose most of its power. They are needed only if weights may follow the values.
    """
    u, v, weights = response.series, predictor.series, fixed.root**2
    variance = inner(response.variances * weights, predictor.variances * weights)
    variance = np.maximum(variance, squared_norms(weights)[..., None])
    if features.weighted:
        variance = np.maximum(variance, inner(u * u, v * v))
    n = rows.sum(axis=1).astype(float)
    within = divided(n - fixed.n_means(), n)[:, None, None]
    if serial:
        within = np.minimum(within, 1 / inflation(u, v, rows, fixed.starts))
    left = 1 - divided(fixed.rank(), n - fixed.n_means())[:, None, None]
    return inner(u, v), np.maximum(divided(within * left, variance) - 1, 0)


def family_p_values(r: Floats, dof: Floats, response: Side, predictor: Side) -> Floats:
    """(families, B)"""
    z = calibration.deviates(r, dof, response.shape, predictor.shape)
    (counts, overlaps), (other_counts, other_overlaps) = _pooling(response), _pooling(predictor)
    squares = z * z
    for axis, side in ((1, response), (2, predictor)):
        squares = squares.sum(axis=axis, keepdims=True) if side.unordered else squares
    cells = np.full((len(r), N_SCORES, N_TESTED), np.nan)
    cells[:, : squares.shape[1], : squares.shape[2]] = calibration.pooled(
        squares,
        counts[..., None] * other_counts[:, None],
        overlaps[..., None] * other_overlaps[:, None],
    )
    return calibration.by_family(np.moveaxis(cells, 0, -1))


def _pooling(side: Side) -> tuple[Floats, Floats]:
    """For each group of series that is pooled, their number and summed squared correlations."""
    exists = squared_norms(side.series).round()
    if not side.unordered:
        return exists, exists
    overlap = (inner(side.series, side.series) ** 2).sum(axis=(1, 2))
    return exists.sum(axis=1, keepdims=True), overlap[:, None]
