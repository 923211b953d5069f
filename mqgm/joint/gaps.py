"""Conditional quantiles for rows that lack some of their predictors."""

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats
from mqgm.conditionals.model import Conditionals
from mqgm.joint.ordered import OrderedModel

# Few draws make an interval noisy, which costs coverage: about a point of it at 64.
_DRAWS_TIMES_COLUMNS, _FEWEST_DRAWS, _MOST_DRAWS = 1500, 64, 192
_N_LEVELS = 16  # at which each draw's quantile function is read
_MOVES_TIMES_COLUMNS = 48  # a move costs more in a wide table, which therefore gets fewer
_MOST_CELLS = 2**22


def quantiles_with_gaps(
    joint: OrderedModel, conditionals: Conditionals, values: Floats, exog: Floats
) -> Floats:
    """Quantiles of shape (n, d, r), each given the other observed cells of its row.

    Where predictors are missing, they are those of a mixture: of the conditional distribution at
    each of many draws of the predictors. The draws do not see the variable that is predicted.
    """
    exog = np.broadcast_to(exog, (len(values), exog.shape[1]))
    quantiles, missing = conditionals.quantiles(values, exog), np.isnan(values)
    if not missing.any():
        return quantiles
    predictors: list[list[int]] = [[] for _ in range(joint.d)]
    for response, predictor in conditionals.components:
        predictors[response].append(predictor)
    lacking = np.array([missing[:, used].any(axis=1) for used in predictors])
    responses, rows = np.nonzero(lacking & ~np.isnan(quantiles[:, :, 0].T))
    p = values.shape[1]
    n_draws = int(np.clip(_DRAWS_TIMES_COLUMNS // p, _FEWEST_DRAWS, _MOST_DRAWS))
    n_moves = min(_MOVES_TIMES_COLUMNS // p, 12)
    width = max(p if n_moves else missing.sum(axis=1).mean(), _N_LEVELS, len(conditionals.levels))
    size = max(int(_MOST_CELLS / (n_draws * width)), 1)
    for first in range(0, len(rows), size):
        these, targets = rows[first : first + size], responses[first : first + size]
        known = values[these]
        known[np.arange(len(these)), targets] = np.nan
        drawn, gaps = joint.gap_draws(known, exog[these], n_draws, n_moves), np.isnan(known)
        for k in np.unique(targets):
            own = targets == k
            varying = {
                j: (np.flatnonzero(gaps[own, j]), drawn[j][own[gaps[:, j]]])
                for j in predictors[k]
                if gaps[own, j].any()
            }
            curves = conditionals.quantiles_at_draws(k, known[own], exog[these[own]], varying)
            mixed = _mixture_quantiles(curves, conditionals.levels)
            quantiles[these[own], k] = np.clip(mixed, *conditionals.bounds[k])
    return quantiles


def _mixture_quantiles(curves: Floats, levels: Floats) -> Floats:
    """The quantiles of the mixture of S distributions, each linear in the normal score."""
    _, n_draws, r = curves.shape
    if r == 1:
        return np.quantile(curves[:, :, 0], levels, axis=1).T
    # Together the draws read an even grid of levels, so equal curves give themselves back.
    grid = ndtri((np.arange(n_draws * _N_LEVELS) + 0.5) / (n_draws * _N_LEVELS))
    scores, draws = ndtri(levels), np.arange(len(grid)) % n_draws
    left = np.searchsorted(scores[1:-1], grid)
    share = (grid - scores[left]) / (scores[left + 1] - scores[left])
    flat, at = curves.reshape(len(curves), -1), draws * r + left
    pooled = flat.take(at, axis=1) * (1 - share) + flat.take(at + 1, axis=1) * share
    pooled.sort()
    below = np.searchsorted(grid[1:-1], scores)
    part = (scores - grid[below]) / (grid[below + 1] - grid[below])
    return pooled[:, below] + part * (pooled[:, below + 1] - pooled[:, below])
