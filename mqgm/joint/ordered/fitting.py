"""Fitting the ordered model to a table."""

from dataclasses import replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered import first_fill
from mqgm.joint.ordered.calibration import calibrate
from mqgm.joint.ordered.design import Layout
from mqgm.joint.ordered.factor_fitting import Training
from mqgm.joint.ordered.model import OrderedModel
from mqgm.joint.ordered.order import choose_order, find_originals
from mqgm.joint.ordered.product import Product
from mqgm.joint.ordered.profiles import Profile, profile
from mqgm.joint.ordered.terms import MOST_POOLED
from mqgm.notes import Note
from mqgm.variables.dataset import Dataset

_MOST_ROWS, _ENOUGH_ROWS = 30_000, 1000
_MOST_DESIGN_CELLS = 4e7
_FEW_HOLES = 0.01  # a share of the observed cells
_SMALL_TABLE = 20_000  # cells
_ROWS_PER_FRESH_ROW = 10
_OPEN = np.array([-np.inf, np.inf])


def fit_ordered(data: Dataset, rng: np.random.Generator, workers: Workers) -> OrderedModel:
    """Fit each column on the columns before it, and hold the margins to the data's."""
    (n, p), q = data.values.shape, data.exog.shape[1]

    def described(j: int) -> Profile:
        if j < q:
            return profile(data.exog[:, j], data.weights, _OPEN)
        k = j - q
        return profile(data.values[:, k], data.weights, data.bounds[k], int(data.n_categories[k]))

    profiles = tuple(workers.each(described, q + p, n))
    layout, originals = _layout(data, profiles), find_originals(data)
    most = int(np.clip(_MOST_DESIGN_CELLS / len(layout.owners), _ENOUGH_ROWS, _MOST_ROWS))
    telling = max(int(_ROWS_PER_FRESH_ROW * _fresh_share(data) * n), _ENOUGH_ROWS)
    for_margins = _at_most(data, most, rng)
    for_steps = _at_most(for_margins, telling, rng)
    model, values = _fit_steps(
        for_steps, layout, profiles[q:], originals, for_steps is not for_margins, rng, workers
    )
    if for_steps is not for_margins:
        values = model.completed(for_margins, rng)
    product = calibrate(model.product, values, for_margins.exog, for_margins.weights, data.d, rng)
    return replace(model, product=product, notes=_notes(data, len(for_steps.values)))


def _fresh_share(data: Dataset) -> float:
    """The share of independent rows that the rows are worth, if they follow each other in time.

    With lags it is 1, since a row's past is then among its predictors.
    """
    if data.lags or len(data.values) <= _ENOUGH_ROWS:
        return 1.0
    rows = np.linspace(0, len(data.values) - 2, _ENOUGH_ROWS).astype(int)
    others = rows + 1, np.roll(rows, len(rows) // 3)
    near, far = (np.abs(data.values[rows] - data.values[other]) for other in others)
    near, far = (np.nansum(gaps, axis=0) / ((gaps >= 0).sum(axis=0) + 1) for gaps in (near, far))
    # In an autoregression, (near / far)² = 1 - r, and a row is worth (1 - r) / (1 + r).
    ratio = float(np.median((near[far > 0] / far[far > 0]) ** 2)) if far.any() else 1.0
    return min(ratio, 1) / (2 - min(ratio, 1))


def _at_most(data: Dataset, n: int, rng: np.random.Generator) -> Dataset:
    if len(data.values) <= n:
        return data
    return data.take(np.sort(rng.choice(len(data.values), n, replace=False)))


def _fit_steps(
    data: Dataset,
    layout: Layout,
    profiles: tuple[Profile, ...],
    originals: Ints,
    persistent: bool,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[OrderedModel, Floats]:
    """The model before calibration, and the table completed by it.

    An observed cell that comes after a missing one is fitted on a guess. Where there are such
    *holes*, rounds of stochastic EM improve the guesses.
    """
    missing = np.isnan(data.values)
    in_order = missing[:, layout.order]
    n_holes = (np.logical_or.accumulate(in_order, axis=1) & ~in_order).sum()
    values = first_fill.at_random(data.values, rng)
    if n_holes:
        values = first_fill.normally(data, layout, profiles, values, rng)
    few = n_holes <= _FEW_HOLES * (~missing).sum()
    for number in range(1 if few else 3 if missing.size <= _SMALL_TABLE else 2):
        ignored = missing & (number == 0)
        factors = Training.of(
            data, layout, profiles, originals, values, ignored, persistent
        ).factors(rng, workers)
        model = OrderedModel(Product(layout, factors), data.names, data.d, data.bounds, originals)
        values = model.completed(data, rng)
    return model, values


def _notes(data: Dataset, n_used: int) -> tuple[Note, ...]:
    notes = []
    if n_used < len(data.values):
        notes.append(Note("joint on some rows", count=n_used))
    if len(gappy := np.flatnonzero(np.isnan(data.values[:, : data.d]).any(axis=0))):
        notes.append(Note("cells drawn", [data.names[k] for k in gappy]))
    return tuple(notes)


def _layout(data: Dataset, profiles: tuple[Profile, ...]) -> Layout:
    q, features = data.exog.shape[1], tuple(column.features for column in profiles)
    layout = Layout(features, choose_order(data, profiles[q:]), np.empty((0, q)))
    if q <= MOST_POOLED:
        return layout
    exog = data.exog[:: -(-len(data.exog) // layout.batch)]
    trends = layout.start(exog, len(exog))[layout.starts[:q]]
    trends -= trends.mean(axis=1, keepdims=True)
    _, lengths, axes = randomized_svd(trends.T, MOST_POOLED, random_state=0)
    # One divisor for all, so that a ridge on the components is a ridge on the columns.
    return replace(layout, loadings=axes.astype(float) / (lengths.mean() / len(exog) ** 0.5 + 1))
