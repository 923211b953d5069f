"""Split the search for one graph into jobs, and merge them again. The workflow uses this.

Call `begin`; then for each of the `STAGES`, `work` for every block and `merge`; then `finish`.
States and parts can be pickled, and none holds a matrix of all pairs.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from mqgm._utils.threads import threads
from mqgm.estimator.model import MQGM
from mqgm.estimator.prepare import prepare
from mqgm.estimator.summary import all_notes, inspect, standing_notes
from mqgm.graph.stage_names import STAGES
from mqgm.graph.testing.graph import Edges, GraphInquiry, begin_graph, read_edges
from mqgm.notes import Note
from mqgm.variables.description import describe

__all__ = ["STAGES", "Network", "begin", "finish", "merge", "work"]

Part = list[list[Any]]  # for each inquiry, the results of one block's tasks


@dataclass(frozen=True)
class Network:
    graph: GraphInquiry
    early_notes: list[Note]
    standing_notes: list[Note]


def begin(
    model: MQGM, X: Any, *, exog: Any = None, subjects: Any = None, sample_weight: Any = None
) -> Network:
    """Check and describe the table, as a fit of the graph alone would."""
    params = model.get_params(False) | {"learn": "graph"}
    prepared = prepare(params, X, exog, sample_weight, subjects, in_blocks=True)
    if not prepared.spec.tested:
        raise ValueError(
            "Only a graph from tests of pairs can be split into blocks, and these settings choose "
            "it by a penalty. Leave lambda1, basis, grouping and shapes at their defaults."
        )
    with threads(prepared.spec.n_threads) as workers:
        table = describe(prepared.data, workers)
        early = inspect(prepared, table)
        graph = begin_graph(table.given_season(), prepared.spec.error_rate, workers)
        return Network(graph, early, standing_notes(prepared, table, tested=True))


def work(state: Network, stage: str, block: int, n_blocks: int, n_threads: int = 1) -> Part:
    with threads(n_threads) as workers:
        return [list(one.work(stage, workers, block, n_blocks)) for one in state.graph.inquiries]


def merge(state: Network, stage: str, parts: Iterable[Part]) -> Network:
    """From the parts of all the blocks, in order."""
    inquiries = []
    with threads(1):
        for inquiry, *blocks in zip(state.graph.inquiries, *parts, strict=True):
            results = (one for row in zip_longest(*blocks) for one in row if one is not None)
            inquiries.append(inquiry.merge(stage, results))
    return replace(state, graph=replace(state.graph, inquiries=tuple(inquiries)))


def finish(state: Network) -> Edges:
    """Its ``edges``, ``lagged_edges`` and ``notes`` are those of one fit."""
    found = read_edges(state.graph)
    empty = state.graph.data.d > 1 and found.edges.empty and found.lagged_edges.empty
    late = [*state.standing_notes, *found.notes]
    return replace(found, notes=all_notes(state.early_notes, late, empty, tested=True))
