"""Which features enter a regression: strong ones by `stepwise`, and weak ones in pools."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from mqgm._utils.series import squared_norms
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.dictionary import Dictionary, term_values
from mqgm.terms.features import BEND, N_TRENDS
from mqgm.terms.matrix import TermMatrix
from mqgm.terms.stepwise import COLLINEAR, significant, stepwise

MOST_POOLED = 48  # columns whose weak effects are kept
_MOST_STRONG = 24
_SKEW_ALLOWANCE = 3.0  # squared residuals are skewed, so chance gives them larger chi-squares
_MOST_FACTORS = 6  # the strongest terms, whose products are tried
# Groups that share a ridge. Each strong term has a later number to itself.
_TRENDS, _EXOGENOUS, _INDICATORS, _DETAILS, _BENDS, _FIRST_STRONG = range(6)


def chi_squares(matrix: TermMatrix, target: Floats) -> Floats:
    """How much of the target each term explains by itself."""
    weights = matrix.weights
    shares, squares = weights / weights.sum(), matrix.squares / weights.sum()
    centred = target - shares @ target
    means, products = matrix.inner(np.array([shares, shares * centred]))
    variances = np.maximum(squares - means**2, COLLINEAR * squares) + 1e-12
    return products**2 / (variances * (shares @ centred**2) * (shares @ shares) + 1e-30)


@dataclass(frozen=True)
class Chosen:
    """A regression's terms, with their values at its rows and the groups of their ridge."""

    terms: Ints  # (m, 2)
    values: Floats  # (m, n)
    groups: Ints  # (m,)
    prior: Floats  # (m,): the variance of each coefficient; NaN before its first fit

    @classmethod
    def none(cls, n: int) -> Self:
        return cls(
            np.empty((0, 2), int), np.empty((0, n), np.float32), np.empty(0, int), np.empty(0)
        )

    @cached_property
    def strong(self) -> Bools:
        return self.groups >= _FIRST_STRONG

    def with_prior(self, noise: float, unshrunk: Bools | bool = False) -> "Chosen":
        """A new term starts with the variance 1 if it is strong, or else its sampling variance."""
        first = np.where(self.strong, 1.0, noise / self.values.shape[1])
        return replace(self, prior=np.where(np.isnan(self.prior) | unshrunk, first, self.prior))

    def plus(self, design: Floats, terms: Ints, groups: Ints | None = None) -> "Chosen":
        """With more terms, or rows of the design; each is strong unless ``groups`` are given."""
        if not len(terms):
            return self
        if terms.ndim == 1:
            terms = np.column_stack([terms, np.zeros_like(terms)])
        own = _FIRST_STRONG + len(self.terms) + np.arange(len(terms))
        return Chosen(
            np.concatenate([self.terms, terms]),
            np.concatenate([self.values, term_values(design, terms)]),
            np.concatenate([self.groups, own if groups is None else groups]),
            np.concatenate([self.prior, np.full(len(terms), np.nan)]),
        )


