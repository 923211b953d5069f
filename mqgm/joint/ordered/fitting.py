"""Fitting the ordered model to a table."""

from dataclasses import replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered import first_fill
from mqgm.joint.ordered.calibration import calibrate
from mqgm.joint.ordered.factor_fitting import Training
from mqgm.joint.ordered.model import OrderedModel
from mqgm.joint.ordered.order import choose_order, exact_copies
from mqgm.joint.ordered.product import Product
from mqgm.notes import Note
from mqgm.terms.candidates import MOST_POOLED
from mqgm.terms.dictionary import Dictionary
from mqgm.terms.features import Features
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.margins.fitting import Margins
from mqgm.variables.serial import rough_inflation

_MOST_ROWS, _ENOUGH_ROWS = 30_000, 1000
_MOST_DESIGN_CELLS = 4e7
_FEW_HOLES = 0.01  # a share of the observed cells
_SMALL_TABLE = 20_000  # cells
_ROWS_PER_FRESH_ROW = 10


def fit_ordered(table: Description, rng: np.random.Generator, workers: Workers) -> OrderedModel:
    """Fit each column on the columns before it, and hold the margins to the data's."""
    data, margins = table.data, table.margins[: len(table.columns)]
    dictionary, originals, n = _dictionary(table), exact_copies(table), len(data.values)
    most = int(np.clip(_MOST_DESIGN_CELLS / len(dictionary.owners), _ENOUGH_ROWS, _MOST_ROWS))
    telling = max(int(_ROWS_PER_FRESH_ROW * _fresh_share(table) * n), _ENOUGH_ROWS)
    for_margins = _at_most(data, most, rng)
    for_steps = _at_most(for_margins, telling, rng)
    model, values = _fit_steps(
        for_steps, dictionary, margins, originals, for_steps is not for_margins, rng, workers
    )
    if for_steps is not for_margins:
        values = model.completed(for_margins, rng)
    product = calibrate(model.product, values, for_margins.exog, for_margins.weights, data.d, rng)
    return replace(model, product=product, notes=_notes(data, len(for_steps.values)))


def _fresh_share(table: Description) -> float:
    """The share of independent rows that the rows are worth, if they follow each other in time.

    With lags it is 1, since a row's past is then among its predictors.
    """
    if table.data.lags or len(table.data.values) <= _ENOUGH_ROWS or table.persistence is None:
        return 1.0
    return float(1 / rough_inflation(np.median(table.persistence[~table.constant])))


def _at_most(data: Dataset, n: int, rng: np.random.Generator) -> Dataset:
    if len(data.values) <= n:
        return data
    return data.take(np.sort(rng.choice(len(data.values), n, replace=False)))


def _fit_steps(
    data: Dataset,
    dictionary: Dictionary,
    margins: tuple[Margins, ...],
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
    in_order = missing[:, dictionary.order]
    n_holes = (np.logical_or.accumulate(in_order, axis=1) & ~in_order).sum()
    values = first_fill.at_random(data.values, rng)
    if n_holes:
        values = first_fill.normally(data, dictionary, margins, values, rng)
    few = n_holes <= _FEW_HOLES * (~missing).sum()
    for number in range(1 if few else 3 if missing.size <= _SMALL_TABLE else 2):
        ignored = missing & (number == 0)
        factors = Training.of(
            data, dictionary, margins, originals, values, ignored, persistent
        ).factors(rng, workers)
        model = OrderedModel(
            Product(dictionary, factors), data.names, data.d, data.bounds, originals
        )
        values = model.completed(data, rng)
    return model, values


def _notes(data: Dataset, n_used: int) -> tuple[Note, ...]:
    notes = []
    if n_used < len(data.values):
        notes.append(Note("joint on some rows", count=n_used))
    if len(gappy := np.flatnonzero(np.isnan(data.values[:, : data.d]).any(axis=0))):
        notes.append(Note("cells drawn", [data.names[k] for k in gappy]))
    return tuple(notes)


def _dictionary(table: Description) -> Dictionary:
    data, margins, q = table.data, table.margins, table.data.exog.shape[1]
    p = len(table.columns)
    features = tuple(Features.of(column) for column in (*margins[p:], *margins[:p]))
    dictionary = Dictionary(features, choose_order(data, margins[:p]), np.empty((0, q)))
    if q <= MOST_POOLED:
        return dictionary
    exog = data.exog[:: -(-len(data.exog) // dictionary.batch)]
    trends = dictionary.start(exog, len(exog))[dictionary.starts[:q]]
    trends -= trends.mean(axis=1, keepdims=True)
    _, lengths, axes = randomized_svd(trends.T, MOST_POOLED, random_state=0)
    # One divisor for all, so that a ridge on the components is a ridge on the columns.
    return replace(
        dictionary, loadings=axes.astype(float) / (lengths.mean() / len(exog) ** 0.5 + 1)
    )
