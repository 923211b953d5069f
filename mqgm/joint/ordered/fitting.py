"""Fitting the ordered model to a table."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.calibration import calibrate
from mqgm.joint.ordered.design import Layout
from mqgm.joint.ordered.gaussian import fill_normally
from mqgm.joint.ordered.model import OrderedModel
from mqgm.joint.ordered.neighbour_search import Effort
from mqgm.joint.ordered.order import choose_order, find_originals
from mqgm.joint.ordered.product import Factor, Product
from mqgm.joint.ordered.profiles import Profile, profile
from mqgm.joint.ordered.regression import moments_of
from mqgm.joint.ordered.step_fitting import fit_step, middles
from mqgm.joint.ordered.terms import MOST_POOLED, Candidates, Terms, handicaps
from mqgm.variables.dataset import Dataset
from mqgm.variables.inputs import listing

_MOST_ROWS = 30_000
_MOST_DESIGN_CELLS = 4e7
_FEW_HOLES = 0.01  # a share of the observed cells
_EFFORTS = ((15, (1024, 384, 8)), (40, (512, 256, 6)), (np.inf, (256, 128, 3)))
_OPEN = np.array([-np.inf, np.inf])
_NO_CATEGORIES = np.empty(0, int)


def fit_ordered(data: Dataset, rng: np.random.Generator, workers: Workers) -> OrderedModel:
    """Fit each column on the columns before it, and hold the margins to the data's.

    Missing cells that later columns depend on are filled by stochastic EM.
    """
    (n, p), q = data.values.shape, data.exog.shape[1]

    def described(j: int) -> Profile:
        if j < q:
            return profile(data.exog[:, j], data.weights, _OPEN)
        k = j - q
        return profile(data.values[:, k], data.weights, data.bounds[k], int(data.n_categories[k]))

    profiles, originals = tuple(workers.map(described, range(q + p))), find_originals(data)
    notes = []
    most = int(
        np.clip(_MOST_DESIGN_CELLS / sum(c.features.width for c in profiles), 1000, _MOST_ROWS)
    )
    if n > most:
        data = data.take(np.sort(rng.choice(n, most, replace=False)))
        notes.append(f"The joint distribution was fitted to {most:,} rows, chosen at random.")
    missing = np.isnan(data.values)
    layout = _layout(data, profiles)
    # An observed cell that follows a missing one is fitted on a guess, which later rounds improve.
    holes = np.logical_or.accumulate(missing[:, layout.order], axis=1) & ~missing[:, layout.order]
    few = holes.sum() <= _FEW_HOLES * (~missing).sum()
    n_rounds = 1 if few else 3 if missing.size <= 20_000 else 2
    values = _at_random(data.values, rng)
    if holes.any():
        values = _normally(data, layout, profiles[q:], values, rng)
    for number in range(n_rounds):
        table = _Table.of(data, layout, profiles[q:], originals, values, missing & (number == 0))
        product = Product(layout, tuple(workers.map(table.factor, enumerate(rng.spawn(p)))))
        del table
        model = OrderedModel(product, data.names, data.d, data.bounds, originals)
        values = model.completed(data, rng)
    n_draws = 4096 if p <= 100 else 2048
    product = calibrate(product, values, data.exog, data.weights, data.d, n_draws, rng)
    if len(gappy := np.flatnonzero(missing[:, : data.d].any(axis=0))):
        notes.append(
            f"The missing cells of {listing(data.names[k] for k in gappy)} were drawn from the "
            "joint distribution, given the rest of their rows. That is right if whether a cell is "
            "missing depends only on values that were observed."
        )
    return replace(model, product=product, notes=tuple(notes))


def _layout(data: Dataset, profiles: tuple[Profile, ...]) -> Layout:
    q, features = data.exog.shape[1], tuple(column.features for column in profiles)
    layout = Layout(features, choose_order(data, profiles[q:]), np.empty((0, q)))
    if q <= MOST_POOLED:
        return layout
    trends = layout.start(data.exog, len(data.exog))[layout.starts[:q]]
    trends -= trends.mean(axis=1, keepdims=True)
    _, lengths, axes = randomized_svd(trends.T, MOST_POOLED, random_state=0)
    # One divisor for all, so that a ridge on the components is a ridge on the columns.
    return replace(
        layout, loadings=axes.astype(float) / (lengths.mean() / len(data.exog) ** 0.5 + 1)
    )


def _at_random(values: Floats, rng: np.random.Generator) -> Floats:
    """With each missing cell drawn from its column."""
    values, missing = values.copy(), np.isnan(values)
    for k in np.flatnonzero(missing.any(axis=0)):
        seen = values[~missing[:, k], k]
        values[missing[:, k], k] = rng.choice(seen, missing[:, k].sum()) if len(seen) else 0
    return values


def _normally(
    data: Dataset,
    layout: Layout,
    profiles: tuple[Profile, ...],
    values: Floats,
    rng: np.random.Generator,
) -> Floats:
    """With the missing cells drawn again, as if the latent values were jointly normal."""
    values, missing = values.copy(), np.isnan(data.values)
    smooth = np.flatnonzero((data.n_categories == 0) & [c.n_distinct > 1 for c in profiles])
    if not missing[:, smooth].any() or 2 * len(smooth) > len(values):
        return values
    design = layout.design(values, data.exog)
    trends = design[layout.starts[layout.q + smooth]].astype(float)
    trends[missing.T[smooth]] = np.nan
    others = (
        1 + np.arange(len(layout.loadings)) if len(layout.loadings) else layout.starts[: layout.q]
    )
    trends = fill_normally(np.vstack([trends, design[others]]), data.weights, rng)
    for k, trend in zip(smooth, trends, strict=False):
        values[missing[:, k], k] = profiles[k].margins[0].values(trend[missing[:, k]])
    return values


@dataclass(frozen=True)
class _Table:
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

    @classmethod
    def of(
        cls,
        data: Dataset,
        layout: Layout,
        profiles: tuple[Profile, ...],
        originals: Ints,
        values: Floats,
        ignored: Bools,
    ) -> "_Table":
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
        )

    def _candidates(self, k: int, rows: Bools) -> Candidates:
        data, layout = self.data, self.layout
        allowed = self.originals == np.arange(len(self.originals))
        if k < data.d:
            allowed &= data.allowed[k]
            allowed[: data.d] &= data.allowed[:, k]
        above = slice(layout.rows(k).start)
        usable = np.r_[np.ones(layout.q, bool), allowed, True][layout.owners[above]]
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
        n_anchors, n_judges, n_coordinates = next(e for most, e in _EFFORTS if self.data.d <= most)
        in_time = self.data.lags > 0 or self.layout.q > 0
        apart = len(self.values) // 50 * in_time
        return Effort(n_anchors * (k < self.data.d), n_judges, n_coordinates, apart)

    def factor(self, job: tuple[int, np.random.Generator]) -> Factor:
        k, rng = job
        column, rows, x = self.profiles[k], ~self.ignored[:, k], self.values[:, k]
        if not rows.any():
            rows = ~rows
        if column.features.n_categories:
            return self._unordered(k, rows, rng)
        if column.n_distinct == 1 or self.originals[k] != k:
            return Factor(column.margins[0], (), _NO_CATEGORIES)
        candidates, x = self._candidates(k, rows), x[rows]
        x = x if column.margins[0].listed else with_outliers_pulled_in(x)
        cells = [margin.cells(x) for margin in column.margins]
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
