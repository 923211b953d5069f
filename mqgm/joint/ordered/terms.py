"""Which features enter a step, alone or in groups."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.design import Layout
from mqgm.joint.ordered.features import BEND, N_TRENDS
from mqgm.joint.ordered.regression import chi_squares, moments_of, select, significant
from mqgm.joint.ordered.steps import term_values

MOST_POOLED = 48  # columns whose weak effects are kept
_MOST_STRONG = 24
_SKEW_ALLOWANCE = 3.0  # squared residuals are skewed, so chance gives them larger chi-squares
_MOST_FACTORS = 6  # the strongest terms, whose products are tried
# Groups that share a ridge. Each strong term has a later number to itself.
_TRENDS, _EXOGENOUS, _INDICATORS, _DETAILS, _BENDS, _FIRST_STRONG = range(6)


def handicaps(layout: Layout, unordered: Bools) -> Floats:
    """Of the design's rows. Where features fit alike, the one that extrapolates best should win."""
    place = np.arange(len(layout.owners)) - layout.starts[layout.owners]
    plain = unordered | (layout.owners < 0) | (place == 0)
    return np.where(plain, 0.0, np.where(place < N_TRENDS, 4.0, 7.0))


@dataclass(frozen=True)
class Terms:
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

    def plus(self, design: Floats, terms: Ints, group: int | None = None) -> "Terms":
        """With more terms, or rows of the design; each is strong unless it is given a group."""
        if not len(terms):
            return self
        if terms.ndim == 1:
            terms = np.column_stack([terms, np.zeros_like(terms)])
        own = _FIRST_STRONG + len(self.terms) + np.arange(len(terms))
        return Terms(
            np.concatenate([self.terms, terms]),
            np.concatenate([self.values, term_values(design, terms)]),
            np.concatenate([self.groups, own if group is None else np.full(len(terms), group)]),
            np.concatenate([self.prior, np.full(len(terms), np.nan)]),
        )


