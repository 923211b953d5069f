"""Which terms predict one response along one pattern, and how far each is shrunk.

Near its minimum, the loss is a least-squares problem for each pattern over the levels. Terms that
stepwise selection picks have a ridge each. The rest of their columns, and any kind of term that
helps as a whole, enter as groups. All ridges are chosen by marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.predictors import CURVE, EXOGENOUS, INDICATOR, TREND, Predictors
from mqgm.terms.ridge import ridge
from mqgm.terms.stepwise import significant, stepwise
from mqgm.variables.serial import persistence, rough_inflation

_MOST_PICKS, _ROWS_PER_PICK = 40, 6
_MOST_DETAILED = 10  # columns, whose features all enter
_MOST_POOLED = 320  # terms in one group; more would take too long
_DENSE = 3  # picks; so many suggest weak effects too, of which they are only the tip
_CLEAR_GROUP = 3.0  # standard errors of a sum of chi-squares
_LEAST_DOF = 0.5  # a group that uses less is left out
_FEWEST_EFFECTIVE_ROWS = 100
_EXTRA_ENTRY = np.array([0, 1, 2, 3, 0, np.inf, np.inf])  # by kind; a trend extrapolates best


@dataclass(frozen=True)
class Shrunk:
    terms: Ints  # (m,)
    coef: Floats  # (m,)
    ridge: Floats  # (m,), for a sum of squares under the rows' weights
    dof: float
    picks: Ints


def shrink(
    predictors: Predictors,
    targets: Floats,
    weights: Floats,
    usable: Bools,
    required: Bools,
    starts: Ints | None,
) -> list[Shrunk]:
    """For (B, n) targets and weights. ``usable`` and ``required`` are (B, P).

    ``starts`` are the subjects' first rows if rows are serially dependent, and otherwise None.
    """
    matrix, totals = predictors.matrix, weights.sum(axis=1)
    n = totals**2 / np.vecdot(weights, weights)  # as many equal rows tell as much
    n_columns = np.count_nonzero(usable & np.isin(predictors.kind, (TREND, INDICATOR)), axis=1)
    entry = np.array([significant(count) for count in n_columns])[:, None]
    entry = np.where(usable, entry + _EXTRA_ENTRY[predictors.kind], np.inf)
    entry[required & (predictors.kind == TREND)] = -np.inf
    most = np.clip(n // _ROWS_PER_PICK, 1, _MOST_PICKS).astype(int)
    found = stepwise(matrix, targets, weights, entry, n, most)
    if starts is not None:  # series that merely drift would predict each other with every term
        own = persistence(found.residuals * (weights > 0), starts)
        inflation = rough_inflation(own * predictors.persistence)
        n = np.maximum(n / inflation, np.minimum(n, _FEWEST_EFFECTIVE_ROWS))
        found = stepwise(matrix, targets, weights, entry, n, most)
    shares = weights / totals[:, None]
    centred = targets - np.vecdot(targets, shares)[:, None]
    products, scores = matrix.inner(np.array([centred, found.residuals]) * shares)
    variances = np.vecdot(centred * centred, shares) + 1e-30
    noise = np.maximum(found.unexplained, 1e-8 * variances)
    chi_squares = scores**2 / (matrix.squares / matrix.weights.sum() + 1e-12) * (n / noise)[:, None]

    def one(b: int) -> Shrunk:
        picks, deviation = found.picks[b], np.sqrt(variances[b])
        terms, groups = _groups(predictors, picks, usable[b], required[b], chi_squares[b])
        if not len(terms):
            return Shrunk(terms, np.empty(0), np.empty(0), 0.0, picks)
        precision = n[b] * variances[b] / noise[b]
        gram = matrix.moments(terms, weights[b])[1] * precision
        first = np.where(groups < len(picks), 1.0, 4 / precision)
        fit = ridge(gram, products[b, terms] / deviation * precision, groups, first)
        kept = (np.bincount(groups, fit.determined)[groups] > _LEAST_DOF) | required[b, terms]
        penalties = totals[b] / precision / np.maximum(fit.variances, required[b, terms] * first)
        dof = float(fit.determined[kept].sum())
        return Shrunk(terms[kept], fit.coef[kept] * deviation, penalties[kept], dof, picks)

    return [one(b) for b in range(len(targets))]


def _groups(
    predictors: Predictors, picks: Ints, usable: Bools, required: Bools, chi_squares: Floats
) -> tuple[Ints, Ints]:
    """The terms that enter, and a number for each one's group. The picks come first."""
    owner, kind = predictors.owner, predictors.kind
    groups, free = [picks[[i]] for i in range(len(picks))], usable.copy()
    free[picks] = False

    def add(members: Bools, surely: bool) -> None:
        if 0 < len(terms := np.flatnonzero(members & free)) <= _MOST_POOLED:
            excess = chi_squares[terms].sum() - len(terms)
            if surely or excess > _CLEAR_GROUP * np.sqrt(2 * len(terms)):
                groups.append(terms)
                free[terms] = False

    dense = len(set(owner[picks].tolist())) >= _DENSE
    add(kind == EXOGENOUS, surely=True)
    add(kind == TREND, surely=dense)
    for column in list(dict.fromkeys(owner[picks].tolist()))[:_MOST_DETAILED]:
        add(owner == column, surely=True)
    for column in np.unique(owner[free & (kind == INDICATOR)]):
        add(owner == column, surely=required[owner == column].any())
    add(kind == INDICATOR, surely=False)
    add(kind == CURVE, surely=False)
    numbers = np.repeat(np.arange(len(groups)), [len(terms) for terms in groups])
    return np.concatenate([picks[:0], *groups]), numbers.astype(int)
