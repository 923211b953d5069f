"""Gather what was learned into the record that the estimator keeps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm._utils.robust import centre_and_scale
from mqgm._utils.types import Floats, Ints
from mqgm.estimator.prepare import Prepared
from mqgm.estimator.routes import Learned, Route
from mqgm.graph.edges import describe_edges, describe_lagged_edges
from mqgm.notes import Note
from mqgm.storage.fitted import Fitted, FittedGraph
from mqgm.variables import notes as say
from mqgm.variables.adjustment_fitting import (
    adjusted_data,
    fit_adjustment,
    on_adjustment,
    on_unnamed_cycle,
)
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description, describe
from mqgm.variables.gaps import first_guess

_MOST_STARTS = 256
_MOST_EXOG = 256  # columns; beyond this, the starts' own values would swell the model file
# Kinds of note that say nothing about the graph.
_ON_OTHER_ANSWERS = {
    "discrete", "pile at bound", "quantiles from some rows", "joint on some rows", "cells drawn",
    "skipped questions", "forbidden but linked",
}  # fmt: skip


def inspect(prepared: Prepared, table: Description) -> list[Note]:
    """The notes that are known before the table is fitted."""
    odd = say.oddities(table, prepared.labels, prepared.spec.paper)
    suspicions = say.suspicions(table, prepared.labels, prepared.exog_names)
    # Stacked subjects, or a code at each one's same visit, would pass for a cycle.
    stacked = any(note.kind in ("identifier", "missing code") for note in suspicions)
    return [
        *suspicions,
        *odd,
        *(on_unnamed_cycle(table) if prepared.seeks_cycle and not stacked else []),
        *prepared.notes,
    ]


def _starts(table: Description, data: Dataset, paper: bool) -> tuple[Ints, Floats]:
    """Evenly spaced rows, among the most complete, with a first guess in their gaps.

    In the paper's formulation, whose samples must stay the same for a seed, it is the median.
    """
    gaps = np.isnan(data.values).sum(axis=1)
    rows = np.flatnonzero(gaps <= np.quantile(gaps, 0.25))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_STARTS)).astype(int)]
    if paper:
        medians = [centre_and_scale(x[~np.isnan(x)])[0] for x in data.values.T]
        return rows, np.where(np.isnan(data.values[rows]), medians, data.values[rows])
    return rows, first_guess(table, data.take(rows), np.random.default_rng(0))


def _edges(data: Dataset, learned: Learned) -> tuple[pd.DataFrame, pd.DataFrame]:
    if learned.tested is not None:
        return learned.tested.edges, learned.tested.lagged_edges
    assert learned.conditionals is not None
    fit = learned.conditionals, data.values
    return (
        describe_edges(*fit, learned.adjacency, data.names, data.n_categories),
        describe_lagged_edges(*fit, data.names, data.n_categories),
    )


def standing_notes(prepared: Prepared, table: Description, tested: bool) -> list[Note]:
    """The notes that follow a fit, whatever it finds."""
    data, spec, labels = prepared.data, prepared.spec, prepared.labels
    notes = [
        *say.on_labels(data.names, labels),
        *say.assumptions(table, labels, spec.paper),
        *([] if tested else say.on_rare_values(table, len(spec.levels), spec.paper)),
        *say.on_rows(table, prepared.line, prepared.n_weightless),
    ]
    return _for_graph_alone(notes, prepared) if spec.graph_alone else notes


def _for_graph_alone(notes: list[Note], prepared: Prepared) -> list[Note]:
    kept = [
        Note("gaps in tests", note.columns, count=note.values["count"])
        if note.kind == "missing cells" and prepared.spec.tested
        else note
        for note in notes
        if note.kind not in _ON_OTHER_ANSWERS
    ]
    if prepared.course is not None and prepared.data.season is not None:
        periods = " and ".join(f"{period:.5g}" for period in prepared.course.season[1][:, 0])
        kept.append(Note("season held", periods=periods))
    return kept


def all_notes(early: list[Note], late: list[Note], empty: bool, tested: bool) -> tuple[Note, ...]:
    if any(note.kind == "trend" for note in early):  # the edges that order costs are then false
        late = [note for note in late if note.kind != "order costs edges"]
    return (*early, *late, *([Note("empty graph", tested=tested)] if empty else []))


def summarise_graph(
    prepared: Prepared, table: Description, learned: Learned, early: list[Note]
) -> FittedGraph:
    """``early`` are the notes of `inspect`."""
    data = prepared.data
    edges, lagged_edges = _edges(data, learned)
    tested = learned.tested is not None
    unwanted = _ON_OTHER_ANSWERS if prepared.spec.graph_alone else ()
    late = standing_notes(prepared, table, tested)
    late += [note for note in learned.notes if note.kind not in unwanted]
    empty = data.d > 1 and edges.empty and lagged_edges.empty and not np.isnan(learned.gap).any()
    return FittedGraph(
        names=prepared.names,
        named=prepared.named,
        exog_names=prepared.exog_names,
        adjacency=learned.adjacency,
        edges=edges,
        lambda1=learned.lambda1,
        gap=learned.gap,
        converged=learned.gap <= prepared.spec.tol,
        n_iter=learned.n_iter,
        notes=all_notes(early, late, empty, tested),
        labels=prepared.labels,
        times=prepared.times,
        p_values=None if learned.tested is None else learned.tested.p_values,
        lags=data.lags,
        lagged_edges=lagged_edges,
        step=prepared.line.step,
        n_subjects=int(data.subjects.max()) + 1,
        relations=table.relations,
    )


def summarise(
    prepared: Prepared, table: Description, learned: Learned, early: list[Note]
) -> Fitted:
    """The same for a whole fit."""
    assert learned.conditionals is not None
    data = prepared.data
    rows, starts = _starts(table, data, prepared.spec.paper)
    return Fitted(
        **vars(summarise_graph(prepared, table, learned, early)),
        exog_mean=data.weights @ data.exog / len(data.exog),
        conditionals=learned.conditionals,
        starts=starts,
        joint=learned.joint,
        start_exog=data.exog[rows if data.exog.shape[1] <= _MOST_EXOG else rows[:0]],
    )


def with_adjusted(
    fitted: Fitted,
    prepared: Prepared,
    table: Description,
    route: Route,
    learned: Learned,
    rng: np.random.Generator,
) -> Fitted:
    """With a second model, if a row's time or subject says something of it."""
    if (course := prepared.course) is None or fitted.joint is None or prepared.spec.shapes:
        return fitted
    counted, exog = (
        np.where(course.counted[:, None], x, np.nan) for x in (course.values, course.exog)
    )
    adjustment = fit_adjustment(counted, exog, course.history, course.place, table, course.season)
    if adjustment is None:
        return fitted
    data = adjusted_data(
        adjustment, course.values, course.exog, course.place, prepared.rows, prepared.data
    )
    left = describe(data, route.workers)
    learned = route.learn_adjusted(left, learned, rng)
    names = (*fitted.exog_names, *(f"hidden {j}" for j in range(adjustment.n_hidden)))
    adjusted = summarise(replace(prepared, data=data, exog_names=names), left, learned, [])
    gap = np.fmax(fitted.gap, adjusted.gap)
    return replace(
        fitted,
        adjustment=adjustment,
        adjusted=replace(adjusted, notes=()),
        notes=(*fitted.notes, *on_adjustment(adjustment, fitted.names)),
        gap=gap,
        converged=gap <= prepared.spec.tol,
    )
