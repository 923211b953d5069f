"""Fitting the ordered model to a table."""

from dataclasses import replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.candidates import MOST_POOLED
from mqgm.joint.ordered.dictionary import Dictionary
from mqgm.joint.ordered.empty_cells import GapTree, fit_gap_trees, skipped_cells
from mqgm.joint.ordered.factor_fitting import Training
from mqgm.joint.ordered.matching import match
from mqgm.joint.ordered.model import OrderedModel
from mqgm.joint.ordered.order import FEW_GAPS, choose_order, exact_copies, linked_later, many_gaps
from mqgm.joint.ordered.posterior import with_posterior
from mqgm.joint.ordered.product import Product
from mqgm.joint.ordered.rules import leaves_empty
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
_ROWS_FOR_GAPS = 5000
_MOST_SURPRISE = 0.01


def fit_ordered(table: Description, rng: np.random.Generator, workers: Workers) -> OrderedModel:
    """Fit each column on the columns before it, and hold the margins to the data's."""
    data, margins = table.data, table.margins[: len(table.columns)]
    dictionary, originals, n = _dictionary(table), exact_copies(table), len(data.values)
    if (linked := linked_later(data, dictionary.order)).any():
        data = data.allowing(data.allowed | np.pad(linked, ((0, 0), (0, data.d * data.lags))))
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
    product = replace(model.product, relations=table.relations)
    product = match(product, values, for_margins.exog, for_margins.weights, data.d, rng)
    notes = _notes(table, len(used), linked)
    model = replace(model, product=product, notes=notes, surprise=min(1 / n, _MOST_SURPRISE))
    return _with_gaps(model, training.data, values[used], rng)


def _with_gaps(
    model: OrderedModel, data: Dataset, values: Floats, rng: np.random.Generator
) -> OrderedModel:
    """With what its empty cells call for: where they fall, and how well their factors are known."""
    product, n, empty = model.product, len(values), np.isnan(data.values[:, : data.d])
    if not empty.any():
        return replace(model, gap_trees=(GapTree.leaf(0.0),) * data.d)
    rows = _some(n, _ROWS_FOR_GAPS, rng)
    data, values, empty = data.take(rows), values[rows], empty[rows]
    design, factors = product.dictionary.design(values, data.exog), list(product.factors)
    skipped = skipped_cells(product.relations, data.values[:, : data.d])
    evidence = data.weights / np.mean(data.weights**2) * n / len(rows)
    for k in np.flatnonzero((empty & ~skipped).mean(axis=0) > FEW_GAPS):
        factors[k] = with_posterior(factors[k], design, values[:, k], ~empty[:, k], evidence)
    trees = fit_gap_trees(product.dictionary, design, empty, skipped, data.weights)
    return replace(model, product=replace(product, factors=tuple(factors)), gap_trees=trees)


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


def _notes(table: Description, n_used: int, linked: Bools) -> tuple[Note, ...]:
    data, notes = table.data, []
    if n_used < len(data.values):
        notes.append(Note("joint on some rows", count=n_used))
    if len(gappy := np.flatnonzero(np.isnan(data.values[:, : data.d]).any(axis=0))):
        notes.append(Note("cells drawn", [data.names[k] for k in gappy]))
    if skips := [one for one in table.relations if leaves_empty(one)]:
        asking = tuple(dict.fromkeys(data.names[one.parts[0]] for one in skips))
        notes.append(Note("skipped questions", [data.names[s.column] for s in skips], by=asking))
    if linked.any():
        notes.append(
            Note("forbidden but linked", np.array(data.names)[np.flatnonzero(linked.any(axis=0))])
        )
    return tuple(notes)


def _dictionary(table: Description) -> Dictionary:
    data, margins, q = table.data, table.margins, table.data.exog.shape[1]
    p = len(table.columns)
    features = tuple(Features.of(column) for column in (*margins[p:], *margins[:p]))
    dictionary = Dictionary(
        features, choose_order(data, margins[:p], table.relations), np.empty((0, q))
    )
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
