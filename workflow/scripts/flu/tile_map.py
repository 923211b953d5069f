"""A map of the HHS regions with one tile for each state, which needs no outlines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle

from flu.graph import HUB
from mqgm._utils.types import Ints
from mqgm.plots import style

TILES = """
AK .  .  .  .  .  .  .  .  .  .  ME
.  .  .  .  .  .  .  .  .  .  VT NH
WA ID MT ND MN WI MI .  .  NY MA RI
OR UT WY SD IA IL IN OH PA NJ CT .
CA NV CO NE MO KY WV VA MD DE .  .
.  AZ NM KS AR TN NC SC DC .  .  .
.  .  TX OK LA MS AL GA .  .  .  .
HI .  .  .  .  .  .  FL .  .  .  .
"""
# Regions 1 to 10: states, a colour unlike any neighbour's, and the (column, row) of the node.
REGION_TILES = (
    ("CT ME MA NH RI VT", style.SKY, (10.5, 1.5)),
    ("NJ NY", style.YELLOW, (9.0, 2.5)),
    ("DE DC MD PA VA WV", style.PURPLE, (8.5, 4.4)),
    ("AL FL GA KY MS NC SC TN", style.GREEN, (6.5, 5.5)),
    ("IL IN MI MN OH WI", style.SKY, (5.5, 2.5)),
    ("AR LA NM OK TX", style.ORANGE, (2.5, 6.1)),
    ("IA KS MO NE", style.GREY, (3.5, 4.1)),
    ("CO MT ND SD UT WY", style.YELLOW, (2.5, 2.5)),
    ("AZ CA HI NV", style.BLUE, (0.5, 4.1)),
    ("AK ID OR WA", style.PURPLE, (0.5, 2.1)),
)


def draw_map(axes: Axes, links: Ints) -> None:
    """Draw the regions, and an arc between two of them that is as thick as their ``links``."""
    colors = {state: color for states, color, _ in REGION_TILES for state in states.split()}
    for row, line in enumerate(TILES.strip().splitlines()):
        for column, state in enumerate(line.split()):
            if state != ".":
                corner = (column - 0.48, row - 0.48)
                axes.add_patch(Rectangle(corner, 0.96, 0.96, fc=colors[state], alpha=0.35))
                axes.text(column, row - 0.27, state, ha="center", va="center", size=7, c="0.3")

    nodes = [node for _, _, node in REGION_TILES]
    for first, second in np.argwhere(np.triu(links)):
        arc = FancyArrowPatch(
            nodes[first],
            nodes[second],
            arrowstyle="-",
            connectionstyle="arc3,rad=0.2",
            linewidth=0.8 * links[first, second],
            color=style.VERMILION if HUB in (first, second) else "0.2",
            alpha=0.8,
            zorder=4,
        )
        axes.add_patch(arc)
    across, down = np.transpose(nodes)
    axes.scatter(across, down, s=260, c="white", edgecolors="black", zorder=5)
    for number, (x, y) in enumerate(nodes, start=1):
        axes.text(x, y, str(number), ha="center", va="center_baseline", weight="bold", zorder=6)
    axes.set(xlim=(-0.6, 11.6), ylim=(7.6, -0.6), aspect="equal")
    axes.set_axis_off()