@dataclass(frozen=True)
class Candidates:
    """The features that one regression may use, on the rows that it is fitted to."""

    dictionary: Dictionary
    matrix: TermMatrix  # F features
    costs: Floats  # (F,): as in Dictionary; inf bars a row, and -inf forces it in
    n_rarer: float = np.inf  # of a yes-or-no answer: the rows that give the rarer one

    @property
    def design(self) -> Floats:
        return self.matrix.values

    @cached_property
    def weights(self) -> Floats:
        """They sum to Kish's effective number of rows, so that unequal ones are no evidence."""
        weights = self.matrix.weights
        return weights * (weights.sum() / (weights @ weights))

    @cached_property
    def n(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def usable(self) -> Bools:
        return self.costs < np.inf

    def on(self, rows: Bools) -> "Candidates":
        if rows.all():
            return self
        values, weights = self.design.compress(rows, axis=1), self.matrix.weights[rows]
        return replace(self, matrix=TermMatrix(values, weights))

    def for_answers(self, yes: Bools) -> "Candidates":
        return replace(self, n_rarer=min(int(yes.sum()), int((~yes).sum())))

    def required(self, terms: Chosen) -> Bools:
        return (self.costs[terms.terms[:, 0]] < 0) & (terms.terms[:, 1] == 0)

    def _most(self, terms: Chosen) -> int:
        """How many more strong terms the rows can bear."""
        most = int(min(_MOST_STRONG, self.n / 6, self.n_rarer / 2) + (self.costs < 0).sum())
        return max(most - int(terms.strong.sum()), 0)

    def _selected(
        self,
        matrix: TermMatrix,
        costs: Floats,
        known: Floats,
        target: Floats,
        weights: Floats,
        most: int,
    ) -> Ints:
        if not most:
            return np.empty(0, int)
        weights = matrix.weights if weights is self.weights else weights
        finite = np.isfinite(costs)
        entry = np.where(finite, significant((costs < np.inf).sum()), costs)
        problem = target[None], weights[None], entry, self.n, most, known[None]
        return stepwise(matrix, *problem, costs=np.where(finite, costs, 0)).picks[0]

    def first(self, target: Floats, discrete: bool) -> Chosen:
        """The first terms. A discrete target's floor and ceiling would pass for products."""
        terms = self.with_features(Chosen.none(len(target)), target, self.weights)
        return terms if discrete else self.with_products(terms, target, self.weights)

    def with_features(self, terms: Chosen, target: Floats, weights: Floats) -> Chosen:
        """With the further features that clearly explain the target."""
        rows = self._selected(
            self.matrix,
            self.costs,
            terms.values[terms.strong],
            target,
            weights,
            self._most(terms),
        )
        return terms.plus(self.design, rows)

    def with_products(self, terms: Chosen, target: Floats, weights: Floats) -> Chosen:
        """With the products of its strongest features that clearly explain the target."""
        strong = terms.terms[terms.strong]
        singles = strong[strong[:, 1] == 0, 0]
        factors = list(dict.fromkeys([*self.dictionary.leading[singles], *singles]))[:_MOST_FACTORS]
        if len(factors) < 2 or not self._most(terms):
            return terms
        pairs = np.array(list(combinations(factors, 2)))
        products = term_values(self.design, pairs)
        matrix, known = TermMatrix(products, self.matrix.weights), terms.values[terms.strong]
        rows = self._selected(
            matrix, np.zeros(len(pairs)), known, target, weights, self._most(terms)
        )
        return terms.plus(self.design, pairs[rows])

    def least_squares(self, terms: Chosen, targets: Floats) -> tuple[Floats, Floats]:
        """Each target's coefficients on the terms, and the variance that they leave."""
        shares = self.weights / self.n
        both = np.vstack([terms.values, targets])
        both -= (both @ shares)[:, None]
        both *= np.sqrt(shares)
        known, targets = both[: -len(targets)], both[-len(targets) :]
        coef = np.linalg.solve(known @ known.T + 1e-11 * np.eye(len(known)), known @ targets.T).T
        return coef, squared_norms(targets - coef @ known)

    def with_all_trends(self, terms: Chosen) -> Chosen:
        """With every trend of the leading columns, so that no margin is favoured."""
        rows = self.dictionary.leading[terms.terms[:_MOST_FACTORS, 0]]
        rows = np.unique(rows[self.dictionary.ordered[rows]])
        return terms.plus(self.design, (rows[:, None] + np.arange(N_TRENDS)).ravel())

    def _pooled(self, strong: Ints) -> tuple[Ints, Ints]:
        """The first rows of the exogenous columns, and of the others, whose weak effects count.

        Among too many columns, those most like the strong predictors are taken. Choosing them by
        their likeness to the response would pass chance off as evidence.
        """
        dictionary = self.dictionary
        starts = dictionary.starts[dictionary.starts < len(self.usable)]
        starts = starts[self.usable[starts]]
        exogenous = starts[dictionary.owners[starts] < dictionary.q]
        others = starts[dictionary.owners[starts] >= dictionary.q]
        if len(dictionary.loadings):
            exogenous = 1 + np.arange(len(dictionary.loadings))
        if len(others) > MOST_POOLED:
            leading = self.design[dictionary.leading[strong[:_MOST_FACTORS]]]
            likeness = ((self.design[others] @ leading.T) ** 2).sum(axis=1) / leading.shape[1] ** 2
            closest = np.argsort(-likeness, kind="stable")[:MOST_POOLED]
            others = others[closest[likeness[closest] > 9 / self.n]]
        return exogenous, others

    def with_pools(self, terms: Chosen) -> Chosen:
        """With the weak effects: trends, categories, and the details of curved effects."""
        singles = terms.terms[terms.terms[:, 1] == 0, 0]
        exogenous, others = self._pooled(singles)
        owners = self.dictionary.owners[: len(self.usable)]
        unordered = ~self.dictionary.ordered[others]
        curved = self._curved(singles)
        pools = {
            _EXOGENOUS: exogenous,
            _TRENDS: others[~unordered],
            _INDICATORS: _rows_of(owners, others[unordered]),
            _DETAILS: _rows_of(owners, singles[curved][:_MOST_FACTORS]),
        }
        if len(pools[_INDICATORS]) > self.n_rarer:  # too few rows to tell so many effects
            del pools[_INDICATORS]
        free = self.usable.copy()
        free[singles] = False
        groups = np.full(len(free), -1)
        for group, rows in reversed(pools.items()):
            groups[rows] = group
        rows = np.flatnonzero(free & (groups >= 0))
        return terms.plus(self.design, rows, groups[rows])

    def _curved(self, rows: Ints) -> Bools:
        return rows - self.dictionary.leading[rows] >= N_TRENDS

    def straight(self, terms: Chosen) -> bool:
        strong = terms.terms[terms.strong]
        return not (strong[:, 1].any() or self._curved(strong[:, 0]).any())

    def for_scale(self, terms: Chosen, means: Chosen, target: Floats, levels: Floats) -> Chosen:
        """With the features that explain the log scale, and groups that do so together."""
        fresh, rows = not len(terms.terms), np.empty(0, int)
        gains = chi_squares(self.matrix, target) * self.usable if fresh else np.empty(0)
        if not fresh or gains.max() > significant(len(gains)) + _SKEW_ALLOWANCE:
            known = np.vstack([levels, terms.values])
            rows = self._selected(
                self.matrix, self.costs.clip(0), known, target, self.weights, self._most(terms) // 3
            )
            terms = terms.plus(self.design, rows)
        trends = np.unique(self.dictionary.leading[means.terms[:, 0]])
        trends = trends[self.dictionary.ordered[trends]]
        if fresh and len(trends) > 1:
            for group, pool in ((_TRENDS, trends), (_BENDS, trends + BEND)):
                if len(rows) or gains[pool].mean() > 1 + 3 * np.sqrt(2 / len(pool)):
                    weak = np.setdiff1d(pool, rows)
                    terms = terms.plus(self.design, weak, np.full(len(weak), group))
        return terms

    def coordinates(self, means: Chosen, scales: Chosen, most: int) -> Ints:
        """The rows by which to look for donors: the location, then the likeliest columns."""
        rows = np.r_[
            means.terms[means.strong, 0][: most // 2],
            scales.terms[scales.strong, 0],
            means.terms[:, 0],
        ]
        rows = self.dictionary.leading[rows]
        ordered = self.dictionary.ordered[rows]
        best = np.array(
            [self.dictionary.features[j].best for j in self.dictionary.owners[rows]], int
        )
        scores = np.where(ordered, rows + (N_TRENDS - 1 - best), rows)
        return np.array(list(dict.fromkeys([0, *scores.tolist()]))[:most])


def _rows_of(owners: Ints, rows: Ints) -> Ints:
    """All the rows of the columns to which ``rows`` belong."""
    return np.flatnonzero(np.isin(owners, owners[rows])) if len(rows) else rows
