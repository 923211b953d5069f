"""Fitting the ordered model to a table."""

from dataclasses import replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered.candidates import MOST_POOLED
from mqgm.joint.ordered.dictionary import Dictionary
from mqgm.joint.ordered.factor_fitting import Training
from mqgm.joint.ordered.matching import match
from mqgm.joint.ordered.model import OrderedModel
from mqgm.joint.ordered.order import FEW_GAPS, choose_order, exact_copies, many_gaps
from mqgm.joint.ordered.product import Product
from mqgm.notes import Note
from mqgm.terms.features import Features
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.gaps import first_guess
from mqgm.variables.serial import rough_inflation

_MOST_ROWS, _ENOUGH_ROWS = 20_000, 1000
_MOST_DESIGN_CELLS = 4e7
_SMALL_TABLE = 20_000  # cells
_ROWS_PER_FRESH_ROW = 10


def fit_ordered(table: Description, rng: np.random.Generator, workers: Workers) -> OrderedModel:
    """Fit each column on the columns before it, and hold the margins to the data's."""
    data, margins = table.data, table.margins[: len(table.columns)]
    dictionary, originals, n = _dictionary(table), exact_copies(table), len(data.values)
    most = int(np.clip(_MOST_DESIGN_CELLS / len(dictionary.owners), _ENOUGH_ROWS, _MOST_ROWS))
    telling = max(int(_ROWS_PER_FRESH_ROW * _fresh_share(table) * n), _ENOUGH_ROWS)
    for_margins = data.take(_some(n, most, rng))
    used = _some(len(for_margins.values), telling, rng)
    values = first_guess(table, for_margins, rng)
    persistent = len(used) < len(values)
    training = Training(for_margins.take(used), dictionary, margins, originals, persistent)
    model = _by_stochastic_em(training, values[used], rng, workers)
    if many_gaps(for_margins):
        values = model.completed(for_margins, rng)
    product = match(model.product, values, for_margins.exog, for_margins.weights, data.d, rng)
    return replace(model, product=product, notes=_notes(data, len(used)))


def _fresh_share(table: Description) -> float:
    """The share of independent rows that the rows are worth, if they follow each other in time.

    With lags it is 1, since a row's past is then among its predictors.
    """
    if table.data.lags or len(table.data.values) <= _ENOUGH_ROWS or table.persistence is None:
        return 1.0
    return float(1 / rough_inflation(np.array(np.median(table.persistence[~table.constant]))))


def _some(n: int, most: int, rng: np.random.Generator) -> Ints:
    return np.arange(n) if n <= most else np.sort(rng.choice(n, most, replace=False))


def _by_stochastic_em(
    training: Training, values: Floats, rng: np.random.Generator, workers: Workers
) -> OrderedModel:
    """The model before matching (Celeux and Diebolt, 1985), from a first guess at the table.

    An observed cell that comes after a missing one is fitted on a guess. Unless such guesses are
    few, the model draws them again, and the factors from the first of them on are fitted again.
    """
    data, dictionary = training.data, training.dictionary
    missing = np.isnan(data.values)
    in_order = missing[:, dictionary.order]
    guessed = in_order & np.logical_or.accumulate(~in_order[:, ::-1], axis=1)[:, ::-1]
    again = dictionary.order[np.logical_or.accumulate(guessed.mean(axis=0) > FEW_GAPS)]
    factors = training.factors(np.arange(len(data.names)), values, missing, rng, workers)

    def model() -> OrderedModel:
        product = Product(dictionary, tuple(factors.values()))
        return OrderedModel(product, data.names, data.d, data.bounds, training.originals)

    for _ in range(0 if not len(again) else 2 if missing.size <= _SMALL_TABLE else 1):
        values = model().completed(data, rng)
        factors |= training.factors(again, values, np.zeros_like(missing), rng, workers)
    return model()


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
