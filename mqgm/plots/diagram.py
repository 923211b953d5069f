"""The network as shapes in pixels, with y downwards. The report and Matplotlib both draw these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.graph.centrality import size_column
from mqgm.plots import style
from mqgm.plots.labels import shorten, wrap
from mqgm.plots.placement import place
from mqgm.plots.routing import LOOP_HEIGHT, points_on, route
from mqgm.plots.shapes import DASHES, SIGNS, Link, Node, make_link, make_node

WIDTH = 1040
MAX_NODES = 400
MAX_LINKS = 1200
MAX_UNLINKED = 60
_PADDING = 8.0
_ROW = 30.0
# The strongest edge gets the full width, within these limits: a graph of weak edges should not
# look strong, and one huge edge should not make all others faint.
_FULL_SIZE = 0.3, 1.0
SIZE_NAMES = {"partial": "partial effect", "strength": "strength"}
_UNCROWDED = 2.0  # edges for each node

Groups = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Network:
    nodes: list[Node]
    links: list[Link]  # the strongest first
    key_nodes: list[Node]
    key_links: list[Link]
    box: tuple[float, float, float, float]  # left, top, width, height


def lay_out(
    names: Sequence[str],
    edges: pd.DataFrame,
    lagged_edges: pd.DataFrame | None = None,
    groups: Groups | None = None,
    min_strength: float = 0.0,
) -> Network:
    """Lay out as many edges, strongest first, as a page can show; the key counts the rest."""
    titles, group_of = list(groups or {}), _group_numbers(names, groups or {})
    measure = size_column(edges, lagged_edges)
    rows = _strongest_first(edges, lagged_edges, measure)
    strong = [row for row in rows if not row["strength"] < min_strength]
    linked, drawn = _what_fits(strong)
    in_an_edge = {row[end] for row in strong for end in ("source", "target")}
    unlinked = [name for name in names if name not in in_an_edge][:MAX_UNLINKED]
    longest = 18 if len(linked) <= 40 else 11

    nodes = [make_node(name, wrap(name, longest), group_of.get(name)) for name in linked]
    nodes, links = _arrange(nodes, drawn, group_of)
    left, top, right, bottom = _extent(nodes, links)
    width = float(np.clip(right - left, 760, WIDTH))
    left = (left + right - width) / 2
    loose = [make_node(name, (shorten(name, 28),), group_of.get(name)) for name in unlinked]
    lacking = "with no edge:" if len(strong) == len(rows) else "with no edge so strong:"
    caption = [Node("", (lacking,), None)] if loose and links else []
    shelf = _in_rows([[node] for node in caption + loose], left, bottom + 1.3 * _ROW, width)
    nodes += shelf[len(caption) :]

    omitted = len(rows) - len(drawn), len(names) - len(nodes)
    bottom = _extent(nodes, links)[3]
    key_nodes, key_links = _key(drawn, measure, titles, omitted, left, bottom + 1.2 * _ROW, width)
    key_nodes += shelf[: len(caption)]
    left, top, right, bottom = _extent(nodes + key_nodes, links + key_links)
    size = right - left + 2 * _PADDING, bottom - top + 2 * _PADDING
    return Network(nodes, links, key_nodes, key_links, (left - _PADDING, top - _PADDING, *size))


def _group_numbers(names: Sequence[str], groups: Groups) -> dict[str, int]:
    numbers: dict[str, int] = {}
    known = set(names)
    for number, (title, members) in enumerate(groups.items()):
        for name in [members] if isinstance(members, str) else members:
            if name not in known:
                raise ValueError(
                    f"The group {title!r} lists {name!r}, which is not a variable. Give groups as "
                    "{title: [names of variables]}."
                )
            if numbers.setdefault(name, number) != number:
                raise ValueError(f"{name!r} is in two groups; keep it in one.")
    return numbers


def _strongest_first(
    edges: pd.DataFrame, lagged: pd.DataFrame | None, measure: str
) -> list[dict[str, Any]]:
    """The rows of both tables, with their size. The strongest arrow stands for a pair's lags."""
    rows = edges.to_dict("records")
    if lagged is not None and len(lagged):
        lagged = lagged.sort_values(measure, ascending=False, kind="stable")
        rows += lagged.drop_duplicates(["source", "target"]).to_dict("records")
    rows = [row | {"size": float(np.nan_to_num(row[measure]))} for row in rows]
    return sorted(rows, key=lambda row: -row["size"])


def _what_fits(rows: list[dict[str, Any]]) -> tuple[list[str], list[dict[str, Any]]]:
    linked: dict[str, None] = {}
    for count, row in enumerate(rows):
        new = {row[end]: None for end in ("source", "target") if row[end] not in linked}
        if count == MAX_LINKS or len(linked) + len(new) > MAX_NODES:
            return list(linked), rows[:count]
        linked |= new
    return list(linked), rows


