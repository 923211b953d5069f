"""Fitting one regression: its terms, its location and scale, and the shape of what is left."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats
from mqgm.joint.ordered.candidates import Candidates, Chosen, chi_squares
from mqgm.joint.ordered.donor_search import SearchSize, with_donors
from mqgm.joint.ordered.donors import NO_DONORS
from mqgm.joint.ordered.regression import Regression, level_values
from mqgm.joint.ordered.residuals import NORMAL, draw_in_cells, fit_shape
from mqgm.terms.matrix import TermMatrix
from mqgm.terms.ridge import Ridge, ridge
from mqgm.terms.stepwise import COLLINEAR, significant
from mqgm.variables.margins.curves import cell_moments

_ROUNDS, _YES_OR_NO_ROUNDS = 4, 5
_COARSE = 0.3  # standard deviations; a narrower cell is fitted as its middle
_TAIL = 8.0  # degrees of freedom of the t distribution whose weights keep outliers from the fit
_DAMPED_SQUARE = 0.852  # the mean of a standard normal's square under those weights
_OUTLYING = 4.5  # standard deviations
_LEAST_SCALE = 1e-5
_SCALE_RANGE = 2.5  # the log scale stays this close to its mean
_FEWEST_FOR_SCALE, _FEWEST_FOR_DONORS = 30, 60


def middles(cells: Floats) -> Floats:
    """A latent value that stands for each cell."""
    return cell_moments(cells, _COARSE)[0]


def _ridge_step(
    terms: Chosen, coef: Floats, residuals: Floats, precisions: Floats, rounds: int
) -> tuple[Floats, Ridge]:
    """The `ridge` of a target that leaves ``residuals`` at ``coef``, the intercept first.

    A Newton step needs the curvature only roughly, so single precision and damping do no harm.
    """
    total = precisions.sum()
    shares = (precisions / total).astype(np.float32)
    means, root, centre = terms.values @ shares, np.sqrt(shares), precisions @ residuals / total
    scaled = terms.values - means[:, None]
    scaled *= root
    gram = (scaled @ scaled.T).astype(float) * total
    gram.flat[:: len(gram) + 1] *= 1 + COLLINEAR
    slope = (scaled @ (root * (residuals - centre).astype(np.float32))).astype(float) * total
    fit = ridge(gram, slope + gram @ coef[1:], terms.groups, terms.prior, rounds)
    return np.concatenate([[coef[0] + centre - means @ (fit.coef - coef[1:])], fit.coef]), fit


def _sum(terms: Chosen, coef: Floats) -> Floats:
    return (coef[1:].astype(np.float32) @ terms.values).astype(float) + coef[0]


def _padded(coef: Floats, terms: Chosen) -> Floats:
    """With a zero for each new term."""
    return np.concatenate([coef, np.zeros(1 + len(terms.terms) - len(coef))])


@dataclass(frozen=True)
class _Scale:
    terms: Chosen
    coef: Floats  # as in Regression
    log: Floats  # (n,)
    varies: bool = False


def fit_regression(
    candidates: Candidates, cells: Floats, found: Chosen, size: SearchSize, rng: np.random.Generator
) -> Regression:
    """A location-scale model (Rigby and Stasinopoulos, 2005), from the terms ``found``.

    Fisher scoring takes the location and the log scale in turn.
    """
    weights, n = candidates.weights, candidates.n
    bounded = np.isfinite(cells).all(axis=0)
    yes_or_no = not bounded.any()  # then the scale cannot be told, and is 1
    # Rounding can hide a residual altogether, and a scale of zero would then fit best.
    sizes = (cells[1] - cells[0])[bounded]
    least = max(_LEAST_SCALE, np.median(sizes) / 8 if sizes.any() else 0)
    if yes_or_no:
        yes = np.isinf(cells[1])
        cut = np.where(yes, cells[0], cells[1]).mean()
        coef, variance = np.array([cut + ndtri((weights @ yes + 0.5) / (n + 1))]), 1.0
        first, within = cell_moments(cells - coef[0])
        residuals, precisions = first / (1 - within), weights * (1 - within)
    else:
        target = middles(cells)
        (slopes,), (variance,) = candidates.least_squares(found, target[None])
        coef, variance = np.append(0, slopes), max(variance, least**2)
        residuals, precisions = target - _sum(found, coef), weights / variance
    means = candidates.with_pools(found)
    log_scale = np.full(len(weights), np.log(variance) / 2)
    scale = _Scale(Chosen.none(len(weights)), np.zeros(3), log_scale)
    for number in range(_YES_OR_NO_ROUNDS if yes_or_no else _ROUNDS):
        if number == 2:
            target = _sum(means, coef) + residuals
            means = candidates.with_features(means, target, precisions)
            means = candidates.with_products(means, target, precisions)
        required = candidates.required(means)
        means = means.with_prior(variance, required)
        rounds = 1 if number or yes_or_no else 4
        coef, fit = _ridge_step(means, _padded(coef, means), residuals, precisions, rounds)
        means, location = replace(means, prior=fit.variances), _sum(means, coef)
        # A fit draws its own residuals in, by about one row for each coefficient and choice.
        inflation = n / max(n - 1 - fit.determined.sum() - len(found.terms) / 2, n / 4)
        centred = cells - location
        if not yes_or_no:
            search = number % 2 == 0 and n >= _FEWEST_FOR_SCALE
            scale = _rescaled(candidates, centred, location, means, scale, inflation, search)
            scale = replace(scale, log=np.maximum(scale.log, np.log(least)))
        unit = np.exp(scale.log)
        first, within = cell_moments(centred / unit, _COARSE)
        coarse, squares = within > 0, first**2
        shrunk = number == 0 and required.any()  # the next round gives them their wide prior back
        if not (shrunk or scale.varies or coarse.any() or squares.max() > _OUTLYING**2):
            break
        # What each row tells about its location: less if its cell is coarse, or it is an outlier.
        information = np.maximum(1 - within, 0.02)
        damping = 1 if yes_or_no else np.minimum((_TAIL + 1) / (_TAIL + squares), 1)
        residuals = unit * first / information
        precisions = weights * information * damping / unit**2

    drawn, shape, deviation = first * np.sqrt(inflation), NORMAL, 1.0
    if not yes_or_no:
        low, high = centred[:, coarse] / unit[coarse]
        drawn[coarse] = draw_in_cells(low, high, rng.random(len(low)))
        shape = fit_shape(drawn, weights, n)
        deviation = float(np.sqrt(weights @ (unit**2 * np.maximum(drawn**2, 0.1)) / n))
    regression = Regression(
        location_terms=means.terms,
        location_coef=coef,
        location_ends=np.array([location.min(), location.max()]),
        scale_terms=scale.terms.terms,
        scale_coef=scale.coef,
        scale_ends=np.array([scale.log.min(), scale.log.max()]),
        deviation=deviation,
        shape=shape,
        coordinates=np.empty(0, int),
        lean_coef=np.empty(0),
        posterior=np.empty((0, 0), np.float32),
        donors=NO_DONORS,
    )
    plain = not scale.varies and shape.shape[1] == 1 and candidates.straight(means)
    if plain or n < _FEWEST_FOR_DONORS or not size.n_donors:
        return regression
    coordinates = candidates.coordinates(means, scale.terms, size.n_coordinates)
    rows = rng.choice(len(weights), min(len(weights), size.n_donors), replace=False)
    design, latent = candidates.design.take(rows, axis=1), (location + unit * first)[rows]
    return with_donors(
        regression, coordinates, design, cells[:, rows], latent, weights[rows], rows, size
    )


def _rescaled(
    candidates: Candidates,
    centred: Floats,
    location: Floats,
    means: Chosen,
    scale: _Scale,
    inflation: float,
    search: bool,
) -> _Scale:
    """One scoring step for the log scale; with ``search``, after a look for more terms."""
    shares, terms, varies = candidates.weights / candidates.n, scale.terms, scale.varies
    first, within = cell_moments(centred * np.exp(-scale.log), _COARSE)
    second, coarse = (within + first**2) * inflation, within > 0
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
    terms = terms.with_prior(0.1)
    both = Chosen(
        np.vstack([np.zeros((2, 2), int), terms.terms]),
        np.vstack([levels, terms.values], dtype=np.float32),
        np.concatenate([[0, 1], terms.groups + 2]),
        np.concatenate([[0.1, 0.1], terms.prior]),
    )
    precisions = candidates.weights * information
    coef, fit = _ridge_step(both, np.zeros(1 + len(both.terms)), working, precisions, 2)
    log = _sum(both, coef)
    log = np.clip(log, shares @ log - _SCALE_RANGE, shares @ log + _SCALE_RANGE)
    return _Scale(replace(terms, prior=fit.variances[2:]), coef, log, varies=True)
