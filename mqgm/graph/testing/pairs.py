"""The test of a pair: both ends are cleared of the same columns, and what is left is compared."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.series import divided, inner, orthonormal, squared_norms, unit_length, whitening_of
from mqgm._utils.types import Floats, Ints
from mqgm.graph.testing import p_values
from mqgm.graph.testing.conditioning import end_series
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.standardised import (
    N_SCORES,
    N_TESTED,
    Standardised,
    centre_of,
    size_of,
    tail_of,
)


@dataclass(frozen=True)
class Side:
    """Weighted residual series of unit length, (B, m, n), with the moments that a test needs."""

    series: Floats
    unordered: bool  # if so, the series are categories and are pooled
    squares: Floats
    variances: Floats  # the coordinates of their squares' fit on what is held fixed
    shape: tuple[Floats, Floats]


@dataclass(frozen=True)
class End:
    as_response: Side  # its centre, spread and tails
    as_predictor: Side  # its trend, bend and waves
    features: Floats  # those, before anything is held fixed
    whitening: Floats  # the matrix that makes their residuals orthonormal
    basis: Floats  # the result


def clear(features: Standardised, columns: Ints, fixed: Projection) -> End:
    """One end of each pair of a batch, less what is held fixed."""
    unordered, root = bool(features.unordered[columns[0]]), fixed.root

    def side(series: Floats) -> Side:
        squares = series * fixed.unweighted(series)
        shape = p_values.shape_of(series, squares)
        return Side(series, unordered, squares, fixed.coordinates(squares), shape)

    series = end_series(features, columns) * root
    residuals = fixed.residual(series)
    matrix = whitening_of(residuals)
    basis = matrix @ residuals
    if unordered or series.shape[1] == 1:
        categories = side(unit_length(residuals))
        return End(categories, categories, series, matrix, basis)
    x = fixed.unweighted(basis[:, :1])
    scores = np.hstack([centre_of(x), size_of(x), tail_of(x)][: series.shape[1]])
    scores = orthonormal(fixed.residual(scores * root))
    predictor = side(np.hstack([scores[:, :1], basis[:, 1:]]))
    return End(side(scores), predictor, series, matrix, basis)


def degrees_of_freedom(
    response: Side, predictor: Side, fixed: Projection, serial_factor: Floats, weighted: bool
) -> Floats:
    """What each correlation is worth, (B, a, b).

    Its variance is Σ w² var(u | fixed) var(v | fixed), and no less than for constant variances.
    The squares themselves would do as variances, but dependence inflates them, and a test of the
    spread would lose most of its power. They are needed only if weights may follow the values.
    """
    u, v = response.series, predictor.series
    n = np.count_nonzero(fixed.root, axis=2).astype(float)[..., None]
    n_means, rank = fixed.n_means[:, None, None], fixed.rank[:, None, None]
    if weighted:
        variance = np.maximum(inner(u * u, v * v), squared_norms(fixed.root**2)[..., None])
    else:
        # A fit of the squares takes in a share of each row's own, and is noisy.
        share = np.minimum(divided(rank + n_means - 1, n), 0.9)
        own = share * (inner(response.squares, predictor.squares) - 1)
        excess = (inner(response.variances, predictor.variances) - 1 - own) / (1 - share)
        noise = (response.shape[1][..., None] + 2) * (predictor.shape[1][:, None] + 2) * share
        variance = divided(1 + divided(np.maximum(excess**2 - divided(noise, n), 0), excess), n)
    left = np.minimum(divided(n - n_means, n), 1 / serial_factor) - divided(rank, n)
    return np.maximum(divided(left, variance) - 1, 0)


def family_p_values(r: Floats, dof: Floats, response: Side, predictor: Side) -> Floats:
    """(families, B)"""
    z = p_values.deviates(r, dof, response.shape, predictor.shape)
    (counts, overlaps), (other_counts, other_overlaps) = _pooling(response), _pooling(predictor)
    squares = z * z
    for axis, side in ((1, response), (2, predictor)):
        squares = squares.sum(axis=axis, keepdims=True) if side.unordered else squares
    cells = np.full((len(r), N_SCORES, N_TESTED), np.nan)
    cells[:, : squares.shape[1], : squares.shape[2]] = p_values.pooled(
        squares,
        counts[..., None] * other_counts[:, None],
        overlaps[..., None] * other_overlaps[:, None],
    )
    return p_values.by_family(np.moveaxis(cells, 0, -1))


def _pooling(side: Side) -> tuple[Floats, Floats]:
    """For each group of series that is pooled, their number and summed squared correlations."""
    exists = squared_norms(side.series).round()
    if not side.unordered:
        return exists, exists
    overlap = (inner(side.series, side.series) ** 2).sum(axis=(1, 2))
    return exists.sum(axis=1, keepdims=True), overlap[:, None]
