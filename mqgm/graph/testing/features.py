"""Each column as a few standardised series: a trend, a bend and waves, or one for each category."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from mqgm._utils.robust import without_wild_values
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.edges import winsorising_limits
from mqgm.graph.testing.arrangement import arranged
from mqgm.graph.testing.projection import divided, whitening
from mqgm.variables.dataset import Dataset

N_TESTED = 4  # the trend, the bend and two waves; later features serve only to hold a column fixed
N_SCORES = 3  # a response's centre, spread and tails
# Half-periods of the waves over a column's ranks, and the rows that each needs. The bias that a
# test can bear shrinks as rows are added, so the detail must grow.
_WAVES = {3: 0, 4: 0, 1: 100, 2: 100, 5: 1000, 6: 1000, 7: 10_000, 8: 10_000}
# n (1 - r²) between a normal sample and its normal scores is about 2, and rarely passes this.
_NORMAL_MISFIT = 8.0
_FEW_VALUES = 20
_REACH = 3.0  # standard deviations; a residual counts for no more than this


@dataclass(frozen=True)
class Features:
    """The table's columns and then the exogenous ones, with the rows in order of subject."""

    series: Floats  # (P, n), float32; 0 where the cell is missing
    first: Ints  # (columns + 1,): where each column's series begin
    unordered: Bools  # (columns,)
    outcomes: list[Floats]  # for each variable, (1 or categories, n): as strength measures it
    observed: Bools  # (columns, n)
    weights: Floats  # (n,)
    starts: Ints  # the first row of each subject
    n_exog: int

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.first)

    @cached_property
    def owner(self) -> Ints:
        """(P,): the column of each series."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def slot(self) -> Ints:
        """(P,): 0 for a trend or a category, 1 for a bend, and so on."""
        place = np.arange(len(self.owner)) - self.first[self.owner]
        return np.where(self.unordered[self.owner], 0, place)

    @cached_property
    def is_exog(self) -> Bools:
        """(columns,)"""
        return np.arange(len(self.counts)) >= len(self.counts) - self.n_exog

    @cached_property
    def always(self) -> Ints:
        """The exogenous trends, which every test holds fixed unless they use up half the rows."""
        trends = np.flatnonzero(self.is_exog[self.owner] & (self.slot == 0))
        return trends if 2 * len(trends) <= len(self.weights) - len(self.starts) else trends[:0]

    @cached_property
    def weighted(self) -> bool:
        return bool(np.ptp(self.weights) > 0)

    @cached_property
    def is_arranged(self) -> Bools:
        """(columns,): whether the order of its values was chosen, as by sorting."""
        ranked = np.full(self.observed.shape, np.nan, np.float32)
        for j in np.flatnonzero(self.counts):
            own = self.series[self.first[j] : self.first[j + 1]]
            values = own.argmax(axis=0) if self.unordered[j] else own[0]
            ranked[j] = np.where(self.observed[j], values, np.nan)
        return arranged(ranked, self.starts)

    def thinned(self, stride: int) -> Self:
        """One row in every ``stride``."""
        if stride == 1:
            return self
        weights, starts = self.weights[::stride], np.unique(-(-self.starts // stride))
        return replace(
            self,
            series=self.series[:, ::stride].copy(),
            outcomes=[outcome[:, ::stride] for outcome in self.outcomes],
            observed=self.observed[:, ::stride].copy(),
            weights=weights / weights.mean(),
            starts=starts[starts < len(weights)],
        )


def centre_of(x: Floats) -> Floats:
    """A standardised value, pulled in so that no single row decides a test."""
    return np.clip(x, -_REACH, _REACH)


def size_of(x: Floats) -> Floats:
    """How far out a standardised value is: between |x|, which is robust, and x², which is keen."""
    size = np.minimum(np.abs(x), _REACH)
    return size * np.sqrt(size)


def tail_of(x: Floats) -> Floats:
    """x |x|: once x is taken out of it, this sets one tail against the other."""
    x = centre_of(x)
    return x * np.abs(x)


def expand(data: Dataset, used: Bools, workers: Workers) -> Features:
    """The features of every column; those that are constant, or not ``used``, have none."""
    order = np.argsort(data.subjects, kind="stable")
    subjects, weights = data.subjects[order], data.weights[order]
    columns = [*data.values.T, *data.exog.T]
    padding = (0, data.exog.shape[1])
    unordered, used = (
        np.pad(data.n_categories > 0, padding),
        np.pad(used, padding, constant_values=1),
    )

    def one(j: int) -> tuple[Floats, Floats]:
        column = columns[j][order]
        seen = ~np.isnan(column) & used[j]
        values = column[seen]
        if subjects[-1] > subjects[0] and not unordered[j]:
            values = _within_subjects(values, subjects[seen], weights[seen])
        distinct, codes = np.unique(values, return_inverse=True)
        if len(distinct) < 2:
            return np.zeros((0, len(column)), np.float32), np.zeros((0, len(column)), np.float32)
        shares = np.bincount(codes, weights[seen]) / weights[seen].sum()
        if unordered[j]:
            outcome = np.eye(len(distinct)) - shares[:, None]
            table = outcome / np.sqrt(shares * (1 - shares))[:, None]
        else:
            table, outcome = _ordered(values, distinct, shares)
        places = np.full(len(column), len(distinct))
        places[seen] = codes
        return _by_row(table, places), _by_row(outcome, places)

    series, outcomes = zip(*workers.map(one, range(len(columns))), strict=True)
    return Features(
        series=np.concatenate(series),
        first=np.cumsum([0, *map(len, series)]),
        unordered=unordered,
        outcomes=list(outcomes[: data.d]),
        observed=~np.isnan(columns)[:, order],
        weights=weights,
        starts=np.flatnonzero(np.diff(subjects, prepend=-1)),
        n_exog=data.exog.shape[1],
    )


def _by_row(table: Floats, places: Ints) -> Floats:
    padded = np.zeros((len(table), table.shape[1] + 1), np.float32)
    padded[:, :-1] = table
    return padded.take(places, axis=1)


def _within_subjects(values: Floats, subjects: Ints, weights: Floats) -> Floats:
    """Ranks across subjects would bend each subject's values differently, so centre them first."""
    if len(np.unique(values)) <= _FEW_VALUES:
        return values
    tame = without_wild_values(values)
    tame = (tame - np.median(tame)) / np.ptp(tame)
    sums, totals = (np.bincount(subjects, x).astype(float) for x in (weights * tame, weights))
    means = divided(sums, totals)
    return (tame - means[subjects]).round(12)  # rounding errors must not be ranked


