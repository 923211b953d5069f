"""The network's layout, and its picture in Matplotlib."""

import io
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mqgm.plots import diagram
from mqgm.plots.network import plot_network
from mqgm.plots.routing import points_on
from mqgm.plots.shapes import DASHES


def table_of(graph):
    graph = nx.relabel_nodes(graph, "variable {}".format)
    edges = nx.to_pandas_edgelist(graph)
    strength = np.random.default_rng(0).uniform(0.05, 0.9, len(edges))
    return list(graph), edges.assign(strength=strength, kind="centre", sign=1)


def rows(*values):
    return pd.DataFrame(values, columns=["source", "target", "strength", "kind", "sign"])


def covers(node, points, slack=0.0):
    reach = np.array([node.width, node.height]) / 2 + slack
    return (np.abs(points - [node.x, node.y]) < reach).all(axis=-1).any()


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(2), nx.star_graph(40), nx.gnm_random_graph(300, 330, seed=0)],
    ids=["pair", "hub", "300 variables"],
)
def test_no_node_covers_another_or_leaves_the_page(graph):
    names, edges = table_of(graph)
    network = diagram.lay_out(names, edges)
    assert len(network.links) == len(edges) and len(network.nodes) == len(names)
    for a, b in combinations(network.nodes, 2):
        assert 2 * abs(a.y - b.y) > a.height + b.height or 2 * abs(a.x - b.x) > a.width + b.width
    left, top, width, height = network.box
    assert width < 1.1 * diagram.WIDTH
    assert all(0 < n.x - left < width and 0 < n.y - top < height for n in network.nodes)


@pytest.mark.parametrize("seed", range(5))
def test_a_link_runs_from_rim_to_rim_and_meets_no_other_node(seed):
    network = diagram.lay_out(*table_of(nx.gnm_random_graph(20, 45, seed=seed)))
    nodes = {node.name: node for node in network.nodes}
    for link in network.links:
        points = points_on(link.curve, np.linspace(0, 1, 300))
        assert covers(nodes[link.edge["source"]], points[0], 4)
        assert covers(nodes[link.edge["target"]], points[-1], 4)
        assert not any(covers(node, points, -0.5) for node in network.nodes)


def test_sign_and_kind_can_be_told_without_colour():
    looks = [(kind, sign) for kind in DASHES for sign in (1, -1)]
    edges = rows(*[("hub", f"v{i}", 0.5, kind, sign) for i, (kind, sign) in enumerate(looks)])
    links = diagram.lay_out(["hub", *edges["target"]], edges).links
    assert len({(link.dashes, len(link.marks)) for link in links}) == len(looks)


def test_arrows_point_to_the_later_variable_and_lie_apart():
    both = [("a", "b", 0.5, "centre", 1), ("b", "a", 0.4, "centre", 1)]
    lagged = rows(*both, ("a", "a", 0.9, "centre", 1), ("a", "b", 0.1, "centre", 1))
    network = diagram.lay_out("ab", rows(both[0]), lagged.assign(lag=[2, 1, 1, 1]))
    nodes = {node.name: node for node in network.nodes}
    arrows = [link for link in network.links if "lag" in link.edge]
    assert [link.edge["lag"] for link in arrows] == [1, 2, 1]  # the weaker lag of a to b is not
    assert all(covers(nodes[link.edge["target"]], link.marks[-1][0], 2) for link in arrows)
    middles = [points_on(link.curve, np.array([0.5])) for link in network.links]
    assert all(np.linalg.norm(a - b) > 12 for a, b in combinations(middles, 2))


def test_the_key_counts_what_is_left_out(monkeypatch):
    monkeypatch.setattr(diagram, "MAX_LINKS", 3)
    network = diagram.lay_out(*table_of(nx.star_graph(9)))
    assert ("not drawn: 6 weaker edges and 6 variables",) in [n.lines for n in network.key_nodes]


def test_in_a_dense_graph_weak_edges_fade_and_strong_clusters_stay_together():
    names = [f"{cluster}{i}" for cluster in "abcd" for i in range(5)]
    pairs = list(combinations(names, 2))
    edges = rows(*[(a, b, 0.3 if a[0] == b[0] else 0.04, "centre", 1) for a, b in pairs])
    network = diagram.lay_out(names, edges)
    strong, weak = ([k for k in network.links if k.edge["strength"] == s] for s in (0.3, 0.04))
    assert min(link.opacity for link in strong) == 1 and max(link.opacity for link in weak) < 0.25
    places = {node.name: np.array([node.x, node.y]) for node in network.nodes}
    gaps = np.array([np.linalg.norm(places[a] - places[b]) for a, b in pairs])
    inside = np.array([a[0] == b[0] for a, b in pairs])
    assert gaps[inside].mean() < 0.5 * gaps[~inside].mean()
    assert ("strength 0.30",) in [node.lines for node in network.key_nodes]


def test_weak_edges_can_be_left_out_and_are_counted():
    edges = rows(("a", "b", 0.5, "centre", 1), ("b", "c", 0.1, "centre", 1))
    network = diagram.lay_out("abc", edges, min_strength=0.2)
    assert [link.edge["target"] for link in network.links] == ["b"]
    assert [node.name for node in network.nodes] == ["a", "b", "c"]
    assert ("not drawn: 1 weaker edge",) in [node.lines for node in network.key_nodes]


@pytest.mark.parametrize(
    ("groups", "message"),
    [({"g": ["c"]}, "'c', which is not"), ({"g": "a", "h": "a"}, "two groups")],
)
def test_wrong_groups_are_named(groups, message):
    with pytest.raises(ValueError, match=message):
        diagram.lay_out("ab", rows(), groups=groups)


def test_matplotlib_writes_each_name_as_text_inside_its_node():
    names = [r"$\oops$", "_hidden", "WWW mmm a long name of many words", "alone"]
    edges = rows((*names[:2], 0.5, "spread", -1), (*names[1:3], 0.2, "none", 0))
    groups = {"first": names[:2]}
    ax = plot_network(names, edges, None, groups=groups, ax=Figure((7, 5)).subplots())
    FigureCanvasAgg(ax.figure).print_png(io.BytesIO())
    assert "oops" in ax.texts[0].get_text()
    for node, text in zip(
        diagram.lay_out(names, edges, None, groups).nodes, ax.texts, strict=False
    ):
        corners = ax.transData.inverted().transform(text.get_window_extent().get_points())
        assert all(covers(node, corner, 0.5) for corner in corners)
