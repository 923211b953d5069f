"""Which terms predict one response along one pattern, and how far each is shrunk.

Near its minimum, the loss is a least-squares problem for each pattern over the levels. Terms that
stepwise selection picks have a ridge each. The rest of their columns, and any kind of term that
helps as a whole, enter as groups. All ridges are chosen by marginal likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.predictors import (
    CURVE,
    DETAIL,
    EXOGENOUS,
    INDICATOR,
    PRODUCT,
    TREND,
    Predictors,
)
from mqgm.terms.products import promising_products, searches_all
from mqgm.terms.ridge import ridge
from mqgm.terms.stepwise import Selection, significant, stepwise
from mqgm.variables.serial import persistence, rough_inflation

_MOST_PICKS, _ROWS_PER_PICK = 40, 6
_MOST_DETAILED = 10  # columns with a pick, whose other features may enter
_MOST_CROSSED = 4  # and whose features are all tried in products
_MOST_POOLED = 320  # terms in one group; more would take too long
# So many columns with a pick, and one in so many, suggest weak effects of which they are the tip.
_DENSE, _FEW_COLUMNS = 3, 25
_SURFACES, _MOST_CELLS_FOR_SURFACES = (
    2,
    30_000,
)  # pairs of columns, and the table that can afford them
# Standard errors of a group's sum of chi-squares, if it is suspected already and if it is not.
_LIKELY, _CLEAR = 0.0, 3.5
_MOST_SIDES = 8  # features of each column in a surface
_LEAST_DOF = 0.5  # a group that uses less is left out
_FEWEST_EFFECTIVE_ROWS = 100
_LENIENCE = 4.0  # a product is a candidate with a robust chi-square that is so much below the usual
# By kind of term. Where several fit alike, the one that extrapolates best should win.
_EXTRA_ENTRY = np.array([0, 1, 2, 4, 0, np.inf, np.inf, 5])


@dataclass(frozen=True)
class Shrunk:
    terms: Ints  # (m,)
    coef: Floats  # (m,)
    ridge: Floats  # (m,), for a sum of squares under the rows' weights
    dof: float
    picks: Ints


@dataclass(frozen=True)
class Regressions:
    """B least-squares problems on the same predictors."""

    predictors: Predictors
    targets: Floats  # (B, n)
    weights: Floats  # (B, n)
    usable: Bools  # (B, P)
    required: Bools  # (B, P)

    def select(self) -> tuple[Selection, Floats]:
        """The picks, and the independent rows that each problem's rows are worth."""
        predictors, weights, kind = self.predictors, self.weights, self.predictors.kind
        n = weights.sum(axis=1) ** 2 / np.vecdot(weights, weights)
        counts = np.count_nonzero(self.usable & ((kind == TREND) | (kind == INDICATOR)), axis=1)
        entry = np.array([significant(count) for count in counts])[:, None] + _EXTRA_ENTRY[kind]
        entry[~self.usable] = np.inf
        entry[self.required & (kind == TREND)] = -np.inf
        most = np.clip(n // _ROWS_PER_PICK, 1, _MOST_PICKS).astype(int)
        if predictors.serial is None:
            return stepwise(predictors.matrix, self.targets, weights, entry, n, most), n
        starts, typical = predictors.serial

        def inflation(residuals: Floats) -> Floats:
            """Series that merely drift would predict each other with every term."""
            factor = rough_inflation(typical * persistence(residuals, starts))
            factor = np.minimum(factor, np.maximum(n / _FEWEST_EFFECTIVE_ROWS, 1))
            return np.broadcast_to(factor[:, None], entry.shape)

        found = stepwise(
            predictors.matrix, self.targets, weights, entry, n, most, inflation=inflation
        )
        factor = inflation(found.residuals * (weights > 0))[:, 0]
        return replace(
            found, chi_squares=lambda b, terms: found.chi_squares(b, terms) / factor[b]
        ), n / factor

    def products(self, found: Selection) -> list[Ints]:
        """For each problem, the pairs of terms whose product may explain what its picks leave.

        In a small table, two columns whose product is picked bring a whole surface of ramps.
        """
        predictors = self.predictors
        owner, kind, pairs = predictors.owner, predictors.kind, []
        is_trend = (kind == TREND) | (kind == INDICATOR)
        everything = searches_all(int(is_trend.sum()), self.targets.shape[1])
        is_ramp = is_trend | (kind == DETAIL) & ~predictors.is_wave
        small = self.targets.shape[1] * len(predictors.tables) <= _MOST_CELLS_FOR_SURFACES
        n_surfaces = _SURFACES * small
        for b, picks in enumerate(found.picks):
            picks = np.ravel(predictors.factors[picks])
            crossed = np.zeros(owner.max() + 1, bool)
            crossed[_columns(predictors, picks)[:_MOST_CROSSED]] = True
            leading = (
                crossed[owner] & (kind <= DETAIL) & ~predictors.is_wave | everything & is_trend
            )
            leading[picks[picks > 0]] = True
            terms = (
                np.flatnonzero(mask & self.usable[b]) for mask in (leading, leading | is_trend)
            )
            first, second = terms
            score = significant(len(first) * len(second) // 2) - _LENIENCE
            weighted = found.residuals[b] * self.weights[b]
            own = [promising_products(predictors.matrix, owner, first, second, weighted, score)]
            for pair in _crossed(predictors, found.picks[b])[:n_surfaces]:
                sides = (np.flatnonzero((owner == j) & is_ramp)[:_MOST_SIDES] for j in pair)
                own.append(np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2))
            pairs.append(np.vstack(own))
        return pairs

    def shrink(self, found: Selection, n: Floats) -> list[Shrunk]:
        return [self._shrunk(b, found, n[b]) for b in range(len(n))]

    def _shrunk(self, b: int, found: Selection, n: float) -> Shrunk:
        picks, weights, matrix = found.picks[b], self.weights[b], self.predictors.matrix
        terms, groups = self._groups(b, found)
        if not len(terms):
            return Shrunk(terms, np.empty(0), np.empty(0), 0.0, picks)
        shares, required = weights / weights.sum(), self.required[b, terms]
        centred = self.targets[b] - self.targets[b] @ shares
        variance = centred**2 @ shares + 1e-30
        precision = n / max(found.unexplained[b] / variance, 1e-8)
        products = matrix.values[terms] @ (centred * shares).astype(np.float32) / variance**0.5
        first = np.where(groups < len(picks), 1.0, 4 / precision)
        gram = matrix.moments(terms, weights)[1]
        fit = ridge(gram * precision, products * precision, groups, first)
        kept = (np.bincount(groups, fit.determined)[groups] > _LEAST_DOF) | required
        penalties = weights.sum() / precision / np.maximum(fit.variances, required * first)
        dof = float(fit.determined[kept].sum())
        return Shrunk(terms[kept], fit.coef[kept] * variance**0.5, penalties[kept], dof, picks)

    def _groups(self, b: int, found: Selection) -> tuple[Ints, Ints]:
        """The terms that enter, and a number for each one's group. The picks come first."""
        predictors, picks = self.predictors, found.picks[b]
        groups, free = list(picks[:, None]), self.usable[b].copy()
        free[picks] = False

        def add(terms: Ints, hurdle: float) -> None:
            if 0 < len(terms := terms[free[terms]]) <= _MOST_POOLED:
                excess = found.chi_squares(b, terms).sum() - len(terms)
                # Among as many terms as rows, the chi-squares are correlated by chance.
                error = np.sqrt(2 * len(terms) * (1 + len(terms) / self.targets.shape[1]))
                if excess > hurdle * error or self.required[b, terms].all():
                    groups.append(terms)
                    free[terms] = False

        columns = _columns(predictors, picks)
        dense = len(columns) >= max(_DENSE, len(predictors.tables) / _FEW_COLUMNS)
        add(predictors.of_kind[EXOGENOUS], -np.inf)
        add(predictors.of_kind[TREND], -_CLEAR if dense else _CLEAR)
        for j in columns[:_MOST_DETAILED]:
            add(np.arange(*predictors.first[j : j + 2]), _LIKELY)
        for j in np.unique(predictors.owner[predictors.of_kind[INDICATOR]]):
            add(np.arange(*predictors.first[j : j + 2]), _CLEAR)
        add(predictors.of_kind[INDICATOR], _CLEAR)
        add(predictors.of_kind[CURVE], _CLEAR)
        products = predictors.of_kind[PRODUCT]
        for pair in _crossed(predictors, picks):
            add(
                products[(predictors.owner[predictors.factors[products]] == pair).all(axis=1)],
                _LIKELY,
            )
        numbers = np.repeat(np.arange(len(groups)), [len(terms) for terms in groups])
        return np.concatenate([picks[:0], *groups]), numbers.astype(int)


def _crossed(predictors: Predictors, terms: Ints) -> list[tuple[int, ...]]:
    """The pairs of columns of the products among the terms, in order and once each."""
    factors = predictors.factors[terms[predictors.kind[terms] == PRODUCT]]
    return list(dict.fromkeys(map(tuple, predictors.owner[factors].tolist())))


def _columns(predictors: Predictors, terms: Ints) -> list[int]:
    """Those that the terms or their factors belong to, in order and once each."""
    owners = predictors.owner[predictors.factors[terms]].ravel()
    return list(dict.fromkeys(owners[owners < len(predictors.tables)].tolist()))
