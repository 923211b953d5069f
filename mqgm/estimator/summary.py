"""Gather what was learned into the record that the estimator keeps."""

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.estimator.prepare import Prepared
from mqgm.estimator.routes import Learned
from mqgm.graph.edges import describe_edges, describe_lagged_edges
from mqgm.notes import Note
from mqgm.storage.fitted import Fitted
from mqgm.variables import notes as say
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.gaps import first_guess

_MOST_STARTS = 256
_MOST_EXOG = 256  # columns; beyond this, the starts' own values would swell the model file


def inspect(prepared: Prepared, table: Description) -> list[Note]:
    """The notes that are known before the table is fitted."""
    odd = say.oddities(table, prepared.labels, prepared.spec.paper)
    return [
        *say.suspicions(table, prepared.labels, prepared.exog_names),
        *odd,
        *prepared.notes,
    ]


def _starts(table: Description, data: Dataset) -> tuple[Ints, Floats]:
    """Evenly spaced rows, among the most complete, with a first guess in their gaps."""
    gaps = np.isnan(data.values).sum(axis=1)
    rows = np.flatnonzero(gaps <= np.quantile(gaps, 0.25))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_STARTS)).astype(int)]
    return rows, first_guess(table, data.take(rows), np.random.default_rng(0))


def _edges(data: Dataset, learned: Learned) -> tuple[pd.DataFrame, pd.DataFrame]:
    if learned.tested is not None:
        return learned.tested.edges, learned.tested.lagged_edges
    fit = learned.conditionals, data.values
    return (
        describe_edges(*fit, learned.adjacency, data.names, data.n_categories),
        describe_lagged_edges(*fit, data.names, data.n_categories),
    )


def _notes(prepared: Prepared, learned: Learned, table: Description, empty: bool) -> list[Note]:
    data, spec, labels = prepared.data, prepared.spec, prepared.labels
    notes = [
        *say.on_labels(data.names, labels),
        *say.assumptions(table, labels, spec.paper),
    ]
    if learned.tested is None:
        notes += say.on_rare_values(table, len(spec.levels), spec.paper)
    notes += [*say.on_rows(table, prepared.line, prepared.n_weightless), *learned.notes]
    if data.d > 1 and empty and not np.isnan(learned.gap).any():
        notes.append(Note("empty graph", tested=learned.tested is not None))
    return notes


def summarise(
    prepared: Prepared, table: Description, learned: Learned, early: list[Note]
) -> Fitted:
    """``early`` are the notes of `inspect`."""
    data = prepared.data
    edges, lagged_edges = _edges(data, learned)
    rows, starts = _starts(table, data)
    return Fitted(
        names=prepared.names,
        named=prepared.named,
        exog_names=prepared.exog_names,
        exog_mean=data.weights @ data.exog / len(data.exog),
        conditionals=learned.conditionals,
        adjacency=learned.adjacency,
        edges=edges,
        lambda1=learned.lambda1,
        gap=learned.gap,
        converged=learned.gap <= prepared.spec.tol,
        n_iter=learned.n_iter,
        starts=starts,
        notes=(*early, *_notes(prepared, learned, table, edges.empty and lagged_edges.empty)),
        labels=prepared.labels,
        p_values=None if learned.tested is None else learned.tested.p_values,
        joint=learned.joint,
        lags=data.lags,
        lagged_edges=lagged_edges,
        step=prepared.line.step,
        n_subjects=int(data.subjects.max()) + 1,
        relations=table.relations,
        start_exog=data.exog[rows if data.exog.shape[1] <= _MOST_EXOG else rows[:0]],
    )
