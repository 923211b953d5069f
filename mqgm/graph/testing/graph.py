"""The graph of the pairs whose tests pass, with a row that describes each edge."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats
from mqgm.graph.edges import COLUMNS, KINDS, LAGGED_COLUMNS, Effect, edge_table
from mqgm.graph.testing.discovery import q_values
from mqgm.graph.testing.effects import intervals
from mqgm.graph.testing.panels import LEAST_ROWS
from mqgm.graph.testing.question import Question
from mqgm.graph.testing.stages import Inquiry
from mqgm.graph.testing.standardised import standardise
from mqgm.graph.testing.tuning import Tuning
from mqgm.notes import Note
from mqgm.terms.products import searches_all
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.pair_set import PairSet, as_pairs, both_ways

_MANY_LOST = 0.3  # of the edges that independent rows would give


Pair = tuple[int, int]


@dataclass(frozen=True)
class Edges:
    """A graph without the matrices of all pairs."""

    edges: pd.DataFrame  # COLUMNS
    lagged_edges: pd.DataFrame  # LAGGED_COLUMNS
    notes: tuple[Note, ...]
    pairs: list[Pair]  # of the edges, with the later column first
    lagged_pairs: list[Pair]  # response and column
    listed_p_values: Floats  # of the same-time answer's pairs


@dataclass(frozen=True)
class TestedGraph:
    adjacency: Bools  # (d, d)
    p_values: Floats  # (d, d); NaN on the diagonal and where not tested
    edges: pd.DataFrame  # COLUMNS
    lagged_edges: pd.DataFrame  # LAGGED_COLUMNS
    lagged_adjacency: Bools  # (d, p): response by column
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class GraphInquiry:
    """Variables are tested given the other columns, as far as `Holding` can hold them fixed.

    A lagged column is tested given the other lagged and exogenous ones, in a family of its own.
    """

    data: Dataset
    error_rate: float
    copies: list[Pair]  # each duplicate with its original
    grouped: bool  # whether the rows come in a few groups
    inquiries: tuple[Inquiry, ...]  # of the same time, and of the lags


def find_graph(
    table: Description,
    error_rate: float,
    workers: Workers,
    tuning: Tuning | None = None,
) -> TestedGraph:
    """The pairs that are dependent given the rest, at the false discovery rate ``error_rate``."""
    graph = begin_graph(table, error_rate, workers, tuning, every_p_value=True)
    graph = replace(graph, inquiries=tuple(one.answered(workers) for one in graph.inquiries))
    found, answer = read_edges(graph), graph.inquiries[0].answer
    d, p = table.data.allowed_pairs.shape
    p_values = np.full((d, d), np.nan) if answer.unlisted is None else answer.unlisted
    k, j = answer.pairs.T
    p_values[k, j] = p_values[j, k] = found.listed_p_values
    for copy, original in graph.copies:
        p_values[copy, original] = p_values[original, copy] = 0
    return TestedGraph(
        edges=found.edges,
        lagged_edges=found.lagged_edges,
        notes=found.notes,
        adjacency=PairSet((d, d), both_ways(found.pairs)).mask,
        p_values=p_values,
        lagged_adjacency=PairSet((d, p), as_pairs(found.lagged_pairs)).mask,
    )


def find_adjacency(table: Description, error_rate: float, workers: Workers) -> Bools:
    """The ``adjacency`` of `find_graph`, without the work of describing edges or testing lags."""
    graph = begin_graph(table, error_rate, workers, described=False)
    inquiry, data = graph.inquiries[0].answered(workers), table.data
    answer = inquiry.answer
    q = q_values(answer.p_values(inquiry.tuning)[0], answer.n_unlisted)
    passed = [*answer.pairs[q <= error_rate].tolist(), *graph.copies]
    return PairSet((data.d, data.d), both_ways(passed)).mask | data.required


def begin_graph(
    table: Description,
    error_rate: float,
    workers: Workers,
    tuning: Tuning | None = None,
    described: bool = True,
    every_p_value: bool = False,
) -> GraphInquiry:
    data, tuning = table.data, tuning or Tuning()
    tuning = replace(tuning, shortlist_rate=max(tuning.shortlist_rate, error_rate))
    d, p = data.allowed_pairs.shape
    distinct = table.original[:d] == np.arange(d)
    copies = np.column_stack([np.arange(d), table.original[:d]])[~distinct]
    copies = copies[data.allowed_pairs.holds(copies)]
    features = standardise(table, np.tile(distinct, data.lags + 1), workers)
    given = features.counts > 0
    given[d:p] &= ~np.isin(np.arange(d, p) % d, list(table.derived))  # they would hide their parts
    same_time = Question(
        allowed=data.allowed_pairs,
        required=replace(data.required_pairs, shape=(d, p)),
        varies=features.counts[:p] > 0,
        given=given,
        parts=table.derived,
        directed=False,
        serial=table.persistence is not None,
        described_below=error_rate if described else 0.0,
        every_p_value=every_p_value,
    )
    lagged = replace(
        same_time,
        required=PairSet((d, p), as_pairs([])),
        given=given & (np.arange(len(given)) >= d),
        parts={},
        directed=True,
        every_p_value=False,
    )
    inquiries = tuple(Inquiry.of(features, question, tuning) for question in (same_time, lagged))
    pairs = [(k, j) for k, j in copies.tolist()]
    return GraphInquiry(data, error_rate, pairs, described and table.grouped, inquiries)


def read_edges(graph: GraphInquiry) -> Edges:
    """Once the last stage has been merged."""
    data, (same_time, lagged) = graph.data, graph.inquiries
    names, d, answer = data.names, data.d, same_time.answer
    p_values = answer.p_values(same_time.tuning)
    q = [q_values(p, answer.n_unlisted) for p in p_values]
    rows = _describe(data, same_time, p_values[0], q[0], graph.error_rate)
    for copy, original in graph.copies:
        rows[copy, original] = _duplicate(data, copy, original)
    for k, j in data.required_pairs.listed.tolist():
        if k > j:
            rows.setdefault((k, j), Effect(0.0, "none", names[k], 0))

    # Own lags are nearly always real, and must not lower the bar for edges between variables.
    p, pairs = lagged.answer.p_values(lagged.tuning)[0], lagged.answer.pairs
    between = np.where(pairs[:, 1] % d != pairs[:, 0], p, np.nan)
    lagged_q = np.fmax(*(q_values(own, lagged.answer.n_unlisted) for own in (p, between)))
    lagged_rows = _describe(data, lagged, p, lagged_q, graph.error_rate)
    return Edges(
        edges=edge_table([(names[j], names[k], *row) for (k, j), row in rows.items()], COLUMNS),
        lagged_edges=edge_table(
            [(names[j % d], names[k], j // d, *row) for (k, j), row in lagged_rows.items()],
            LAGGED_COLUMNS,
        ),
        notes=_notes(graph, [int(np.sum(own <= graph.error_rate)) for own in q]),
        pairs=list(rows),
        lagged_pairs=list(lagged_rows),
        listed_p_values=p_values[0],
    )


def _describe(
    data: Dataset, inquiry: Inquiry, p: Floats, q: Floats, error_rate: float
) -> dict[Pair, tuple]:
    """For each edge, the columns of its row from ``strength`` on."""
    found = inquiry.answer
    passed = q[found.shortlist] <= error_rate
    required = inquiry.question.required.holds(found.pairs[found.shortlist])
    places, effects = found.shortlist[passed | required], found.effects[passed | required]
    n_tests = int(np.sum(~np.isnan(q))) + found.n_unlisted
    threshold = error_rate * max(int(passed.sum()), 1) / max(n_tests, 1)
    margins = ndtri(threshold / 2) - ndtri(p[places] / 2)
    margins = np.where(required[passed | required], np.inf, margins)[:, None]
    low, high = intervals(effects["strength"], margins)
    partial = np.tanh([effects["partial"]["estimate"], *intervals(effects["partial"], margins)])
    rows = {}
    for i, place in enumerate(places):
        ends = found.pairs[place].tolist()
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
        evidence = p[place], q[place], low[i, best], high[i, best]
        moderator = data.names[j - 1] if (j := effects["moderator"][i, best]) else None
        rows[ends[0], ends[1]] = (*options[best], *evidence, *partial[:, i, best], moderator)
    return rows


def _duplicate(data: Dataset, copy: int, original: int) -> tuple:
    one, other = data.values[:, copy], data.values[:, original]
    rises = one[np.nanargmax(other)] > one[np.nanargmin(other)]
    sign = 0 if data.n_categories[[copy, original]].any() else 1 if rises else -1
    return (*Effect(1.0, "centre", data.names[copy], sign), 0.0, 0.0, *[1.0] * 5)


def _notes(graph: GraphInquiry, n_edges: list[int]) -> tuple[Note, ...]:
    """With serial rows, the second of ``n_edges`` is as if they were independent."""
    data, answers, notes = graph.data, [one.answer for one in graph.inquiries], []
    if any(len(one.families) > 1 for one in answers):
        notes.append(Note("serial dependence"))
    kept, lost = n_edges[0], n_edges[-1] - n_edges[0]
    if not data.lags and lost >= max(_MANY_LOST * n_edges[-1], 2):
        notes.append(Note("order costs edges", kept=kept, lost=lost, grouped=graph.grouped))
    if not searches_all(len(graph.inquiries[0].search.features.trends), len(data.values)):
        notes.append(Note("fewer products"))
    shares = np.concatenate([one.row_shares for one in answers])
    if len(shares) and np.median(shares) < 0.5:
        notes.append(Note("tests lose rows", share=np.median(shares)))
    if data.lags and data.subjects.any() and np.bincount(data.subjects).max() < LEAST_ROWS:
        notes.append(Note("short subjects", least=LEAST_ROWS))
    return tuple(notes)