@dataclass(frozen=True)
class Candidates:
    """The features that one step may use, on the rows that it is fitted to."""

    layout: Layout
    design: Floats  # (F, n)
    moments: Floats  # (2, F), under the weights
    handicaps: Floats  # (F,); infinite for a row that is barred
    unordered: Bools  # (F,): the indicators of categories
    weights: Floats  # (n,), which sum to the effective number of rows

    @property
    def n(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def usable(self) -> Bools:
        return np.isfinite(self.handicaps)

    def _most(self, terms: Terms) -> int:
        return max(min(_MOST_STRONG, int(self.n / 6)) - int(terms.strong.sum()), 0)

    def _selected(self, known: Floats, target: Floats, weights: Floats, most: int) -> Ints:
        moments = self.moments if weights is self.weights else moments_of(self.design, weights)
        return select(self.design, moments, self.handicaps, target, weights, known, self.n, most)

    def extended(self, terms: Terms, target: Floats, weights: Floats) -> Terms:
        """With the further features, and products of features, that clearly explain the target."""
        rows = self._selected(terms.values[terms.strong], target, weights, self._most(terms))
        terms = terms.plus(self.design, rows)
        strong = terms.terms[terms.strong]
        singles = strong[strong[:, 1] == 0, 0]
        factors = list(dict.fromkeys([*self._leading(singles), *singles]))[:_MOST_FACTORS]
        if len(factors) < 2:
            return terms
        pairs = np.array(list(combinations(factors, 2)))
        products = term_values(self.design, pairs).astype(np.float32)
        known, moments = terms.values[terms.strong], moments_of(products, weights)
        handicaps, most = np.zeros(len(pairs)), self._most(terms)
        rows = select(products, moments, handicaps, target, weights, known, self.n, most)
        return terms.plus(self.design, pairs[rows])

    def _leading(self, rows: Ints) -> Ints:
        """The trend of each row's column, or the row itself if that has no trend."""
        owners = self.layout.owners[rows]
        return np.where((owners < 0) | self.unordered[rows], rows, self.layout.starts[owners])

    def unexplained(self, terms: Terms, targets: Floats) -> Floats:
        """The variance of each target that least squares on the strong terms leaves."""
        shares = self.weights / self.n
        both = np.vstack([terms.values[terms.strong], targets])
        both = (both - (both @ shares)[:, None]) * np.sqrt(shares)
        known, targets = both[: -len(targets)], both[-len(targets) :]
        if len(known):
            gram = known @ known.T + 1e-11 * np.eye(len(known))
            targets = targets - np.linalg.solve(gram, known @ targets.T).T @ known
        return (targets**2).sum(axis=1)

    def with_all_trends(self, terms: Terms) -> Terms:
        """With every trend of the leading columns, so that no margin is favoured."""
        rows = self._leading(terms.terms[:_MOST_FACTORS, 0])
        rows = np.unique(rows[(self.layout.owners[rows] >= 0) & ~self.unordered[rows]])
        return terms.plus(self.design, (rows[:, None] + np.arange(N_TRENDS)).ravel())

    def _pooled(self, strong: Ints) -> tuple[Ints, Ints]:
        """The first rows of the exogenous columns, and of the others, whose weak effects count.

        Among too many columns, those most like the strong predictors are taken. Choosing them by
        their likeness to the response would pass chance off as evidence.
        """
        layout = self.layout
        starts = layout.starts[layout.starts < len(self.usable)]
        starts = starts[self.usable[starts]]
        exogenous = starts[layout.owners[starts] < layout.q]
        others = starts[layout.owners[starts] >= layout.q]
        if len(layout.loadings):
            exogenous = 1 + np.arange(len(layout.loadings))
        if len(others) > MOST_POOLED:
            leading = self.design[self._leading(strong[:_MOST_FACTORS])]
            likeness = ((self.design[others] @ leading.T) ** 2).sum(axis=1) / leading.shape[1] ** 2
            closest = np.argsort(-likeness, kind="stable")[:MOST_POOLED]
            others = others[closest[likeness[closest] > 9 / self.n]]
        return exogenous, others

    def with_pools(self, terms: Terms) -> Terms:
        """With the weak effects: trends, categories, and the details of curved effects."""
        singles = terms.terms[terms.terms[:, 1] == 0, 0]
        exogenous, others = self._pooled(singles)
        owners = self.layout.owners[: len(self.usable)]
        unordered = self.unordered[others]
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
        return rows - self._leading(rows) >= N_TRENDS

    def straight(self, terms: Terms) -> bool:
        strong = terms.terms[terms.strong]
        return not (strong[:, 1].any() or self._curved(strong[:, 0]).any())

    def for_scale(self, terms: Terms, means: Terms, target: Floats, levels: Floats) -> Terms:
        """With the features that explain the log scale, and groups that do so together."""
        gains = chi_squares(self.design, self.moments, target, self.weights) * self.usable
        fresh, rows = not len(terms.terms), np.empty(0, int)
        if not fresh or gains.max() > significant(len(gains)) + _SKEW_ALLOWANCE:
            known = np.vstack([levels, terms.values])
            rows = self._selected(known, target, self.weights, self._most(terms) // 3)
            terms = terms.plus(self.design, rows)
        trends = np.unique(self._leading(means.terms[:, 0]))
        trends = trends[(self.layout.owners[trends] >= 0) & ~self.unordered[trends]]
        if fresh and len(trends) > 1:
            for group, pool in ((_TRENDS, trends), (_BENDS, trends + BEND)):
                if len(rows) or gains[pool].mean() > 1 + 3 * np.sqrt(2 / len(pool)):
                    terms = terms.plus(self.design, np.setdiff1d(pool, rows), group)
        return terms

    def coordinates(self, means: Terms, spreads: Terms, most: int) -> Ints:
        """The rows by which to look for neighbours: the location, then the likeliest columns."""
        rows = np.r_[
            means.terms[means.strong, 0][: most // 2],
            spreads.terms[spreads.strong, 0],
            means.terms[:, 0],
        ]
        rows = self._leading(rows)
        ordered = (self.layout.owners[rows] >= 0) & ~self.unordered[rows]
        best = np.array([self.layout.features[j].best for j in self.layout.owners[rows]], int)
        scores = np.where(ordered, rows + (N_TRENDS - 1 - best), rows)
        return np.array(list(dict.fromkeys([0, *scores.tolist()]))[:most])


def _rows_of(owners: Ints, rows: Ints) -> Ints:
    """All the rows of the columns to which ``rows`` belong."""
    return np.flatnonzero(np.isin(owners, owners[rows])) if len(rows) else rows
