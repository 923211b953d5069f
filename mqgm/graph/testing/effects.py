"""The strength, kind and sign of a tested pair, with a standard error.

The predictor is taken to move the response's quantile at normal score z by
centre(x) + spread(x) z + tails(x) (|z| - E|z|). Least squares on three scores of the residual
gives the three curves, and the strength follows as in `mqgm.graph.edges`.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from mqgm._utils.series import divided, inner, squared_norms
from mqgm._utils.types import Floats, Ints
from mqgm.graph.edges import KINDS, TREND_SHARE, kind_patterns
from mqgm.graph.testing.pairs import End, Side
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.standardised import centre_of, tail_of

# `whole` is the strength with the unclear terms too: noisier, but it leaves out nothing real.
EFFECT = np.dtype(
    [("strength", float), ("kind", int), ("sign", int), ("whole", float), ("error", float)]
)
_LEVELS = np.arange(1, 20) / 20
_MEAN_SIZE = float(np.sqrt(2 / np.pi))
_MOVES = np.column_stack([np.ones(19), ndtri(_LEVELS), np.abs(ndtri(_LEVELS)) - _MEAN_SIZE])
_KIND_MOVES = kind_patterns(_LEVELS).T @ _MOVES
# A term counts if its t² passes this, since terms of pure noise would inflate the strength. The
# centre's trend, which is far more often real, needs half as much.
_CLEAR_TERM = 12.0
_MOST_USED = 0.5  # beyond this share of the rows, a correction would mostly scale up noise
_MISS = 0.025  # on each side of an interval


def measure(
    outcome: tuple[Floats, Floats],
    response: Side,
    predictor: End,
    fixed: Projection,
    inflation: Floats,
    bias: Floats,
) -> np.ndarray:
    """An ``EFFECT`` for each pair of a batch, from its response's ``outcome`` and its residual.

    ``inflation`` multiplies its variance, and ``bias`` is that of the two trends' correlation.
    """
    (y, residual), x, basis = outcome, fixed.centred(predictor.features), predictor.basis
    curves = predictor.whitening @ x
    coef, noise = _regress(residual, basis)
    coef[:, 0, 0] -= bias * np.sqrt(squared_norms(residual[:, 0]))
    has_quantiles = not response.unordered and response.series.shape[1] > 1
    if has_quantiles:
        more_coef, more_noise = _regress(fixed.centred(_shape_scores(noise, fixed)), basis)
        coef, noise = np.hstack([coef, more_coef]), np.hstack([noise, more_noise])
    metric = _MOVES.T @ _MOVES / len(_MOVES) if has_quantiles else np.eye(coef.shape[1])
    variances = inner(noise**2, basis**2) * inflation[:, None, None]
    pooled = np.array([response.unordered, predictor.as_predictor.unordered])
    kept = _clear_terms(divided(coef**2, variances), pooled) & (variances > 0) | (variances == 0)
    covariance = inner(curves, curves)
    by_chance = variances * np.diag(metric)[:, None] * np.einsum("bkk->bk", covariance)[:, None]
    whole = (metric @ coef @ covariance * coef - by_chance).sum(axis=(1, 2))
    coef = coef * kept

    moved = (np.linalg.cholesky(metric).T @ coef).astype(np.float32) @ curves
    by_row = (moved * moved).sum(axis=1)
    square = by_row.sum(axis=1)
    # The influence of each row on half the square, through the coefficients and both deviations.
    influence = (((metric @ coef @ covariance * kept).astype(np.float32) @ basis) * noise).sum(
        axis=1
    )
    influence += (by_row - square[:, None] * (y * y).sum(axis=1)) / 2
    effects = np.zeros(len(y), EFFECT)
    effects["error"] = np.sqrt(divided(squared_norms(influence) * inflation, square))
    # Each term beyond the first adds its own noise to the square.
    chance = (by_chance * kept).sum(axis=(1, 2))
    chance *= 1 - 1 / np.maximum((kept & (variances > 0)).sum(axis=(1, 2)), 1)
    effects["strength"] = np.sqrt(np.maximum(square - chance, square / 4))
    effects["whole"] = np.sqrt(np.maximum(whole, effects["strength"] ** 2))
    if not pooled[0]:
        by_kind = (_KIND_MOVES if has_quantiles else np.ones((1, 1))) @ coef
        trend = divided(inner(curves, x[:, :1])[..., 0], np.sqrt(squared_norms(x[:, :1])))
        effects["kind"], signs = _kind_and_sign(by_kind, covariance, trend)
        effects["sign"] = 0 if pooled[1] else signs
    return effects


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
    used = np.minimum(divided(fixed.rank, free * 1.0), _MOST_USED)[:, None, None].astype(np.float32)
    x = divided(fixed.unweighted(residual), scale)
    tails = (tail_of(x) - 2 * _MEAN_SIZE * centre_of(x)) / (2 - 2 * _MEAN_SIZE**2)
    return np.hstack([np.abs(x) / _MEAN_SIZE, tails]) * (scale / (1 - used) ** 1.5) * fixed.root


def _clear_terms(t_squares: Floats, pooled: np.ndarray) -> np.ndarray:
    """The terms that stand out from noise, or else the best. Categories stand or fall together."""
    axes = tuple(np.flatnonzero(pooled) + 1)
    count = np.prod([t_squares.shape[axis] for axis in axes])
    evidence = 1 + (t_squares - 1).sum(axis=axes, keepdims=True) / np.sqrt(count)
    evidence[:, 0, 0] *= 2
    return evidence >= np.minimum(evidence.max(axis=(1, 2), keepdims=True), _CLEAR_TERM)


def _kind_and_sign(by_kind: Floats, covariance: Floats, trend: Floats) -> tuple[Ints, Ints]:
    explained = (by_kind @ covariance * by_kind).sum(axis=2)
    kinds, each = explained.argmax(axis=1), np.arange(len(by_kind))
    slopes = (by_kind[each, kinds] * trend).sum(axis=1)
    slopes[kinds == KINDS.index("lower tail")] *= -1
    return kinds, np.sign(slopes) * (slopes**2 > TREND_SHARE * explained[each, kinds])


def intervals(effects: np.ndarray, margins: Floats) -> tuple[Floats, Floats]:
    """95% limits, given that each pair passed the graph's threshold by ``margins`` errors.

    An edge that only just passed was probably lucky. Its lower limit is t errors down, where
    P(Z > t | Z > t - margin) is 2.5%. The upper limit allows for the terms that were left out.
    """
    usual = -ndtri(_MISS)
    t = usual + np.geomspace(40, 1e-4, 200)
    needed = t + ndtri_exp(log_ndtr(-t) - np.log(_MISS))
    low = effects["strength"] - np.interp(margins, needed, t) * effects["error"]
    return np.maximum(low, 0), effects["whole"] + usual * effects["error"]
