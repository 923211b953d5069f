"""The graph of the pairs whose tests pass, with a row that describes each edge."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.edges import COLUMNS, KINDS, LAGGED_COLUMNS, Effect, edge_table
from mqgm.graph.testing.discovery import q_values
from mqgm.graph.testing.effects import intervals
from mqgm.graph.testing.panels import LEAST_ROWS
from mqgm.graph.testing.stages import Answer, Question, answer
from mqgm.graph.testing.standardised import Standardised, standardise
from mqgm.graph.testing.tuning import Tuning
from mqgm.notes import Note
from mqgm.terms.products import searches_all
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description

_MANY_LOST = 0.3  # of the edges that independent rows would give


@dataclass(frozen=True)
class TestedGraph:
    adjacency: Bools  # (d, d)
    p_values: Floats  # (d, d); NaN on the diagonal and where not tested
    edges: pd.DataFrame  # COLUMNS
    lagged_edges: pd.DataFrame  # LAGGED_COLUMNS
    lagged_adjacency: Bools  # (d, p): response by column
    notes: tuple[Note, ...]


def find_graph(
    table: Description,
    error_rate: float,
    workers: Workers,
    tuning: Tuning | None = None,
) -> TestedGraph:
    """The pairs that are dependent given the rest, at the false discovery rate ``error_rate``.

    Variables are tested given all other columns. A lagged column is tested given the other lagged
    and exogenous ones alone, in a family of its own.
    """
    data, tuning = table.data, _for_rate(tuning or Tuning(), error_rate)
    d, p = data.allowed.shape
    features, copies, question = _prepare(table, error_rate, workers)
    same_time = answer(features, question, tuning, workers)
    p_values = np.full((d, d), np.nan)
    p_values[tuple(question.pairs.T)] = same_time.p_values
    rows = _describe(data, question, same_time, q_values(same_time.p_values), error_rate)
    for copy, original in copies:
        rows[copy, original] = _duplicate(data, copy, original)
        p_values[copy, original] = 0
    for k, j in np.argwhere(np.tril(data.required, -1)).tolist():
        rows.setdefault((k, j), Effect(0.0, "none", data.names[k], 0))
    adjacency = _marked(rows, (d, d))

    past = np.arange(len(features.counts)) >= d
    pairs = np.argwhere(_testable(data, features) & past[:p])
    question = replace(
        question,
        pairs=pairs,
        required=np.zeros(len(pairs), bool),
        given=question.given & past,
        parts={},
        directed=True,
    )
    lagged = answer(features, question, tuning, workers)
    lagged_rows = _describe(data, question, lagged, _lagged_q(lagged, pairs, d), error_rate)

    names = data.names
    return TestedGraph(
        adjacency=adjacency | adjacency.T,
        p_values=np.fmin(p_values, p_values.T),
        edges=edge_table([(names[j], names[k], *row) for (k, j), row in rows.items()], COLUMNS),
        lagged_edges=edge_table(
            [(names[j % d], names[k], j // d, *row) for (k, j), row in lagged_rows.items()],
            LAGGED_COLUMNS,
        ),
        lagged_adjacency=_marked(lagged_rows, (d, p)),
        notes=_notes(table, features, error_rate, same_time, lagged),
    )


def find_adjacency(table: Description, error_rate: float, workers: Workers) -> Bools:
    """The ``adjacency`` of `find_graph`, without the work of describing edges or testing lags."""
    features, copies, question = _prepare(table, 0.0, workers)
    found = answer(features, question, _for_rate(Tuning(), error_rate), workers)
    passed = question.pairs[q_values(found.p_values) <= error_rate].tolist()
    adjacency = _marked([*map(tuple, passed), *copies], table.data.required.shape)
    return adjacency | adjacency.T | table.data.required


def _for_rate(tuning: Tuning, error_rate: float) -> Tuning:
    return replace(tuning, shortlist_rate=max(tuning.shortlist_rate, error_rate))


def _prepare(
    table: Description, described_below: float, workers: Workers
) -> tuple[Standardised, list[tuple[int, int]], Question]:
    """The features, each duplicate with its original, and the question of the same-time graph."""
    data, serial = table.data, table.persistence is not None
    d, p = data.allowed.shape
    original = table.original[:d].tolist()
    copies = [
        (k, j)
        for k, j in enumerate(original)
        if k != j and (data.allowed[k, j] | data.allowed[j, k])
    ]
    features = standardise(table, np.tile(original == np.arange(d), data.lags + 1), workers)
    given = features.counts > 0
    given[d:p] &= ~np.isin(np.arange(d, p) % d, list(table.derived))  # they would hide their parts
    testable = _testable(data, features)[:, :d]
    pairs = np.argwhere(np.triu(testable | testable.T, 1))[:, ::-1]
    return (
        features,
        copies,
        Question(
            pairs,
            data.required[tuple(pairs.T)],
            given,
            table.derived,
            False,
            serial,
            described_below,
        ),
    )


def _testable(data: Dataset, features: Standardised) -> Bools:
    varies = features.counts[: len(data.names)] > 0
    return data.allowed & np.outer(varies[: data.d], varies)


def _lagged_q(lagged: Answer, pairs: Ints, d: int) -> Floats:
    """Own lags are nearly always real, and must not lower the bar for edges between variables."""
    between = np.where(pairs[:, 1] % d != pairs[:, 0], lagged.p_values, np.nan)
    return np.fmax(q_values(lagged.p_values), q_values(between))


def _describe(
    data: Dataset, question: Question, found: Answer, q: Floats, error_rate: float
) -> dict[tuple[int, int], tuple]:
    """For each edge, the columns of its row from ``strength`` on."""
    passed = q[found.shortlist] <= error_rate
    required = question.required[found.shortlist]
    places, effects = found.shortlist[passed | required], found.effects[passed | required]
    threshold = error_rate * max(int(passed.sum()), 1) / max(int(np.sum(~np.isnan(q))), 1)
    margins = ndtri(threshold / 2) - ndtri(found.p_values[places] / 2)
    margins = np.where(question.required[places], np.inf, margins)[:, None]
    low, high = intervals(effects["strength"], margins)
    partial = np.tanh([effects["partial"]["estimate"], *intervals(effects["partial"], margins)])
    rows = {}
    for i, place in enumerate(places):
        ends = question.pairs[place].tolist()
        options = [
            Effect(strength, KINDS[kind] if strength else "none", data.names[end], sign)
            for end, ((strength, *_), _, kind, sign, _) in zip(
                ends, effects[i].tolist(), strict=False
            )
        ]
        # An end with quantiles is the response if there is one, and the later column in a tie.
        merits = [
            (data.n_categories[end] == 0, option.prominence * (1 + 1e-5 * (end == ends[0])))
            for end, option in zip(ends, options, strict=False)
        ]
        best = merits.index(max(merits))
        evidence = found.p_values[place], q[place], low[i, best], high[i, best]
        moderator = data.names[j - 1] if (j := effects["moderator"][i, best]) else None
        rows[ends[0], ends[1]] = (*options[best], *evidence, *partial[:, i, best], moderator)
    return rows


def _duplicate(data: Dataset, copy: int, original: int) -> tuple:
    one, other = data.values[:, copy], data.values[:, original]
    rises = one[np.nanargmax(other)] > one[np.nanargmin(other)]
    sign = 0 if data.n_categories[[copy, original]].any() else 1 if rises else -1
    return (*Effect(1.0, "centre", data.names[copy], sign), 0.0, 0.0, *[1.0] * 5)


def _marked(pairs: Iterable[tuple[int, int]], shape: tuple[int, ...]) -> Bools:
    marks = np.zeros(shape, bool)
    for pair in pairs:
        marks[pair] = True
    return marks


def _notes(
    table: Description, features: Standardised, error_rate: float, *answers: Answer
) -> tuple[Note, ...]:
    data, same_time, notes = table.data, answers[0], []
    if any(one.if_independent is not None for one in answers):
        notes.append(Note("serial dependence"))
    if same_time.if_independent is not None and not data.lags:
        both = same_time.p_values, same_time.if_independent
        kept, otherwise = (int(np.sum(q_values(p) <= error_rate)) for p in both)
        if otherwise - kept >= max(_MANY_LOST * otherwise, 2):
            lost = otherwise - kept
            notes.append(Note("order costs edges", kept=kept, lost=lost, grouped=table.grouped))
    if not searches_all(int(np.sum(features.slot == 0)), len(data.values)):
        notes.append(Note("fewer products"))
    shares = np.concatenate([one.row_shares for one in answers])
    if len(shares) and np.median(shares) < 0.5:
        notes.append(Note("tests lose rows", share=np.median(shares)))
    if data.lags and data.subjects.any() and np.bincount(data.subjects).max() < LEAST_ROWS:
        notes.append(Note("short subjects", least=LEAST_ROWS))
    return tuple(notes)