def _ordered(values: Floats, distinct: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Orthonormal features, and the outcome, at each distinct value."""

    def standardised(x: Floats) -> Floats:
        x = x - x @ shares
        x = x / (np.abs(x).max() or 1.0)
        return x / (np.sqrt(x**2 @ shares) or 1.0)

    n = len(values)
    ranks = np.clip(np.cumsum(shares) - shares / 2, 0.1 / n, 1 - 0.1 / n)
    tame = without_wild_values(values)
    plain = standardised(np.clip(distinct, tame.min(), tame.max()))
    trend = standardised(ndtri(ranks))
    # Ranks add noise, and holding a noisy copy of a column fixed leaves shortcuts around it.
    if n * (1 - (trend * plain @ shares) ** 2) < _NORMAL_MISFIT:
        trend = outcome = plain
    else:
        outcome = standardised(np.clip(distinct, *winsorising_limits(np.sort(values))))
    waves = np.cos(np.pi * np.outer([k for k, rows in _WAVES.items() if n >= rows], ranks))
    table = np.vstack([trend, size_of(trend), waves[:2], plain, waves[2:]])
    table -= (table @ shares)[:, None]
    matrix = whitening(table * np.sqrt(shares))
    return matrix[matrix.any(axis=1)] @ table, outcome[None]
