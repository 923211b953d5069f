"""Fitting one column on those before it: its margin, and its step or steps."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.neighbour_search import Effort
from mqgm.joint.ordered.product import Factor
from mqgm.joint.ordered.step_fitting import fit_step, middles
from mqgm.terms.candidates import Candidates, Terms, handicaps
from mqgm.terms.dictionary import Dictionary
from mqgm.terms.matrix import TermMatrix
from mqgm.variables.dataset import Dataset
from mqgm.variables.margins.fitting import Margins

# Up to so many variables: the anchors, judges and coordinates of the search for neighbours.
_EFFORTS = ((15, (1024, 384, 8)), (40, (512, 256, 6)), (np.inf, (256, 128, 3)))
_NO_CATEGORIES = np.empty(0, int)


@dataclass(frozen=True)
class Training:
    """A completed table, ready for the fit of any of its columns."""

    data: Dataset
    dictionary: Dictionary
    margins: tuple[Margins, ...]
    originals: Ints
    values: Floats
    ignored: Bools  # the cells that predict, but are not themselves fitted
    matrix: TermMatrix
    unordered: Bools
    handicaps: Floats
    persistent: bool  # whether rows are so alike in time that few of them tell all

    @classmethod
    def of(
        cls,
        data: Dataset,
        dictionary: Dictionary,
        margins: tuple[Margins, ...],
        originals: Ints,
        values: Floats,
        ignored: Bools,
        persistent: bool,
    ) -> Self:
        design = dictionary.design(values, data.exog)
        unordered = np.r_[np.zeros(dictionary.q), data.n_categories, 0][dictionary.owners] > 0
        return cls(
            data,
            dictionary,
            margins,
            originals,
            values,
            ignored,
            TermMatrix.with_gram(design, data.weights),
            unordered,
            handicaps(dictionary, unordered),
            persistent,
        )

    def _candidates(self, k: int, rows: Bools) -> Candidates:
        data, dictionary = self.data, self.dictionary
        allowed = self.originals == np.arange(len(self.originals))
        if k < data.d:
            allowed &= data.allowed[k]
            allowed[: data.d] &= data.allowed[:, k]
        above = slice(dictionary.rows(k).start)
        usable = np.concatenate([np.ones(dictionary.q, bool), allowed, [True]])[
            dictionary.owners[above]
        ]
        usable[0] = False
        barred = np.where(usable, self.handicaps[above], np.inf)
        matrix = self.matrix.head(above.stop)
        if not rows.all():
            matrix = TermMatrix(matrix.values.compress(rows, axis=1), data.weights[rows])
        return Candidates(dictionary, matrix, barred, self.unordered[above])

    def _effort(self, k: int) -> Effort:
        """The more variables, the less for each; and nothing for a lagged column."""
        size = np.inf if self.persistent else self.data.d
        n_anchors, n_judges, n_coordinates = next(e for most, e in _EFFORTS if size <= most)
        in_time = self.data.lags > 0 or self.dictionary.q > 0 or self.persistent
        apart = len(self.values) // 50 * in_time
        # A small share of a long series lends noise, which a forecast compounds: on the wind farms
        # it raised the pinball loss by 2%.
        long_series = self.data.lags > 0 and len(self.values) > 2 * n_anchors
        return Effort(
            n_anchors * (k < self.data.d and not long_series), n_judges, n_coordinates, apart
        )

    def factors(self, rng: np.random.Generator, workers: Workers) -> tuple[Factor, ...]:
        (n, p), streams = self.values.shape, rng.spawn(self.values.shape[1])
        # A wide table's work lies in products with the design, however short its columns are.
        return tuple(workers.each(lambda k: self._factor(k, streams[k]), p, n * max(p // 100, 1)))

    def _factor(self, k: int, rng: np.random.Generator) -> Factor:
        column, rows, x = self.margins[k], ~self.ignored[:, k], self.values[:, k]
        if not rows.any():
            rows = ~rows
        if column.n_categories:
            return self._unordered(k, rows, rng)
        if column.n_distinct == 1 or self.originals[k] != k:
            return Factor(column.options[0], (), _NO_CATEGORIES)
        candidates, x = self._candidates(k, rows), x[rows]
        x = x if column.options[0].listed else with_outliers_pulled_in(x)
        cells = [_finite(margin.cells(x)) for margin in column.options]
        targets = np.array([middles(each) for each in cells])
        nothing, best = Terms.none(len(x)), 0
        found = candidates.extended(nothing, targets[0], candidates.weights)
        if len(cells) > 1 and len(found.terms):
            left = candidates.unexplained(candidates.with_all_trends(found), targets)
            best = int(np.argmax(column.log_jacobians - np.log(left + 1e-12) / 2))
            if best:
                found = candidates.extended(nothing, targets[best], candidates.weights)
        step = fit_step(candidates, cells[best], found, self._effort(k), rng)
        return Factor(column.options[best], (step,), _NO_CATEGORIES)

    def _unordered(self, k: int, rows: Bools, rng: np.random.Generator) -> Factor:
        codes, steps = self.values[:, k], []
        seen, first, counts = np.unique(codes[rows], return_index=True, return_counts=True)
        asked = seen[np.lexsort((first, -counts))].astype(int)
        for code in asked[:-1]:
            candidates, yes = self._candidates(k, rows), codes[rows] == code
            cells = np.where(yes, [[0.0], [np.inf]], [[-np.inf], [0.0]])
            found = candidates.extended(Terms.none(len(yes)), yes * 1.0, candidates.weights)
            steps.append(fit_step(candidates, cells, found, self._effort(k), rng))
            rows = rows & (codes != code)
        return Factor(self.margins[k].options[0], tuple(steps), asked)


def _finite(cells: Floats) -> Floats:
    """A drawn value may round onto a limit, which lies at infinity. It is put far out instead."""
    return np.where((cells[0] == cells[1]) & np.isinf(cells), np.sign(cells) * 6, cells)
