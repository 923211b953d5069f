"""The strength, partial effect, kind and sign of a tested pair, with standard errors.

The predictor is taken to move the response's quantile at normal score z by
centre(x) + spread(x) z + tails(x) (|z| - E|z|). Least squares on three scores of the residual
gives the three curves, and the strength follows as in `mqgm.graph.edges`. The partial effect is
e / √(e² + s²), where e is the deviation of the same effect along the part of the predictor that the
rest leaves free, and s is the residual's. For normal data that is the partial correlation's size.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from mqgm._utils.series import NEGLIGIBLE, divided, inner, squared_norms, unit_length
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.edges import KINDS, TREND_SHARE, kind_patterns
from mqgm.graph.testing.pairs import End
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.standardised import centre_of, tail_of

# `whole` is the size with the unclear terms too: noisier, but it leaves out nothing real. A partial
# effect is kept as Fisher's z, on which scale its error is even. `moderator` counts columns from 1.
SIZE = np.dtype([("estimate", float), ("whole", float), ("error", float)])
EFFECT = np.dtype(
    [("strength", SIZE), ("partial", SIZE), ("kind", int), ("sign", int), ("moderator", int)]
)

_LEVELS = np.arange(1, 20) / 20
_MEAN_SIZE = float(np.sqrt(2 / np.pi))
_MOVES = np.column_stack([np.ones(19), ndtri(_LEVELS), np.abs(ndtri(_LEVELS)) - _MEAN_SIZE])
_KIND_MOVES = kind_patterns(_LEVELS).T @ _MOVES
# A term counts if its t² passes this, since terms of pure noise would inflate the strength. The
# centre's trend, which is far more often real, needs half as much.
_CLEAR_TERM = 12.0
_MOST_USED = 0.5  # beyond this share of the rows, a correction would mostly scale up noise
_VAGUE = 0.5  # a standard error of strength
_MODERATED = 0.05  # of the squared effect; a moderator that does less is not worth naming
_MISS = 0.025  # on each side of an interval


def measure(
    outcome: Floats,
    end: End,
    predictor: End,
    terms: tuple[Floats, Floats],
    fixed: Projection,
    inflation: Floats,
    bias: Floats,
) -> np.ndarray:
    """An ``EFFECT`` for each pair of a batch, whose response ``end`` has this ``outcome``.

    ``terms`` are the predictor's orthonormal residuals and their curves. ``inflation`` multiplies
    the variance, and ``bias`` is that of the two trends' correlation.
    """
    (basis, curves), response = terms, end.as_response
    y = fixed.centred(outcome * fixed.root)
    unit = divided(np.ones(1, np.float32), np.sqrt(squared_norms(y).sum(axis=1)))[:, None, None]
    y, residual = y * unit, end.outcome * unit
    coef, noise = _regress(residual, basis)
    coef[:, 0, 0] -= bias * np.sqrt(squared_norms(residual[:, 0]))
    unexplained = (noise * noise).sum(axis=1)
    has_quantiles = not response.unordered and response.series.shape[1] > 1
    if has_quantiles:
        more_coef, more_noise = _regress(fixed.centred(_shape_scores(noise, fixed)), basis)
        coef, noise = np.hstack([coef, more_coef]), np.hstack([noise, more_noise])
    metric = _MOVES.T @ _MOVES / len(_MOVES) if has_quantiles else np.eye(coef.shape[1])
    variances = inner(noise**2, basis**2) * inflation[:, None, None]
    pooled = np.array([response.unordered, predictor.as_predictor.unordered])
    own, t_squares = predictor.basis.shape[1], divided(coef**2, variances)
    kept = np.ones(coef.shape, bool)
    kept[..., :own] = _clear_terms(t_squares[..., :own], pooled, t_squares[..., own:])
    kept[:, 1:, own:] &= response.unordered or t_squares[:, 1:, own:] > _CLEAR_TERM
    kept = kept & (variances > 0) | (variances == 0)
    fit = _Fit(coef, kept, variances * np.diag(metric)[:, None], metric, basis, noise, inflation)

    effects, covariance = np.zeros(len(y), EFFECT), inner(curves, curves)
    # Where the others all but fix a term, its curve would magnify noise without end.
    vague = fit.chance.sum(axis=1) * np.einsum("bkk->bk", covariance) > _VAGUE**2
    curves = np.where(vague[..., None], basis, curves) if vague.any() else curves
    covariance = inner(curves, curves)
    _size(effects["strength"], fit, curves, covariance, (y * y).sum(axis=1))
    partial = effects["partial"]
    _size(partial, fit, basis, np.eye(basis.shape[1])[None], unexplained)
    partial["error"] /= np.hypot(1, partial["estimate"])
    for name in ("estimate", "whole"):
        partial[name] = np.arcsinh(partial[name])
    squares = (coef * kept) ** 2 * np.diag(metric)[:, None]
    effects["moderator"] = squares[..., own:].sum(axis=(1, 2)) > _MODERATED * squares.sum(
        axis=(1, 2)
    )
    if not pooled[0]:
        by_kind = (_KIND_MOVES if has_quantiles else np.ones((1, 1))) @ (coef * kept)
        trend = inner(curves, unit_length(predictor.features[:, :1]))[..., 0]
        effects["kind"], signs = _kind_and_sign(by_kind, covariance, trend)
        effects["sign"] = 0 if pooled[1] else signs
    return effects


class _Fit(NamedTuple):
    coef: Floats  # (B, scores, terms)
    kept: Bools  # the same: those that stand out from noise
    chance: Floats  # the same: what noise adds to the square of each one's effect
    metric: Floats  # (scores, scores): how they move the quantiles
    basis: Floats  # (B, terms, n)
    noise: Floats  # (B, scores, n)
    inflation: Floats  # (B,)


def _size(out: np.ndarray, fit: _Fit, curves: Floats, covariance: Floats, squares: Floats) -> None:
    """The deviation of the effect along the curves, over the root of the sum of ``squares``."""
    metric, unit = fit.metric, squares.sum(axis=1, dtype=float) + NEGLIGIBLE
    chance = fit.chance * np.einsum("bkk->bk", covariance)[:, None]
    whole = (metric @ fit.coef @ covariance * fit.coef - chance).sum(axis=(1, 2))
    coef = fit.coef * fit.kept
    moved = (np.linalg.cholesky(metric).T @ coef).astype(np.float32) @ curves
    by_row = (moved * moved).sum(axis=1)
    square = by_row.sum(axis=1)
    # The influence of each row on half the square, through the coefficients and both deviations.
    pull = (metric @ coef @ covariance * fit.kept).astype(np.float32)
    influence = ((pull @ fit.basis) * fit.noise).sum(axis=1)
    influence += (by_row - (square / unit).astype(np.float32)[:, None] * squares) / 2
    out["error"] = np.sqrt(divided(squared_norms(influence) * fit.inflation, square * unit))
    # Each term beyond the first adds its own noise to the square.
    count = np.maximum((fit.kept & (fit.chance > 0)).sum(axis=(1, 2)), 1)
    square = np.maximum(square - (chance * fit.kept).sum(axis=(1, 2)) * (1 - 1 / count), square / 4)
    out["estimate"], out["whole"] = (
        np.sqrt(square / unit),
        np.sqrt(np.maximum(whole, square) / unit),
    )


def _regress(targets: Floats, basis: Floats) -> tuple[Floats, Floats]:
    coef = inner(targets, basis)
    return coef, targets - coef @ basis


def _shape_scores(residual: Floats, fixed: Projection) -> Floats:
    """Scores whose means move as spread(x) and tails(x) do, if the residual is normal.

    A fit that uses up a share h of the rows leaves each residual 1 - h of its own variance, mixed
    with that of the others, and √(1 - h) of its size. The scores are scaled up to undo both.
    """
    scale = np.sqrt(squared_norms(residual))[..., None]
    free = np.count_nonzero(fixed.root[:, 0], axis=1) - fixed.n_means
    used = np.minimum(divided(fixed.n_held, free * 1.0), _MOST_USED)[:, None, None].astype(
        np.float32
    )
    x = divided(fixed.unweighted(residual), scale)
    tails = (tail_of(x) - 2 * _MEAN_SIZE * centre_of(x)) / (2 - 2 * _MEAN_SIZE**2)
    return np.hstack([np.abs(x) / _MEAN_SIZE, tails]) * (scale / (1 - used) ** 1.5) * fixed.root


def _clear_terms(t_squares: Floats, pooled: np.ndarray, rivals: Floats) -> np.ndarray:
    """The terms that stand out from noise, or else the best. Categories stand or fall together."""
    axes = tuple(np.flatnonzero(pooled) + 1)
    count = np.prod([t_squares.shape[axis] for axis in axes])
    evidence = 1 + (t_squares - 1).sum(axis=axes, keepdims=True) / np.sqrt(count)
    evidence[:, 0, 0] *= 2
    best = np.maximum(evidence.max(axis=(1, 2)), rivals.max(axis=(1, 2), initial=0))
    return evidence >= np.minimum(best, _CLEAR_TERM)[:, None, None]


def _kind_and_sign(by_kind: Floats, covariance: Floats, trend: Floats) -> tuple[Ints, Ints]:
    explained = (by_kind @ covariance * by_kind).sum(axis=2)
    kinds, each = explained.argmax(axis=1), np.arange(len(by_kind))
    slopes = (by_kind[each, kinds] * trend).sum(axis=1)
    slopes[kinds == KINDS.index("lower tail")] *= -1
    return kinds, np.sign(slopes) * (slopes**2 > TREND_SHARE * explained[each, kinds])


def intervals(sizes: np.ndarray, margins: Floats) -> tuple[Floats, Floats]:
    """95% limits, given that each pair passed the graph's threshold by ``margins`` errors.

    An edge that only just passed was probably lucky. Its lower limit is t errors down, where
    P(Z > t | Z > t - margin) is 2.5%. The upper limit allows for the terms that were left out.
    """
    usual = -ndtri(_MISS)
    t = usual + np.geomspace(40, 1e-4, 200)
    needed = t + ndtri_exp(log_ndtr(-t) - np.log(_MISS))
    low = sizes["estimate"] - np.interp(margins, needed, t) * sizes["error"]
    return np.maximum(low, 0), sizes["whole"] + usual * sizes["error"]
