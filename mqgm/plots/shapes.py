"""The look of one node or link.

Colour gives an edge's sign and dashes its kind. A negative edge also has a crossbar, which shows
in a grey print.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mqgm._utils.types import Floats
from mqgm.plots import style
from mqgm.plots.labels import text_width
from mqgm.plots.routing import part_of, points_on

FONT_SIZE = 12
LINE_HEIGHT = 14
SIGNS = {1: ("positive", style.BLUE), -1: ("negative", style.VERMILION), 0: ("no sign", style.GREY)}
# In line widths.
DASHES = {"centre": (), "spread": (4, 1.6), "lower tail": (1, 1.2), "upper tail": (5, 1.2, 1, 1.2)}
_PLAIN = "#F4F6F8"
_TINTS = ("#CFE8F8", "#FBE3B0", "#BFE8D9", "#F1D3E4", "#FAF6BC", "#DCD6F2", "#E3D5C5", "#D9D9D9")
_SYMBOLS = "●■▲◆▼★○□△◇▽"  # so that groups do not differ by colour alone


@dataclass(frozen=True)
class Node:
    name: str
    lines: tuple[str, ...]
    fill: str | None  # None for bare text
    x: float = 0.0
    y: float = 0.0

    @property
    def width(self) -> float:
        return max(max(text_width(line, FONT_SIZE) for line in self.lines) + 14, 30)

    @property
    def height(self) -> float:
        return LINE_HEIGHT * len(self.lines) + 10


@dataclass(frozen=True)
class Link:
    edge: dict[str, Any]  # its row in the table of edges, or of lagged edges
    curve: Floats  # (4, 2) control points
    marks: tuple[Floats, ...]  # filled polygons: the crossbar and the arrow's head
    colour: str
    width: float
    dashes: tuple[float, ...]  # in pixels
    opacity: float


def make_node(name: str, lines: tuple[str, ...], group: int | None) -> Node:
    if group is None:
        return Node(name, lines, _PLAIN)
    first = f"{_SYMBOLS[group % len(_SYMBOLS)]} {lines[0]}"
    return Node(name, (first, *lines[1:]), _TINTS[group % len(_TINTS)])


def make_link(row: dict[str, Any], curve: Floats, share: float, faintest: float = 1.0) -> Link:
    """``share`` is the edge's strength over the strongest's; at 0, its opacity is ``faintest``."""
    sign = row.get("sign", 0)  # a model from the first release has none
    is_loop = "source" in row and row["source"] == row["target"]
    width = 0.5 + (2.6 if is_loop else 6.0) * share
    t = np.linspace(0, 1, 201)
    points, marks = points_on(curve, t), []
    if sign == -1:
        along, side = _directions(points[99], points[101])
        corners = [(1, 1), (1, -1), (-1, -1), (-1, 1)]
        reach = 4 + width / 2
        marks.append(points[100] + np.array([a * along + b * reach * side for a, b in corners]))
    if "lag" in row:
        length = 7 + 1.3 * width
        base = int(np.flatnonzero(np.hypot(*(points - points[-1]).T) >= length).max(initial=1))
        wing = 0.45 * length * _directions(points[base], points[-1])[1]
        marks.append(np.array([points[-1], points[base] + wing, points[base] - wing]))
        curve = part_of(curve, 0, t[base + 1])
    dashes = tuple(max(width, 1.8) * length for length in DASHES.get(row["kind"], ()))
    opacity = min(faintest + 5 * share**2, 1)
    return Link(row, curve, tuple(marks), SIGNS[sign][1], width, dashes, opacity)


def _directions(start: Floats, stop: Floats) -> tuple[Floats, Floats]:
    along = (stop - start) / np.hypot(*(stop - start))
    return along, np.array([-along[1], along[0]])
