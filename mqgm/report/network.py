"""The network as SVG, marked up for the page's search and filters."""

from typing import Any

import numpy as np
from markupsafe import Markup

from mqgm.plots.diagram import Network
from mqgm.plots.shapes import LINE_HEIGHT, SIGNS, Link, Node
from mqgm.plots.style import GREY
from mqgm.report.svg import coordinates, picture, tag, text


def draw_network(network: Network) -> Markup:
    position = {node.name: i for i, node in enumerate(network.nodes)}
    links = [
        tag(
            "g",
            tag("title", _describe(link.edge)),
            _link(link),
            class_="link",
            data_ends=f"{position[link.edge['source']]} {position[link.edge['target']]}",
            data_strength=str(link.edge["size"]),
            data_q=str(link.edge["q_value"]),
        )
        for link in reversed(network.links)
    ]
    nodes = [tag("g", tag("title", n.name), _node(n), class_="node") for n in network.nodes]
    key = [*map(_link, network.key_links), *map(_node, network.key_nodes)]
    title = "The network; the tables of edges list the same links"
    return picture(title, network.box, *links, *nodes, *key, id="graph")


def draw_plain_network(network: Network, title: str) -> Markup:
    """Beyond the reach of the search and the filters."""
    links = [tag("g", tag("title", _describe(k.edge)), _link(k)) for k in reversed(network.links)]
    nodes = map(_node, [*network.nodes, *network.key_nodes])
    return picture(title, network.box, *links, *map(_link, network.key_links), *nodes)


def _describe(edge: dict[str, Any]) -> str:
    ends = f"{edge['source']} — {edge['target']}"
    if "lag" in edge:
        ends = f"{edge['source']} → {edge['target']} at lag {edge['lag']}"
    evidence = "" if np.isnan(edge["q_value"]) else f", q = {edge['q_value']:.2g}"
    if isinstance(edge.get("moderator"), str):
        evidence += f"; varies with {edge['moderator']}"
    return f"{ends}: {edge['kind']}, {SIGNS[edge['sign']][0]}, {edge['size']:.2f}{evidence}"


def _link(link: Link) -> Markup:
    curve = tag(
        "path",
        d=f"M{coordinates(link.curve[:1])}C{coordinates(link.curve[1:])}",
        fill="none",
        stroke=link.colour,
        stroke_width=link.width,
        stroke_dasharray=" ".join(f"{length:.1f}" for length in link.dashes) or None,
    )
    marks = [tag("polygon", points=coordinates(mark), fill=link.colour) for mark in link.marks]
    return tag("g", curve, *marks, stroke_opacity=link.opacity, fill_opacity=link.opacity)


def _node(node: Node) -> Markup:
    first = node.y - LINE_HEIGHT * (len(node.lines) - 1) / 2
    left = node.x - node.width / 2
    if node.fill is None:
        return text(node.lines[0], left + 6, first, "start")
    size = {"x": left, "y": node.y - node.height / 2, "width": node.width, "height": node.height}
    lines = [text(line, node.x, first + i * LINE_HEIGHT) for i, line in enumerate(node.lines)]
    return Markup().join([tag("rect", **size, rx=6, fill=node.fill, stroke=GREY), *lines])
