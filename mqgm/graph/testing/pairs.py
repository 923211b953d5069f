"""The test of a pair: both ends are cleared of the same columns, and what is left is compared."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.series import divided, inner, orthonormal, squared_norms, unit_length, whitening_of
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing import p_values
from mqgm.graph.testing.conditioning import Batch, end_series
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.residuals import hold_fixed, with_links
from mqgm.graph.testing.standardised import (
    N_SCORES,
    N_TESTED,
    Standardised,
    centre_of,
    size_of,
    tail_of,
)
from mqgm.variables.serial import spectra


@dataclass(frozen=True)
class Side:
    """Weighted residual series of unit length, (B, m, n), with the moments that a test needs."""

    series: Floats
    unordered: bool  # if so, the series are categories and are pooled
    squares: Floats
    variances: Floats  # the coordinates of their squares' fit on what is held fixed
    shape: tuple[Floats, Floats]
    spectra: Floats  # empty for independent rows

    def __getitem__(self, places: Ints) -> "Side":
        skew, kurtosis = self.shape
        series, squares, variances, skew, kurtosis, spectra = (
            x[:, places]
            for x in (self.series, self.squares, self.variances, skew, kurtosis, self.spectra)
        )
        return Side(series, self.unordered, squares, variances, (skew, kurtosis), spectra)


@dataclass(frozen=True)
class End:
    columns: Ints  # (B,)
    as_response: Side  # its centre, spread and tails
    as_predictor: Side  # its trend, bend and waves
    features: Floats  # those, centred, before anything is held fixed
    whitening: Floats  # the matrix that makes their residuals orthonormal
    basis: Floats  # the result
    outcome: Floats  # the residual of the column as strength measures it


def clear(
    features: Standardised, batch: Batch, rows: Bools, n_responses: int, serial: bool
) -> tuple[Projection, list[End]]:
    """The two ends of each pair of a batch, less what it holds fixed.

    The first ``n_responses`` ends get their outcomes too. The projection is for the scores.
    """
    unordered, columns = features.unordered[batch.ends[0]].tolist(), batch.ends.T
    fixed, residuals = hold_fixed(features, batch, rows, n_responses)
    raw = [fixed.centred(end_series(features, own) * fixed.root) for own in columns]
    # Of an ordered column only the trend has a link.
    linked = [slice(None if pooled else 1) for pooled in unordered]
    fits = [raw[end][:, linked[end]] - residuals[end][:, linked[end]] for end in (0, 1)]
    fixed = with_links(fixed, fits, batch.worth)
    if fixed.basis.shape[1]:
        for left in residuals:
            left -= inner(left, fixed.basis) @ fixed.basis

    def side(series: Floats, pooled: bool) -> Side:
        squares = series * fixed.unweighted(series)
        shape = p_values.shape_of(series, squares)
        variances = series[..., :0] if any(unordered) else fixed.coordinates(squares)
        return Side(
            series,
            pooled,
            squares,
            variances,
            shape,
            spectra(series) if serial else series[..., :0],
        )

    def end(number: int) -> End:
        left, pooled = residuals[number], unordered[number]
        outcome = residuals[2 + number] if number < n_responses else left[:, :0]
        matrix = whitening_of(left)
        basis = matrix @ left
        if pooled or left.shape[1] == 1:
            response = predictor = side(unit_length(left), pooled)
        else:
            x = fixed.unweighted(basis[:, :1])
            scores = np.hstack([centre_of(x), size_of(x), tail_of(x)][: left.shape[1]])
            scores = orthonormal(fixed.residual(scores * fixed.root))
            both, count = side(np.hstack([scores, basis[:, 1:]]), False), scores.shape[1]
            response, predictor = (
                both[np.arange(count)],
                both[np.r_[0, count : both.series.shape[1]]],
            )
        return End(columns[number], response, predictor, raw[number], matrix, basis, outcome)

    return fixed, [end(0), end(1)]


def degrees_of_freedom(
    response: Side, predictor: Side, fixed: Projection, serial_factor: Floats, weighted: bool
) -> Floats:
    """What each correlation is worth, (B, a, b).

    Its variance is Σ w² var(u | fixed) var(v | fixed), and no less than for constant variances.
    The squares themselves would do as variances, but dependence inflates them, and a test of the
    spread would lose most of its power. They are needed if weights may follow the values, and for
    categories, whose variance is in the few rows that are likely to have them.
    """
    u, v = response.series, predictor.series
    n = np.count_nonzero(fixed.root, axis=2).astype(float)[..., None]
    n_means, rank = fixed.n_means[:, None, None], fixed.n_held[:, None, None]
    if not response.unordered:  # scores of spread and tails were cleared of fewer series
        is_centre = np.arange(u.shape[1])[:, None] == 0
        rank = np.where(is_centre, rank, np.minimum(rank, fixed.rank[:, None, None]))
    if weighted or response.unordered or predictor.unordered:
        variance = np.maximum(inner(u * u, v * v), squared_norms(fixed.root**2)[..., None])
    else:
        # A fit of the squares takes in a share of each row's own, and is noisy.
        share = np.minimum(divided(fixed.rank[:, None, None] + n_means - 1, n), 0.9)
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
