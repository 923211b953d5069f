"""Fitting one regression: its terms, its location and scale, and the shape of what is left."""

from dataclasses import dataclass, replace

import numpy as np

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.candidates import Candidates, Chosen, chi_squares
from mqgm.joint.ordered.donor_search import SearchSize, with_donors
from mqgm.joint.ordered.donors import NO_DONORS
from mqgm.joint.ordered.regression import Regression, level_values
from mqgm.joint.ordered.residuals import NORMAL, draw_in_cells, fit_shape
from mqgm.terms.matrix import TermMatrix
from mqgm.terms.ridge import ridge_on_rows
from mqgm.terms.stepwise import significant
from mqgm.variables.margins.curves import cell_moments

_ROUNDS, _YES_OR_NO_ROUNDS = 4, 6
_COARSE = 0.3  # standard deviations; a narrower cell is fitted as its middle
_TAIL = 8.0  # degrees of freedom of the t distribution whose weights keep outliers from the fit
_DAMPED_SQUARE = 0.852  # the mean of a standard normal's square under those weights
_OUTLYING = 4.5  # standard deviations
_LEAST_SCALE = 1e-5
_SCALE_RANGE = 2.5  # the log scale stays this close to its mean
_FEWEST_FOR_SCALE, _FEWEST_FOR_DONORS = 30, 60


def middles(cells: Floats) -> Floats:
    """A latent value that stands for each cell."""
    return _moments(cells, 0.0, 1.0)[0]


def _moments(
    cells: Floats, location: Floats | float, scale: Floats | float
) -> tuple[Floats, Floats, Bools]:
    """E[e] and E[e²] of each standardised residual, and whether its cell is coarse."""
    first, variance = cell_moments((cells - location) / scale, _COARSE)
    return first, variance + first**2, variance > 0


@dataclass(frozen=True)
class _Scale:
    terms: Chosen
    coef: Floats  # as in Regression
    log: Floats  # (n,)
    varies: bool = False


def fit_regression(
    candidates: Candidates, cells: Floats, found: Chosen, size: SearchSize, rng: np.random.Generator
) -> Regression:
    """Fisher scoring for the location and the log scale in turn, from the terms ``found``."""
    weights, n, target = candidates.weights, candidates.n, middles(cells)
    bounded = np.isfinite(cells).all(axis=0)
    yes_or_no = not bounded.any()  # then the scale cannot be told, and is 1
    # Rounding can hide a residual altogether, and a scale of zero would then fit best.
    sizes = (cells[1] - cells[0])[bounded]
    least = max(_LEAST_SCALE, np.median(sizes) / 8 if sizes.any() else 0)
    means = candidates.with_pools(found)
    variance = max(candidates.unexplained(found, target[None])[0], least**2)
    log_scale = np.full(len(target), 0.0 if yes_or_no else np.log(variance) / 2)
    scale = _Scale(Chosen.none(len(target)), np.zeros(3), log_scale)
    precisions = weights / variance
    for number in range(_YES_OR_NO_ROUNDS if yes_or_no else _ROUNDS):
        if number == 2:
            means = candidates.extended(means, target, precisions)
        intercept, fit = ridge_on_rows(
            means.values, target, precisions, means.groups, means.variances(variance)
        )
        means, location = (
            replace(means, prior=fit.variances),
            intercept + fit.coef @ means.values,
        )
        # A fit draws its own residuals in, by about one row for each coefficient and choice.
        inflation = n / max(n - 1 - fit.determined.sum() - len(found.terms) / 2, n / 4)
        if not yes_or_no:
            search = number % 2 == 0 and n >= _FEWEST_FOR_SCALE
            scale = _rescaled(candidates, cells, location, means, scale, inflation, search)
            scale = replace(scale, log=np.maximum(scale.log, np.log(least)))
        unit = np.exp(scale.log)
        first, second, coarse = _moments(cells, location, unit)
        if not (scale.varies or coarse.any() or second.max() > _OUTLYING**2):
            break
        # What each row tells about its location: less if its cell is coarse, or it is an outlier.
        information = np.where(coarse, np.clip(1 - second + first**2, 0.02, 1), 1)
        damping = 1 if yes_or_no else np.minimum((_TAIL + 1) / (_TAIL + first**2), 1)
        target = location + unit * first / information
        precisions = weights * information * damping / unit**2

    drawn, shape = first * np.sqrt(inflation), NORMAL
    if coarse.any():
        low, high = ((cells - location) / unit)[:, coarse]
        drawn[coarse] = draw_in_cells(low, high, rng.random(len(low)))
    if not yes_or_no:
        shape = fit_shape(drawn, weights, n)
    regression = Regression(
        location_terms=means.terms,
        location_coef=np.concatenate([[intercept], fit.coef]),
        location_ends=np.array([location.min(), location.max()]),
        scale_terms=scale.terms.terms,
        scale_coef=scale.coef,
        scale_ends=np.array([scale.log.min(), scale.log.max()]),
        deviation=float(np.sqrt(weights @ (unit**2 * np.maximum(drawn**2, 0.1)) / n)),
        shape=shape,
        coordinates=np.empty(0, int),
        lean_coef=np.empty(0),
        donors=NO_DONORS,
    )
    plain = not scale.varies and shape.shape[1] == 1 and candidates.straight(means)
    if plain or n < _FEWEST_FOR_DONORS or not size.n_donors:
        return regression
    coordinates = candidates.coordinates(means, scale.terms, size.n_coordinates)
    rows = rng.permutation(len(target))[: size.n_donors]
    design, latent = candidates.design.take(rows, axis=1), (location + unit * first)[rows]
    return with_donors(
        regression, coordinates, design, cells[:, rows], latent, weights[rows], rows, size
    )


def _rescaled(
    candidates: Candidates,
    cells: Floats,
    location: Floats,
    means: Chosen,
    scale: _Scale,
    inflation: float,
    search: bool,
) -> _Scale:
    """One scoring step for the log scale; with ``search``, after a look for more terms."""
    shares, terms, varies = candidates.weights / candidates.n, scale.terms, scale.varies
    _, second, coarse = _moments(cells, location, np.exp(scale.log))
    second = second * inflation
    score = np.where(coarse, second, second * (_TAIL + 1) / (_TAIL + second) / _DAMPED_SQUARE) - 1
    information = np.clip(shares @ score**2, 0.6, 1.5)
    working = scale.log + np.clip(score / information, -1.5, 3)
    levels = level_values(location, np.array([-np.inf, np.inf]))
    if search:
        terms = candidates.for_scale(terms, means, working, levels)
        weights = candidates.weights
        by_level = chi_squares(TermMatrix(levels, weights), working).max()
        varies = varies or len(terms.terms) > 0 or by_level > significant(8)
    if not varies:
        exact = scale.log + np.log(shares @ second + 1e-12) / 2
        return replace(scale, log=np.full(len(exact), shares @ working) if coarse.any() else exact)
    values, groups = np.vstack([levels, terms.values]), np.concatenate([[0, 1], terms.groups + 2])
    prior = np.concatenate([[0.1, 0.1], terms.variances(0.1)])
    intercept, fit = ridge_on_rows(values, working, candidates.weights * information, groups, prior)
    log = intercept + fit.coef @ values
    log = np.clip(log, shares @ log - _SCALE_RANGE, shares @ log + _SCALE_RANGE)
    coef = np.concatenate([[intercept], fit.coef])
    return _Scale(replace(terms, prior=fit.variances[2:]), coef, log, varies=True)
