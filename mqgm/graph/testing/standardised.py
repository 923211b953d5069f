"""Each column as a few standardised series: a trend, a bend and waves, or one for each category."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mqgm._utils.robust import without_wild_values
from mqgm._utils.series import divided, whitening
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.basis.table import FeatureTable
from mqgm.graph.edges import winsorising_limits
from mqgm.graph.testing.projection import Projection
from mqgm.terms import tabulated
from mqgm.terms.matrix import TermMatrix, gram_of
from mqgm.variables.arrangement import arranged
from mqgm.variables.description import Description, describe
from mqgm.variables.margins.fitting import Margins
from mqgm.variables.serial import persistence
from mqgm.variables.subjects import centred, subject_sums

N_TESTED = 4  # the trend, the bend and two waves; later features serve only to hold a column fixed
N_SCORES = 3  # a response's centre, spread and tails
_NORMAL_MISFIT = 8.0  # a normal sample's is about 2, and rarely passes this
_BLOCK_CELLS = 2**18
_REACH = 3.0  # standard deviations; a residual counts for no more than this


@dataclass(frozen=True)
class Standardised:
    """The table's columns and then the exogenous ones, as the tests see them."""

    series: Floats  # (P, n), float32; 0 where the cell is missing
    first: Ints  # (columns + 1,): where each column's series begin
    unordered: Bools  # (columns,)
    outcomes: list[
        Floats
    ]  # for each variable, (1 or categories, its series): as strength measures it
    observed: Bools  # (columns, n)
    weights: Floats  # (n,)
    starts: Ints  # the first row of each subject
    n_exog: int
    # (extras, 2): the columns of each further series at the end, a product of two or a step of one
    extra_owners: Ints = field(default_factory=lambda: np.empty((0, 2), int))

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.first)

    @cached_property
    def owners(self) -> Ints:
        """(P, 2): the columns of each series; twice the same but for a product."""
        plain = np.repeat(np.arange(len(self.counts)), self.counts)
        return np.vstack([np.column_stack([plain, plain]), self.extra_owners])

    @cached_property
    def owner(self) -> Ints:
        """(P,): the first of those."""
        return self.owners[:, 0].copy()

    @cached_property
    def is_extra(self) -> Bools:
        return np.arange(len(self.owner)) >= self.first[-1]

    @cached_property
    def is_step(self) -> Bools:
        return self.is_extra & (self.owners[:, 0] == self.owners[:, 1])

    @cached_property
    def family(self) -> Ints:
        """(P,): a number that the series of one column share, or the products of the same two."""
        return self.owners.min(axis=1) * len(self.counts) + self.owners.max(axis=1)

    @cached_property
    def slot(self) -> Ints:
        """(P,): 0 for a trend or a category, 1 for a bend, and so on."""
        place = np.arange(len(self.owner)) - self.first[self.owner]
        return np.where(self.unordered[self.owner] & ~self.is_extra, 0, place + 2 * self.is_extra)

    @cached_property
    def trends(self) -> Ints:
        """The series of slot 0."""
        return np.flatnonzero(self.slot == 0)

    def series_of(self, columns: Iterable[int]) -> list[int]:
        """All that involve any of the columns."""
        return [series for column in columns for series in self._series_of[column]]

    @cached_property
    def _series_of(self) -> list[list[int]]:
        own = [list(range(*ends)) for ends in pairwise(self.first.tolist())]
        for series, owners in enumerate(self.extra_owners.tolist(), int(self.first[-1])):
            for column in set(owners):
                own[column].append(series)
        return own

    @cached_property
    def worth(self) -> float:
        """The independent rows of equal weight that the table is worth, serial dependence aside."""
        return float((len(self.weights) - len(self.starts)) / np.mean(self.weights**2))

    @cached_property
    def has_gaps(self) -> Bools:
        return np.asarray(~self.observed.all(axis=1))

    @cached_property
    def persistence(self) -> Floats:
        """(P,): the autocorrelation of the matrix's series."""
        return persistence(self.matrix.values, self.starts)

    def outcome(self, column: int) -> Floats:
        """(1 or categories, n)"""
        series = self.series[self.first[column] : self.first[column + 1]]
        return self.outcomes[column].astype(np.float32) @ series

    def order_of(self, series: int) -> Ints:
        """The rows by rising value."""
        if series not in self._orders:
            self._orders[series] = np.argsort(self.series[series])
        return self._orders[series]

    @cached_property
    def _orders(self) -> dict[int, Ints]:
        return {}

    def extended(self, series: Floats, owners: Ints) -> "Standardised":
        matrix = self.matrix.extended(self.cleared(series))
        both = matrix.values if self._clearing is None else np.vstack([self.series, series])
        more = replace(self, series=both, extra_owners=np.vstack([self.extra_owners, owners]))
        vars(more).update(matrix=matrix, _orders=self._orders, _clearing=self._clearing)
        return more

    @cached_property
    def is_exog(self) -> Bools:
        """(columns,)"""
        return np.arange(len(self.counts)) >= len(self.counts) - self.n_exog

    @cached_property
    def always(self) -> Ints:
        """The exogenous trends, which every test holds fixed unless they use up half the rows."""
        trends = self.trends[self.is_exog[self.owner[self.trends]]]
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

    @cached_property
    def _clearing(self) -> Projection | None:
        if not len(self.always) and len(self.starts) == 1:
            return None
        root = np.sqrt(self.weights / self.weights.sum())[None, None]
        return Projection.of_means(root, self.starts).extended(self.series[self.always] * root)

    def cleared(self, series: Floats) -> Floats:
        """(m, n) series less their subjects' means, and less what every test holds fixed."""
        if (fixed := self._clearing) is None:
            return series
        parts = np.array_split(series, min(series.size // _BLOCK_CELLS + 1, max(len(series), 1)))
        cleared = (fixed.unweighted(fixed.residual(part * fixed.root))[0] for part in parts)
        return np.vstack([part.astype(np.float32) for part in cleared])

    @cached_property
    def plain(self) -> TermMatrix:
        """The series as they are."""
        return self.matrix if self._clearing is None else TermMatrix(self.series, self.weights)

    @cached_property
    def matrix(self) -> TermMatrix:
        """The `cleared` series. Those that are always held fixed are only centred."""
        values = self.cleared(self.series)
        if len(self.always):
            values[self.always] = centred(self.series[self.always], self.weights, self.starts)
        return TermMatrix.with_gram(values, self.weights)

    @cached_property
    def _sums(self) -> Floats:
        return np.array([subject_sums(x * self.weights, self.starts) for x in self.matrix.values])

    def covariance(self, series: Ints, rows: Bools) -> Floats:
        """Of some of the matrix's series, within subjects and on some of the rows."""
        whole, totals = self.matrix.gram, subject_sums(self.weights * rows, self.starts)
        # Either the rows that are left out are taken off the whole, or the others are added up.
        fewer_left_out = whole is not None and 2 * np.count_nonzero(rows) > len(rows)
        used = np.flatnonzero(rows != fewer_left_out)
        root = np.sqrt(self.weights[used])
        values = (
            self.matrix.values[series].take(used, axis=1) * root
            if len(used)
            else np.empty((len(series), 0))
        )
        gram = values @ values.T
        subjects, starts = np.unique(self.starts.searchsorted(used, "right") - 1, return_index=True)
        sums = (values @ root)[:, None] if len(starts) == 1 else subject_sums(values * root, starts)
        if whole is not None and fewer_left_out:
            gram = whole.take(series, 0).take(series, 1) - gram
            sums = self._sums[series[:, None], subjects] - sums if len(used) else sums
        gram -= divided(sums, totals[subjects]) @ sums.T
        return divided(gram, totals.sum(keepdims=True))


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


def standardise(table: Description, used: Bools, workers: Workers) -> Standardised:
    """The series of every column; those that are constant, or not ``used``, have none."""
    if len(table.starts) > 1:
        table = _within_subjects(table, workers)
    data, margins = table.data, table.margins
    columns = [*data.values.T, *data.exog.T]
    used = np.pad(used, (0, data.exog.shape[1]), constant_values=True)

    def one(j: int) -> tuple[Floats, Floats]:
        x, seen = np.ascontiguousarray(columns[j]), ~np.isnan(columns[j])
        if not used[j] or margins[j].n_distinct < 2:
            return np.zeros((0, len(x)), np.float32), np.zeros((0, 0))
        shares, n = data.weights * seen / (data.weights @ seen), int(seen.sum())
        if margins[j].n_categories:
            return _indicators(x, shares)
        wanted = _wanted(
            margins[j], n, table.columns[j].normal_scores() if j < len(table.columns) else None
        )
        raw = np.empty((wanted.width, len(x)), np.float32)
        wanted.write(x, raw)
        raw -= np.outer(raw @ shares.astype(np.float32), seen)
        mixing = whitening(gram_of(raw, shares))
        series = mixing[mixing.any(axis=1)].astype(np.float32) @ raw
        if j >= data.d or margins[j].misfit < _NORMAL_MISFIT:
            return series, np.eye(1, len(series))
        outcome = _winsorised(x, table.columns[j].ordered(), shares)
        return series, (outcome * shares.astype(np.float32)) @ series.T

    series, outcomes = zip(*workers.each(one, len(columns), len(data.values)), strict=True)
    return Standardised(
        series=np.concatenate(series),
        first=np.cumsum([0, *map(len, series)]),
        unordered=np.array([column.n_categories > 0 for column in margins]),
        outcomes=list(outcomes[: data.d]),
        observed=~np.isnan(columns),
        weights=data.weights,
        starts=table.starts,
        n_exog=data.exog.shape[1],
    )


def _within_subjects(table: Description, workers: Workers) -> Description:
    """Ranks across subjects would bend each subject's values differently, so centre them first."""
    data = table.data
    values, exog = data.values.copy(), data.exog.copy()
    for x, margins in zip([*values.T, *exog.T], table.margins, strict=True):
        if not margins.options[0].listed:
            seen = ~np.isnan(x)
            tame = without_wild_values(x[seen])
            x[seen] = (tame - np.median(tame)) / np.ptp(tame)
            x[:] = centred(x, data.weights, table.starts).round(12)  # rounding must not be ranked
    bounds = np.tile([-np.inf, np.inf], (len(data.bounds), 1))
    return describe(replace(data, values=values, exog=exog, bounds=bounds), workers)


def _indicators(codes: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Of the categories that occur, centred: at unit variance, and the matrix that undoes that."""
    seen = ~np.isnan(codes)
    own = np.bincount(codes[seen].astype(int), shares[seen])[:, None].astype(np.float32)
    which = np.flatnonzero(own)
    indicators = (codes == which[:, None]) - own[which] * seen
    deviations = np.sqrt(own * (1 - own))[which]
    return divided(indicators, deviations), np.diag(deviations[:, 0])


def _wanted(margins: Margins, n_rows: int, scores: Floats | None) -> FeatureTable:
    """An ordered column's trend, bend and two waves, and then what else helps to hold it fixed."""
    table = tabulated.tabulate_features(margins, n_rows, scores)
    features = table.values.T
    value, score, waves = (
        *features[[tabulated.VALUE, tabulated.SCORE]],
        features[tabulated.FIRST_WAVE :],
    )
    # Ranks add noise, and holding a noisy copy of a column fixed leaves shortcuts around it.
    trend, other = (value, score) if margins.misfit < _NORMAL_MISFIT else (score, value)
    return table.with_values(np.array([trend, size_of(trend), *waves[:2], other, *waves[2:]]).T)


def _winsorised(x: Floats, ordered: Floats, shares: Floats) -> Floats:
    """(1, n), standardised, with 0 where missing."""
    x = np.clip(x, *winsorising_limits(ordered))
    x = np.nan_to_num(x - np.nan_to_num(x) @ shares)
    x /= np.abs(x).max() or 1.0
    return (x / (np.sqrt(x**2 @ shares) or 1.0))[None].astype(np.float32)
