"""Place the graph on the page.

Each connected part is laid out by forces and then snapped to the cells of a grid, one node to a
cell, so that no label covers another however many there are.
"""

import math
import unicodedata
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

WIDTH = 1080
MAX_NODES = 400
MAX_LINKS = 1200
_ROW_HEIGHT = 40
_LETTER_WIDTH = 7.0


@dataclass(frozen=True)
class Node:
    name: str
    label: str
    x: float
    y: float


@dataclass(frozen=True)
class Link:
    edge: int  # its position in the table of edges
    ends: tuple[int, int]  # positions in the list of nodes
    path: str
    width: float


@dataclass(frozen=True)
class Network:
    nodes: list[Node]
    links: list[Link]
    width: float
    height: float
    zoom: float


def lay_out(edges: pd.DataFrame) -> Network:
    """Lay out as many of ``edges``, strongest first, as a page can show."""
    graph = nx.Graph()
    pairs = list(zip(edges["source"], edges["target"], strict=True))[:MAX_LINKS]
    for pair in pairs:
        if len(graph) + sum(name not in graph for name in pair) > MAX_NODES:
            break
        graph.add_edge(*pair)
    labels = {name: shorten(name, 28 if len(graph) <= 30 else 15) for name in graph}
    zoom, least_width = (1.4, 90) if len(graph) <= 20 else (1.0, 44)
    longest = max(map(_length, labels.values()), default=0)
    cell_width = max(least_width, _LETTER_WIDTH * longest + 14)
    order = {name: i for i, name in enumerate(graph)}

    places: dict[str, tuple[float, float]] = {}
    left = top = bottom = right = 0.0
    for members in sorted(nx.connected_components(graph), key=len, reverse=True):
        names = sorted(members, key=order.__getitem__)
        adjacency = nx.to_numpy_array(graph, names)
        points = _place_part(adjacency, cell_width, WIDTH / zoom, 3.2 if len(graph) <= 60 else 2)
        width, height = points.max(axis=0) + np.array([cell_width, _ROW_HEIGHT]) * [0.6, 0.9]
        if left and left + width > WIDTH / zoom:
            left, top = 0.0, bottom
        places |= {name: (left + x, top + y) for name, (x, y) in zip(names, points, strict=True)}
        left, bottom = left + width, max(bottom, top + height)
        right = max(right, left)

    nodes = [Node(name, labels[name], *np.round(places[name], 1)) for name in graph]
    links = []
    for i, (source, target) in enumerate(pairs[: graph.number_of_edges()]):
        path = _arc(nodes[order[source]], nodes[order[target]])
        width = 0.8 + 3.2 * min(edges["strength"].iloc[i], 1.0)
        links.append(Link(i, (order[source], order[target]), path, round(width, 2)))
    return Network(nodes, links, math.ceil(right), math.ceil(bottom), zoom)


def shorten(name: str, most: int) -> str:
    """Keep both ends of a long name, since names in one table tend to differ at either."""
    if _length(name) <= most:
        return name
    keep = max(len(name) * most // _length(name) - 1, 2)
    return f"{name[: keep - keep // 2]}…{name[-(keep // 2) :]}"


def _length(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _place_part(
    adjacency: np.ndarray, cell_width: float, page_width: float, cells_per_node: float
) -> np.ndarray:
    n = len(adjacency)
    if n == 2:
        return np.array([[0.5, 0.6], [1.5, 0.6]]) * [cell_width, _ROW_HEIGHT]
    n_cells = n * cells_per_node
    n_columns = round(math.sqrt(n_cells * 1.8 * _ROW_HEIGHT / cell_width))
    n_columns = max(min(n_columns, int(page_width / cell_width - 0.6)), 2)
    n_rows = math.ceil(n_cells / n_columns)
    column, row = (index.ravel() for index in np.meshgrid(range(n_columns), range(n_rows)))
    # Alternate rows are shifted, so that fewer links run through a third node.
    cells = np.column_stack([(column + row % 2 / 2) * cell_width, row * float(_ROW_HEIGHT)])

    layout = nx.kamada_kawai_layout(nx.from_numpy_array(adjacency))
    points = np.array([layout[i] for i in range(n)])
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    if np.ptp(cells[:, 1]) > np.ptp(cells[:, 0]):
        points = points[:, ::-1]
    spans = np.maximum(np.ptp(points, axis=0), 0.2 * np.ptp(points))
    points = (points - points.min(axis=0)) / spans
    if n > 30:
        # Halfway to their ranks, or a few long branches would squeeze the core.
        points = (points + points.argsort(axis=0).argsort(axis=0) / n) / 2
    moves = cdist(points * cells.max(axis=0), cells, "sqeuclidean")
    placed = cells[linear_sum_assignment(moves)[1]]
    return np.asarray(placed - placed.min(axis=0) + [cell_width / 2, 0.6 * _ROW_HEIGHT])


def _arc(a: Node, b: Node) -> str:
    """A slight bend keeps a link clear of nodes that are in line with its ends."""
    dx, dy = b.x - a.x, b.y - a.y
    length = math.hypot(dx, dy)
    bend = min(0.14 * max(length - 50, 0), 30) / length
    x, y = (a.x + b.x) / 2 - bend * dy, (a.y + b.y) / 2 + bend * dx
    return f"M{a.x} {a.y}Q{x:.1f} {y:.1f} {b.x} {b.y}"
