"""Densities and probabilities of rows, with their missing cells integrated out."""

import numpy as np
from scipy.special import logsumexp, softmax

from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered.conditioning import batches, complete
from mqgm.joint.ordered.laplace import Linearised
from mqgm.joint.ordered.metropolis import Metropolis
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.product import Product
from mqgm.joint.ordered.tails import own_log_density

_N_PARTICLES = 256
_N_COMPLETIONS, _N_MOVES = 48, 12


def _rows_of(exog: Floats, rows: Ints | slice) -> Floats:
    return exog if len(exog) == 1 else exog[rows]


def log_density(
    product: Product,
    linear: Linearised,
    values: Floats,
    exog: Floats,
    columns: Ints,
    d: int,
    surprise: float,
    bounds: Floats,
) -> Floats:
    """Of the observed cells in ``columns`` below d, given the observed cells from d on.

    The share ``surprise`` of each factor goes to its column's own density. Where cells must be
    integrated out, that share of the whole row does.
    """

    def own_densities(rows: Ints) -> Floats:
        features, x = product.dictionary.features[product.dictionary.q :], values[rows].T
        parts = [
            own_log_density(product.factors[k].margin, features[k], bounds[k], np.nan_to_num(x[k]))
            for k in variables
        ]
        return np.where(np.isnan(x[variables]), 0, parts)

    def mixed(fitted: Floats, own: Floats) -> Floats:
        return np.logaddexp(np.fmax(fitted, -np.inf) + np.log1p(-surprise), own + np.log(surprise))

    logs, missing = np.zeros(len(values)), np.isnan(values)
    hard = product.informed(missing.T).any(axis=0)
    variables, easy = columns[columns < d], np.flatnonzero(~hard)
    for batch in batches(product, missing[easy], 1):
        rows = easy[batch]
        x = np.nan_to_num(values[rows])
        design = product.dictionary.design(x, _rows_of(exog, rows))
        parts = product.log_densities(design, x.T, variables)
        if surprise:
            parts = mixed(parts, own_densities(rows))
        logs[rows] = np.where(missing[rows].T[variables], 0, parts).sum(axis=0)
    if hard.any():
        past = values[hard].copy()
        past[:, :d] = np.nan
        own = _rows_of(exog, np.flatnonzero(hard))
        logs[hard] = _integrated(product, linear, values[hard], own, columns, variables)
        if d < values.shape[1]:
            logs[hard] -= _integrated(product, linear, past, own, columns, variables)
        if surprise:
            logs[hard] = mixed(logs[hard], own_densities(np.flatnonzero(hard)).sum(axis=0))
    return logs


def _integrated(
    product: Product,
    linear: Linearised,
    values: Floats,
    exog: Floats,
    columns: Ints,
    variables: Ints,
) -> Floats:
    """The log density of all observed cells, by importance sampling.

    Lagged columns count on the latent line, since they only stand in a ratio with themselves.
    """
    logs, missing = np.zeros(len(values)), np.isnan(values)
    for rows in batches(product, missing, _N_PARTICLES):
        noise = Noise.of_rows(values[rows])
        chains = Metropolis(
            product, linear, values[rows], _rows_of(exog, rows), noise, _N_PARTICLES
        )
        weights = chains.log_weights(columns).reshape(-1, _N_PARTICLES)
        logs[rows] = logsumexp(weights, axis=1) - np.log(_N_PARTICLES)
    for k in variables:
        seen = ~missing[:, k]
        logs[seen] += product.factors[k].margin.log_jacobian(values[seen, k])
    return logs


def category_probabilities(
    product: Product, linear: Linearised, values: Floats, exog: Floats, k: int, categories: Floats
) -> Floats:
    """P(column k = category | the rest), of shape (n, K). Column k of ``values`` is NaN."""
    chances, gaps = np.empty((len(values), len(categories))), np.isnan(values).sum(axis=1) > 1
    for chosen, n_draws in ((np.flatnonzero(~gaps), 1), (np.flatnonzero(gaps), _N_COMPLETIONS)):
        for batch in batches(product, np.isnan(values[chosen]), n_draws):
            rows = chosen[batch]
            x, own = values[rows], _rows_of(exog, rows)
            if n_draws > 1:
                x = complete(product, linear, x, own, Noise.of_rows(x), n_draws, _N_MOVES)
                x = x.reshape(-1, values.shape[1])
                own = own if len(own) == 1 else np.repeat(own, n_draws, axis=0)
            each = _given_all(product, np.nan_to_num(x), own, k, categories)
            chances[rows] = each.reshape(len(rows), n_draws, -1).mean(axis=1)
    return chances


def _given_all(product: Product, x: Floats, exog: Floats, k: int, categories: Floats) -> Floats:
    design, logs = product.dictionary.design(x, exog), np.zeros((len(x), len(categories)))
    reached = [j for j, parents in enumerate(product.parents) if j == k or k in parents]
    cells = {j: product.factors[j].margin.cells(x[:, j]) for j in reached}
    for number, category in enumerate(categories):
        x[:, k] = category
        product.dictionary.write(design, k, x[:, k])
        cells[k] = product.factors[k].margin.cells(x[:, k])
        # The outermost categories also stand for all that lies beyond them.
        cells[k][0] -= np.inf if number == 0 else 0
        cells[k][1] += np.inf if number == len(categories) - 1 else 0
        for j in reached:
            with np.errstate(invalid="ignore"):
                log = product.factors[j].log_likelihood(design, x[:, j], cells[j])
            # A value that is impossible whatever the category says nothing about it.
            logs[:, number] += np.where(np.isfinite(log), log, -1e6)
    return softmax(logs, axis=1)
