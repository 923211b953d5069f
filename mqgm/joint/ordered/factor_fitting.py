"""Fitting one column on those before it: its margin, and its step or steps."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.design import Layout
from mqgm.joint.ordered.neighbour_search import Effort
from mqgm.joint.ordered.product import Factor
from mqgm.joint.ordered.profiles import Profile
from mqgm.joint.ordered.regression import moments_of
from mqgm.joint.ordered.step_fitting import fit_step, middles
from mqgm.joint.ordered.terms import Candidates, Terms, handicaps
from mqgm.variables.dataset import Dataset

# Up to so many variables: the anchors, judges and coordinates of the search for neighbours.
_EFFORTS = ((15, (1024, 384, 8)), (40, (512, 256, 6)), (np.inf, (256, 128, 3)))
_NO_CATEGORIES = np.empty(0, int)


@dataclass(frozen=True)
class Training:
    """A completed table, ready for the fit of any of its columns."""

    data: Dataset
    layout: Layout
    profiles: tuple[Profile, ...]
    originals: Ints
    values: Floats
    ignored: Bools  # the cells that predict, but are not themselves fitted
    design: Floats
    moments: Floats
    unordered: Bools
    handicaps: Floats
    persistent: bool  # whether rows are so alike in time that few of them tell all

    @classmethod
    def of(
        cls,
        data: Dataset,
        layout: Layout,
        profiles: tuple[Profile, ...],
        originals: Ints,
        values: Floats,
        ignored: Bools,
        persistent: bool,
    ) -> Self:
        design = layout.design(values, data.exog)
        unordered = np.r_[np.zeros(layout.q), data.n_categories, 0][layout.owners] > 0
        return cls(
            data,
            layout,
            profiles,
            originals,
            values,
            ignored,
            design,
            moments_of(design, data.weights),
            unordered,
            handicaps(layout, unordered),
            persistent,
        )

    def _candidates(self, k: int, rows: Bools) -> Candidates:
        data, layout = self.data, self.layout
        allowed = self.originals == np.arange(len(self.originals))
        if k < data.d:
            allowed &= data.allowed[k]
            allowed[: data.d] &= data.allowed[:, k]
        above = slice(layout.rows(k).start)
        usable = np.concatenate([np.ones(layout.q, bool), allowed, [True]])[layout.owners[above]]
        usable[0] = False
        barred = np.where(usable, self.handicaps[above], np.inf)
        design, moments, weights = self.design[above], self.moments[:, above], data.weights[rows]
        if not rows.all():
            design = design.compress(rows, axis=1)
            moments = moments_of(design, weights)
        # Kish's effective number of rows, so that unequal weights are not taken for evidence.
        weights = weights * (weights.sum() / (weights @ weights))
        return Candidates(layout, design, moments, barred, self.unordered[above], weights)

    def _effort(self, k: int) -> Effort:
        """The more variables, the less for each; and nothing for a lagged column."""
        size = np.inf if self.persistent else self.data.d
        n_anchors, n_judges, n_coordinates = next(e for most, e in _EFFORTS if size <= most)
        in_time = self.data.lags > 0 or self.layout.q > 0 or self.persistent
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
        column, rows, x = self.profiles[k], ~self.ignored[:, k], self.values[:, k]
        if not rows.any():
            rows = ~rows
        if column.features.n_categories:
            return self._unordered(k, rows, rng)
        if column.n_distinct == 1 or self.originals[k] != k:
            return Factor(column.margins[0], (), _NO_CATEGORIES)
        candidates, x = self._candidates(k, rows), x[rows]
        x = x if column.margins[0].listed else with_outliers_pulled_in(x)
        cells = [_finite(margin.cells(x)) for margin in column.margins]
        targets = np.array([middles(each) for each in cells])
        nothing, best = Terms.none(len(x)), 0
        found = candidates.extended(nothing, targets[0], candidates.weights)
        if len(cells) > 1 and len(found.terms):
            left = candidates.unexplained(candidates.with_all_trends(found), targets)
            best = int(np.argmax(column.log_jacobians - np.log(left + 1e-12) / 2))
            if best:
                found = candidates.extended(nothing, targets[best], candidates.weights)
        step = fit_step(candidates, cells[best], found, self._effort(k), rng)
        return Factor(column.margins[best], (step,), _NO_CATEGORIES)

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
        return Factor(self.profiles[k].margins[0], tuple(steps), asked)


def _finite(cells: Floats) -> Floats:
    """A drawn value may round onto a limit, which lies at infinity. It is put far out instead."""
    return np.where((cells[0] == cells[1]) & np.isinf(cells), np.sign(cells) * 6, cells)
