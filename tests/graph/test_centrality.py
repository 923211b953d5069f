"""Centrality and export of a graph that is small enough to work out by hand."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mqgm.graph.centrality import centrality
from mqgm.graph.edges import COLUMNS, edge_table
from mqgm.graph.export import to_networkx, write_graphml

NAMES = ["a", "b", "c", "d"]
EDGES = edge_table(
    [
        ("a", "b", 0.5, "centre", "b", -1),
        ("b", "c", 0.25, "spread", "c", 1),
        ("a", "c", 0.1, "centre", "c", 1),
        ("c", "d", 0.0, "none", "d", 0),
    ],
    COLUMNS,
)


def test_centrality_by_hand():
    table = centrality(NAMES, EDGES)
    assert table.degree.to_dict() == {"a": 2, "b": 2, "c": 3, "d": 1}
    np.testing.assert_allclose(table.strength, [0.6, 0.75, 0.35, 0])
    np.testing.assert_allclose(table.expected_influence, [-0.4, -0.5, 0.1, 0])
    # The way from a to c through b has length 2 + 4, and the direct one 10.
    np.testing.assert_allclose(3 * table.closeness, [1 / 2 + 1 / 6, 3 / 4, 1 / 4 + 1 / 6, 0])
    np.testing.assert_allclose(table.betweenness, [0, 1 / 3, 0, 0])


@pytest.mark.parametrize("seed", range(6))
def test_paths_agree_with_networkx_in_any_blocks_and_with_ties(seed, monkeypatch):
    monkeypatch.setattr("mqgm.graph.centrality._BLOCK_ENTRIES", 10 ** (2 + seed % 3))
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(30, 20 + 8 * seed, seed)
    edges = nx.to_pandas_edgelist(graph).assign(kind="centre", sign=1)
    edges["strength"] = rng.choice([0.25, 0.5] if seed % 2 else rng.random(99), len(edges))
    graph.add_weighted_edges_from(zip(edges.source, edges.target, 1 / edges.strength, strict=True))
    found = centrality(list(graph), edges)
    expected = pd.Series(nx.betweenness_centrality(graph, weight="weight"))
    np.testing.assert_allclose(found.betweenness, expected.sort_index())
    expected = pd.Series(nx.harmonic_centrality(graph, distance="weight"))
    np.testing.assert_allclose(29 * found.closeness, expected.sort_index())


def test_nothing_is_central_without_edges():
    assert (centrality(NAMES, EDGES[:0]) == 0).all(axis=None)


def test_an_export_leaves_out_what_was_not_tested(tmp_path):
    write_graphml(to_networkx(NAMES, EDGES), tmp_path / "graph.graphml")
    edge = nx.read_graphml(tmp_path / "graph.graphml").edges["a", "b"]
    assert edge == {"weight": 0.5, "strength": 0.5, "kind": "centre", "response": "b", "sign": -1}


def test_partial_effects_take_the_place_of_strengths_where_a_fit_has_them():
    edges = pd.DataFrame(
        {"source": ["a", "b"], "target": ["b", "c"], "strength": [4.0, 2.0], "partial": [0.5, 0.25]}
    ).assign(kind="centre", sign=1)
    assert centrality(list("abc"), edges, "partial")["strength"].tolist() == [0.5, 0.75, 0.25]
    without = edges.assign(partial=float("nan"))
    assert centrality(list("abc"), without, "partial")["strength"].tolist() == [4, 6, 2]
