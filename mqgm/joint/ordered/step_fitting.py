"""Fitting one step: its terms, its location and scale, and the shape of what is left."""

from dataclasses import dataclass, replace

import numpy as np

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.curves import normal_moments
from mqgm.joint.ordered.neighbours import fit_neighbours
from mqgm.joint.ordered.regression import ridge, significant
from mqgm.joint.ordered.residuals import (
    NO_NEIGHBOURS,
    NORMAL,
    draw_in_cells,
    fit_shape,
    shape_log_likelihood,
)
from mqgm.joint.ordered.steps import Step, level_values
from mqgm.joint.ordered.terms import Candidates, Terms

_ROUNDS = 4
_COARSE = 0.3  # standard deviations; a narrower cell is fitted as its middle
_TAIL = 8.0  # degrees of freedom of the t distribution whose weights keep outliers from the fit
_LEAST_SCALE = 1e-5
_SCALE_RANGE = 2.5  # the log scale stays this close to its mean
_FEWEST_FOR_SCALE = 30
_MOST_COORDINATES = 8


@dataclass(frozen=True)
class Effort:
    """How much to spend on neighbours."""

    n_anchors: int
    n_judges: int
    apart: int  # rows this close in time do not vouch for each other


def middles(cells: Floats) -> Floats:
    """A latent value that stands for each cell."""
    low, high = cells
    wide = high - low > 0.05
    middle = np.where(wide, 0, low) / 2 + np.where(wide, 0, high) / 2
    if wide.any():
        middle[wide] = normal_moments(low[wide], high[wide])[0]
    return middle


def _moments(cells: Floats, location: Floats, scale: Floats) -> tuple[Floats, Floats, Bools]:
    """E[e] and E[e²] of each standardised residual, and whether its cell is coarse."""
    low, high = (cells - location) / scale
    coarse = high - low > _COARSE
    first = np.where(coarse, 0, low) / 2 + np.where(coarse, 0, high) / 2
    second = first**2
    if coarse.any():
        first[coarse], second[coarse] = normal_moments(low[coarse], high[coarse])
    return first, second, coarse


