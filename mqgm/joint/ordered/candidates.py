"""Which features enter a regression, alone or in groups."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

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
    terms: Ints  # (m, 2)
    values: Floats  # (m, n)
    groups: Ints  # (m,)
    prior: Floats  # (m,): the variance of each coefficient; NaN before its first fit

    @classmethod
    def none(cls, n: int) -> Self:
        return cls(np.empty((0, 2), int), np.empty((0, n)), np.empty(0, int), np.empty(0))

    @property
    def strong(self) -> Bools:
        return self.groups >= _FIRST_STRONG

    def variances(self, noise: float) -> Floats:
        first = np.where(self.strong, 1.0, noise / self.values.shape[1])
        return np.where(np.isnan(self.prior), first, self.prior)

    def plus(self, design: Floats, terms: Ints, group: int | None = None) -> "Chosen":
        """With more terms, or rows of the design; each is strong unless it is given a group."""
        if not len(terms):
            return self
        if terms.ndim == 1:
            terms = np.column_stack([terms, np.zeros_like(terms)])
        own = _FIRST_STRONG + len(self.terms) + np.arange(len(terms))
        return Chosen(
            np.concatenate([self.terms, terms]),
            np.concatenate([self.values, term_values(design, terms)]),
            np.concatenate([self.groups, own if group is None else np.full(len(terms), group)]),
            np.concatenate([self.prior, np.full(len(terms), np.nan)]),
        )


@dataclass(frozen=True)
class Candidates:
    """The features that one regression may use, on the rows that it is fitted to."""

    dictionary: Dictionary
    matrix: TermMatrix  # F features
    costs: Floats  # (F,): as in Dictionary; inf bars a row, and -inf forces it in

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

    def first(self, target: Floats) -> Chosen:
        return self.extended(Chosen.none(len(target)), target, self.weights)

    def _most(self, terms: Chosen) -> int:
        return max(min(_MOST_STRONG, int(self.n / 6)) - int(terms.strong.sum()), 0)

    def _selected(
        self,
        matrix: TermMatrix,
        costs: Floats,
        known: Floats,
        target: Floats,
        weights: Floats,
        most: int,
    ) -> Ints:
        weights = matrix.weights if weights is self.weights else weights
        entry = significant((costs < np.inf).sum()) + costs
        return stepwise(
            matrix, target[None], weights[None], entry, self.n, most, known[None]
        ).picks[0]

    def extended(self, terms: Chosen, target: Floats, weights: Floats) -> Chosen:
        """With the further features, and products of features, that clearly explain the target."""
        rows = self._selected(
            self.matrix,
            self.costs,
            terms.values[terms.strong],
            target,
            weights,
            self._most(terms),
        )
        terms = terms.plus(self.design, rows)
        strong = terms.terms[terms.strong]
        singles = strong[strong[:, 1] == 0, 0]
        factors = list(dict.fromkeys([*self.dictionary.leading[singles], *singles]))[:_MOST_FACTORS]
        if len(factors) < 2:
            return terms
        pairs = np.array(list(combinations(factors, 2)))
        products = term_values(self.design, pairs).astype(np.float32)
        matrix, known = TermMatrix(products, self.matrix.weights), terms.values[terms.strong]
        rows = self._selected(
            matrix, np.zeros(len(pairs)), known, target, weights, self._most(terms)
        )
        return terms.plus(self.design, pairs[rows])

    def unexplained(self, terms: Chosen, targets: Floats) -> Floats:
        """The variance of each target that least squares on the strong terms leaves."""
        shares = self.weights / self.n
        both = np.vstack([terms.values[terms.strong], targets])
        both = (both - (both @ shares)[:, None]) * np.sqrt(shares)
        known, targets = both[: -len(targets)], both[-len(targets) :]
        if len(known):
            gram = known @ known.T + 1e-11 * np.eye(len(known))
            targets = targets - np.linalg.solve(gram, known @ targets.T).T @ known
        return (targets**2).sum(axis=1)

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
        free = self.usable.copy()
        free[singles] = False
        for group, rows in pools.items():
            terms = terms.plus(self.design, rows[free[rows]], group)
            free[rows] = False
        return terms

    def _curved(self, rows: Ints) -> Bools:
        return rows - self.dictionary.leading[rows] >= N_TRENDS

    def straight(self, terms: Chosen) -> bool:
        strong = terms.terms[terms.strong]
        return not (strong[:, 1].any() or self._curved(strong[:, 0]).any())

    def for_scale(self, terms: Chosen, means: Chosen, target: Floats, levels: Floats) -> Chosen:
        """With the features that explain the log scale, and groups that do so together."""
        gains = chi_squares(self.matrix, target) * self.usable
        fresh, rows = not len(terms.terms), np.empty(0, int)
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
                    terms = terms.plus(self.design, np.setdiff1d(pool, rows), group)
        return terms

    def coordinates(self, means: Chosen, spreads: Chosen, most: int) -> Ints:
        """The rows by which to look for donors: the location, then the likeliest columns."""
        rows = np.r_[
            means.terms[means.strong, 0][: most // 2],
            spreads.terms[spreads.strong, 0],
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