def _arrange(
    nodes: list[Node], rows: list[dict[str, Any]], group_of: dict[str, int]
) -> tuple[list[Node], list[Link]]:
    if not nodes:
        return [], []
    position = {node.name: i for i, node in enumerate(nodes)}
    ends = [(position[row["source"]], position[row["target"]]) for row in rows]
    group = np.array([group_of.get(node.name, np.nan) for node in nodes])
    together = group[:, None] == group
    # In a dense graph, the many weak edges must neither hide the strong ones nor outpull them.
    sparseness = min(_UNCROWDED * len(nodes) / len(rows), 1)
    shares = np.clip(np.array([row["size"] for row in rows]) / full_size(rows), 0, 1).tolist()
    pull = np.zeros(together.shape)
    for (a, b), share in zip(ends, shares, strict=True):
        pull[a, b] = pull[b, a] = max(pull[a, b], 0.03 * sparseness**2 + share**2)
    pull += together / np.maximum(together.sum(axis=0), 1)
    np.fill_diagonal(pull, 0)

    sizes = np.array([(node.width, node.height) for node in nodes])
    margin = float(np.interp(len(nodes), [10, 30, 150], [60, 46, 16]))
    if any(a == b for a, b in ends):
        margin = max(margin, LOOP_HEIGHT + _PADDING)
    centres: Floats = np.zeros((1, 2))
    if len(nodes) > 1:
        centres = place(pull, sizes, margin, WIDTH - 2 * _PADDING)
    placed = [replace(n, x=x, y=y) for n, (x, y) in zip(nodes, centres.tolist(), strict=True)]
    curves = route(ends, ["lag" in row for row in rows], centres, sizes)
    looks = zip(rows, curves, shares, strict=True)
    return placed, [make_link(*look, faintest=max(0.55 * sparseness, 0.12)) for look in looks]


def full_size(rows: list[dict[str, Any]]) -> float:
    """The size that is drawn at full width."""
    between = [row["size"] for row in rows if row["source"] != row["target"]]
    return float(np.clip(max(between, default=0), *_FULL_SIZE))


def _extent(nodes: list[Node], links: list[Link]) -> tuple[float, float, float, float]:
    """Left, top, right and bottom."""
    points = [[(n.x + s * n.width / 2, n.y + s * n.height / 2) for s in (-1, 1)] for n in nodes]
    points += [points_on(link.curve, np.linspace(0, 1, 17)).tolist() for link in links]
    every = np.concatenate(points) if points else np.zeros((1, 2))
    (left, top), (right, bottom) = every.min(axis=0).tolist(), every.max(axis=0).tolist()
    return left, top, right, bottom


def _in_rows(entries: list[list[Node]], left: float, y: float, width: float) -> list[Node]:
    """Set nodes like words on a page. Those of one entry stay on one row."""
    x, placed = left, []
    for entry in entries:
        if x > left and x + sum(node.width for node in entry) > left + width:
            x, y = left, y + _ROW
        for node in entry:
            placed.append(replace(node, x=x + node.width / 2, y=y))
            x += node.width
        x += _PADDING
    return placed


def _key(
    rows: list[dict[str, Any]],
    measure: str,
    titles: list[str],
    omitted: tuple[int, int],
    left: float,
    y: float,
    width: float,
) -> tuple[list[Node], list[Link]]:
    """Explain the looks that the picture uses, and say what it leaves out."""
    plain = {"sign": 0, "kind": "centre"}
    signs, kinds = {row.get("sign", 0) for row in rows}, {row["kind"] for row in rows}
    looks = {SIGNS[sign][0]: plain | {"sign": sign} for sign in SIGNS if sign in signs}
    in_ink = {kind: plain | {"kind": kind} for kind in DASHES if kind in kinds}
    if any("lag" in row for row in rows):
        in_ink["earlier to later"] = plain | {"lag": 1}
    full = f"{SIZE_NAMES[measure]} {full_size(rows):.2f}"
    if rows:
        in_ink[full] = plain
    looks |= in_ink

    remarks = [] if rows or omitted[0] else ["no edges"]
    counts = zip(omitted, ("weaker edge", "variable"), strict=True)
    if left_out := [f"{n:,} {noun}{'s' * (n > 1)}" for n, noun in counts if n]:
        remarks.append(f"not drawn: {' and '.join(left_out)}")
    entries = [[Node(text, (" " * 6,), None), Node("", (text,), None)] for text in looks]
    entries += [[Node("", (text,), None)] for text in remarks]
    entries += [[make_node("", (shorten(str(title), 40),), i)] for i, title in enumerate(titles)]
    nodes, links = _in_rows(entries, left, y, width), []
    for gap in (node for node in nodes if node.name):
        curve = np.column_stack([gap.x + np.linspace(-0.5, 0.5, 4) * gap.width, [gap.y] * 4])
        link = make_link(looks[gap.name], curve, 1 if gap.name == full else 0.35)
        links.append(replace(link, colour=style.INK) if gap.name in in_ink else link)
    return [node for node in nodes if not node.name], links