def fit_step(
    candidates: Candidates,
    cells: Floats,
    found: Terms,
    effort: Effort,
    rng: np.random.Generator,
) -> Step:
    """Fisher scoring for location and log scale in turn, from the terms ``found`` so far."""
    weights, n = candidates.weights, candidates.n
    shares = weights / weights.sum()
    yes_or_no = bool(np.isinf(cells).any(axis=0).all())  # then the scale cannot be told
    target = middles(cells)
    means, spreads = candidates.with_pools(found), Terms.none(len(target))
    variance = max(candidates.unexplained(found, target[None])[0], _LEAST_SCALE**2)
    log_scale = np.full(len(target), 0.0 if yes_or_no else np.log(variance) / 2)
    precisions = weights / variance
    scale_coef, varies = np.zeros(3), False
    for number in range(_ROUNDS + 2 * yes_or_no):
        fit = ridge(means.values, target, precisions, means.groups, means.variances(variance))
        means = replace(means, prior=fit.variances)
        location = fit.intercept + fit.coef @ means.values
        location_coef, location_terms = np.r_[fit.intercept, fit.coef], means.terms
        ends = np.array([location.min(), location.max()])
        first, second, coarse = _moments(cells, location, np.exp(log_scale))

        if not yes_or_no:
            # A fit draws its own residuals in, by about one row for each coefficient.
            second = second * n / max(n - fit.freedom - len(found.terms) / 2, n / 4)
            damping = np.where(coarse, 1, (_TAIL + 1) / (_TAIL + second))
            score = second * damping - np.where(coarse, 1, 0.935)
            information = 2 * np.clip(shares @ score**2 / 2, 0.3, 0.75)
            working = log_scale + np.clip(score / information, -1.5, 3)
            levels = level_values(location, ends)
            if n >= _FEWEST_FOR_SCALE and number in (0, 2):
                spreads = candidates.for_scale(spreads, means, working, levels)
                varies |= len(spreads.terms) > 0 or _explains(levels, working, shares, n)
            if varies:
                values = np.vstack([levels, spreads.values])
                groups = np.r_[0, 1, spreads.groups + 2]
                prior = np.r_[0.1, 0.1, spreads.variances(0.1)]
                scale_fit = ridge(values, working, weights * information, groups, prior)
                spreads = replace(spreads, prior=scale_fit.variances[2:])
                scale_coef = np.r_[scale_fit.intercept, scale_fit.coef]
                log_scale = scale_coef[0] + scale_coef[1:] @ values
                middle = shares @ log_scale
                log_scale = np.clip(log_scale, middle - _SCALE_RANGE, middle + _SCALE_RANGE)
            elif coarse.any():
                log_scale = np.full(len(target), shares @ working)
            else:
                log_scale += np.log(shares @ second + 1e-12) / 2
            log_scale = np.maximum(log_scale, np.log(_LEAST_SCALE))
            if not (varies or coarse.any() or second.max() > 20):
                break
            first, second, coarse = _moments(cells, location, np.exp(log_scale))

        # What each row tells about its location: less if it is an outlier, or its cell is coarse.
        information = np.where(coarse, np.clip(1 - second + first**2, 0.02, 1), 1)
        target = location + np.exp(log_scale) * first / information
        damping = np.minimum((_TAIL + 1) / (_TAIL + first**2), 1) if not yes_or_no else 1
        precisions = weights * information * damping * np.exp(-2 * log_scale)
        if number == 1:
            means = candidates.extended(means, target, precisions)

    scale = np.exp(log_scale)
    standard = (cells - location) / scale
    residuals, _, coarse = _moments(cells, location, scale)
    drawn = residuals.copy()
    if coarse.any():
        drawn[coarse] = draw_in_cells(*standard[:, coarse], rng.random(coarse.sum()))
    shape = NORMAL
    if not yes_or_no:
        inflation = np.sqrt(n / max(n - fit.freedom - len(found.terms) / 2, n / 4))
        drawn[~coarse] *= inflation
        shape = fit_shape(drawn, weights, n)
        if shape is NORMAL and varies:
            shape = np.array([[1.0], [0.0], [np.sqrt(shares @ drawn**2) + 1e-3]])
    step = Step(
        location_terms=location_terms,
        location_coef=location_coef,
        location_ends=ends,
        scale_terms=spreads.terms,
        scale_coef=scale_coef,
        scale_ends=np.array([log_scale.min(), log_scale.max()]),
        deviation=float(np.sqrt(shares @ (scale**2 * np.maximum(drawn**2, 0.1)))),
        shape=shape,
        coordinates=np.empty(0, int),
        neighbours=NO_NEIGHBOURS,
    )
    plain = not varies and shape.shape[1] == 1 and candidates.straight(means)
    if plain or n < 2 * _FEWEST_FOR_SCALE or not effort.n_anchors:
        return step
    coordinates = candidates.coordinates(means, spreads, _MOST_COORDINATES)
    rows = rng.permutation(len(target))[: effort.n_anchors]
    step = replace(step, coordinates=coordinates)
    places = step.places(candidates.design[:, rows], location[rows])
    common = shape_log_likelihood(shape, *standard[:, rows])
    neighbours = fit_neighbours(
        places, standard[:, rows], residuals[rows], common, weights[rows], rows,
        effort.n_judges, effort.apart,
    )  # fmt: skip
    used = np.flatnonzero(neighbours.stretch)
    neighbours = replace(
        neighbours, stretch=neighbours.stretch[used], anchors=neighbours.anchors[used]
    )
    return replace(step, coordinates=coordinates[used], neighbours=neighbours)


def _explains(features: Floats, target: Floats, shares: Floats, n: float) -> bool:
    centred = features - (features @ shares)[:, None]
    target = target - shares @ target
    products = (centred @ (shares * target)) ** 2
    bar = significant(2 * len(features)) * (centred**2 @ shares) * (shares @ target**2)
    return bool((n * products > bar + 1e-20).any())
