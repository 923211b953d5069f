"""The test of a pair: both ends are cleared of the same columns, and what is left is compared."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqgm._utils.series import divided, inner, orthonormal, squared_norms, unit_length, whitening_of
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing import p_values
from mqgm.graph.testing.conditioning import Batch, end_series, hold_fixed, with_links
from mqgm.graph.testing.projection import Projection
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

    @cached_property
    def spectra(self) -> Floats:
        return spectra(self.series)


@dataclass(frozen=True)
class End:
    as_response: Side  # its centre, spread and tails
    as_predictor: Side  # its trend, bend and waves
    features: Floats  # those, before anything is held fixed
    whitening: Floats  # the matrix that makes their residuals orthonormal
    basis: Floats  # the result


def clear(
    features: Standardised, batch: Batch, rows: Bools, responses: Ints
) -> tuple[Projection, list[End], list[tuple[Floats, Floats]]]:
    """What each pair of a batch holds fixed, and its two ends less that.

    The outcomes of the (1 or 2, B) ``responses`` come last, each with its residual.
    """
    additive = hold_fixed(features, batch, rows)
    unordered = features.unordered[batch.ends[0]].tolist()
    raw = [end_series(features, columns) * additive.root for columns in batch.ends.T]
    outcomes = [_outcomes(features, columns, additive) for columns in responses]
    residuals = _jointly(additive.residual, raw + outcomes)
    # Of an ordered column only the trend has a link.
    fits = [
        (x - left)[:, : None if pooled else 1]
        for x, left, pooled in zip(raw, residuals, unordered, strict=False)
    ]
    fixed = with_links(additive, fits, batch.worth)
    residuals = [left - inner(left, fixed.basis) @ fixed.basis for left in residuals]
    residuals, described = residuals[:2], list(zip(outcomes, residuals[2:], strict=True))
    matrices = [whitening_of(left) for left in residuals]
    bases = [matrix @ left for matrix, left in zip(matrices, residuals, strict=True)]
    shaped = [end for end in (0, 1) if not unordered[end] and raw[end].shape[1] > 1]
    scores = _jointly(fixed.residual, [_scores(bases[end], fixed) for end in shaped])
    tested = [
        [unit_length(left)] if pooled else [basis]
        for left, basis, pooled in zip(residuals, bases, unordered, strict=True)
    ]
    for end, own in zip(shaped, map(orthonormal, scores), strict=True):
        tested[end] = [own, np.hstack([own[:, :1], bases[end][:, 1:]])]

    series = [*tested[0], *tested[1]]
    squares = [one * fixed.unweighted(one) for one in series]
    pooled = [unordered[end] for end in (0, 1) for _ in tested[end]]
    shapes = map(p_values.shape_of, series, squares)
    sides = list(map(Side, series, pooled, squares, _jointly(fixed.coordinates, squares), shapes))
    split = len(tested[0])
    ends = [
        End(own[0], own[-1], *rest)
        for own, *rest in zip((sides[:split], sides[split:]), raw, matrices, bases, strict=True)
    ]
    return fixed, ends, described


def _outcomes(features: Standardised, columns: Ints, fixed: Projection) -> Floats:
    y = fixed.centred(np.array([features.outcomes[k] for k in columns]) * fixed.root)
    return divided(y, np.sqrt(squared_norms(y).sum(axis=1))[:, None, None])


def _jointly(function: Callable[[Floats], Floats], stacks: list[Floats]) -> list[Floats]:
    """One pass over the terms that are held fixed serves several (B, m, n) stacks of series."""
    if not stacks:
        return []
    ends = np.cumsum([stack.shape[1] for stack in stacks])[:-1]
    return np.split(function(np.hstack(stacks)), ends, axis=1)


def _scores(basis: Floats, fixed: Projection) -> Floats:
    """The centre, spread and tails of an end's residual trend, as far as it has so many series."""
    x = fixed.unweighted(basis[:, :1])
    return np.hstack([centre_of(x), size_of(x), tail_of(x)][: basis.shape[1]]) * fixed.root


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
