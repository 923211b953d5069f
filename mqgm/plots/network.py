"""The network in Matplotlib."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from mqgm._utils.text import escape_matplotlib
from mqgm.plots.diagram import Groups, lay_out
from mqgm.plots.shapes import FONT_SIZE, Link, Node
from mqgm.plots.style import GREY, INK, figure_style

_PIXELS_PER_INCH = 100


def plot_network(
    names: Sequence[str],
    edges: pd.DataFrame,
    lagged_edges: pd.DataFrame | None,
    *,
    groups: Groups | None = None,
    min_strength: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the network as the report does.

    Parameters
    ----------
    names : the variables
    edges, lagged_edges : DataFrame
        As ``MQGM.edges_`` and ``MQGM.lagged_edges_``.
    groups : dict, optional
        The names in each group, by its title. A group's nodes share a tint and a symbol.
    min_strength : float
        Weaker edges are left out, and the key counts them.
    ax : Axes, optional
        By default, those of a new pyplot figure of the right size. Text and lines are scaled to
        the size that the axes have now.
    """
    network = lay_out(names, edges, lagged_edges, groups, min_strength)
    left, top, width, height = network.box
    with figure_style():
        if ax is None:
            # Imported late: pyplot picks a backend, which a caller with Axes may not want.
            import matplotlib.pyplot as plt

            size = width / _PIXELS_PER_INCH, height / _PIXELS_PER_INCH
            ax = plt.figure(figsize=size, layout="none").add_axes((0, 0, 1, 1))
        ax.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
        ax.set_axis_off()
        points = 72 / ax.figure.dpi * min(ax.bbox.width / width, ax.bbox.height / height)
        for link in [*reversed(network.links), *network.key_links]:
            _draw_link(ax, link, points)
        for node in [*network.nodes, *network.key_nodes]:
            _draw_node(ax, node, points)
    return ax


def _draw_link(ax: Axes, link: Link, points: float) -> None:
    """``points`` is the size of one pixel of the layout."""
    path = Path(link.curve, [Path.MOVETO, *[Path.CURVE4] * 3])
    dashes = (0, [length / link.width for length in link.dashes]) if link.dashes else "-"
    colour = link.colour, link.opacity
    # Unlike add_patch, this does not search each curve for limits, which are set already.
    ax.add_artist(PathPatch(path, fill=False, ec=colour, lw=link.width * points, ls=dashes))
    for mark in link.marks:
        ax.add_artist(Polygon(mark, fc=colour, lw=0))


def _draw_node(ax: Axes, node: Node, points: float) -> None:
    if node.fill is not None:
        corner = node.x - node.width / 2, node.y - node.height / 2
        shape = "round,pad=0,rounding_size=6"
        look: dict[str, Any] = {"fc": node.fill, "ec": GREY, "lw": points}
        ax.add_artist(FancyBboxPatch(corner, node.width, node.height, boxstyle=shape, **look))
    text = "\n".join(map(escape_matplotlib, node.lines))
    ax.text(node.x, node.y, text, ha="center", va="center", size=FONT_SIZE * points, color=INK)
