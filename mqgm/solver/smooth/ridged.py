"""One response under ridges alone: L-BFGS, in coordinates that whiten its design.

The Hessian in the coefficients of pattern p is near curvature_p * Gram + ridge, with nothing
between patterns. Once that is the identity, g'g / 2 is how far the objective could still fall.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from mqgm._utils.series import whitening
from mqgm._utils.types import Floats, Ints
from mqgm.solver.losses import SmoothedPinball
from mqgm.solver.smooth.loss_kernels import evaluate

_CAUTION = 20  # the Hessian is a rough one, so the fall that it foretells is multiplied by this
_PATIENCE = 12  # iterations, whose actual fall is the other estimate
_LEAST_CURVATURE = 0.01  # times weight / half-width; at a level between two modes there is none


@dataclass(frozen=True)
class RidgedFit:
    intercept: Floats  # (r,)
    coef: Floats  # (c, s)
    slopes: Floats  # (s, n), as in ``Solver.slopes``
    gap: float  # a cautious estimate of the share by which the objective could still fall
    n_iter: int


def solve_ridged(
    design: Floats,
    columns: Ints,
    y: Floats,
    weights: Floats,
    loss: SmoothedPinball,
    ridge: Floats,
    moments: tuple[Floats, Floats],
    start: tuple[Floats, Floats],
    tol: float,
    max_iter: int,
) -> RidgedFit:
    """Minimise the loss of intercept + patterns @ coef' @ design[columns], plus Σ ridge coef² / 2.

    ``ridge`` (c, s) is infinite for a coefficient that stays at 0. ``moments`` are the columns'
    means and covariance, roughly, when a row counts by its weight over its half-width.
    """
    (r, s), (means, covariance) = loss.patterns.shape, moments
    free = np.isfinite(ridge)
    ridge, movable = np.where(free, ridge, 0.0), free.astype(float)
    rows = y[None], weights[None], loss.half_width
    working, only = (design, columns, np.array([0, len(columns)])), np.zeros(1, int)
    value, (by_level, curvature) = np.empty(1), np.empty((2, 1, r))
    gradient, slopes = np.empty(free.shape), np.empty((1, s, len(y)), np.float32)

    def objective(intercept: Floats, coef: Floats) -> float:
        out = value, by_level, gradient, curvature, slopes
        point = intercept[None], coef
        evaluate(only, rows, working, loss.levels, loss.patterns, point, movable, out)
        return float(value[0] + np.vdot(ridge * coef, coef) / 2)

    intercept, coef = start[0], start[1] * free
    first = objective(intercept, coef)
    stiffness = np.maximum(curvature[0], _LEAST_CURVATURE * np.sum(weights / loss.half_width))
    blocks, places = [], np.cumsum([r, *free.sum(axis=0)])
    for p in np.flatnonzero(free.any(axis=0)):
        own, scale = np.flatnonzero(free[:, p]), stiffness @ loss.patterns[:, p] ** 2
        matrix = whitening(covariance[own][:, own] + np.diag(ridge[own, p] / scale))
        blocks.append((p, own, slice(places[p], places[p + 1]), matrix / np.sqrt(scale)))

    def whitened_gradient(coef: Floats) -> Floats:
        centred = gradient + ridge * coef - np.outer(means, by_level[0] @ loss.patterns)
        parts = (matrix @ centred[own, p] for p, own, _, matrix in blocks)
        return np.concatenate([by_level[0] / np.sqrt(stiffness), *parts])

    def moved(step: Floats) -> tuple[Floats, Floats]:
        change = np.zeros(free.shape)
        for p, own, place, matrix in blocks:
            change[own, p] = step[place] @ matrix
        shift = step[:r] / np.sqrt(stiffness) - loss.patterns @ (means @ change)
        return intercept + shift, coef + change

    slope = whitened_gradient(coef)
    unit = float(np.linalg.norm(slope))  # the first trial has length 1, and is then Newton's step
    gap = _CAUTION * unit**2 / (2 * first)

    def scaled(x: Floats) -> tuple[float, Floats]:
        nonlocal gap
        if not x.any():
            return 0.0, slope / unit
        point = moved(x * unit)
        now, steep = objective(*point), whitened_gradient(point[1])
        gap = _CAUTION * float(steep @ steep) / (2 * now)
        return (now - first) / unit**2, steep / unit

    history: list[float] = []

    def stop(intermediate_result: OptimizeResult) -> None:
        nonlocal gap
        history.append(intermediate_result.fun * unit**2 + first)
        if len(history) > _PATIENCE:  # among piles of equal values the slope stays rough to the end
            gap = min(gap, history[-1 - _PATIENCE] / history[-1] - 1)
        if gap <= tol:
            raise StopIteration

    if gap <= tol or max_iter < 1:
        return RidgedFit(intercept, coef, slopes[0], gap, 0)
    options = {"maxiter": max_iter, "maxfun": 20 * max_iter, "ftol": 0, "gtol": 0}
    origin = np.zeros(len(slope))
    found = minimize(scaled, origin, jac=True, method="L-BFGS-B", callback=stop, options=options)
    return RidgedFit(*moved(found.x * unit), slopes[0], gap, found.nit)
