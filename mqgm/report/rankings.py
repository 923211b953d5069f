"""Figures with a row for each edge or variable: intervals, centrality and predictability."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from mqgm._utils.types import Floats
from mqgm.plots.diagram import SIZE_NAMES, WIDTH
from mqgm.plots.labels import shorten, text_width
from mqgm.plots.shapes import FONT_SIZE, SIGNS
from mqgm.plots.style import BLUE, GREEN, GREY, INK
from mqgm.report.svg import PALE, Axis, dots, line, picture, tag, text

PREDICTED = "Loss saved"
_ROW, _TOP, _FOOT, _GAP = 18, 24, 28, 26


def draw_intervals(edges: pd.DataFrame, measure: str) -> Markup:
    """Sizes with their intervals; those of negative edges lie to the left of 0."""
    lags = edges["lag"].fillna(0) if "lag" in edges else [0] * len(edges)
    names = [
        f"{shorten(source, 26)} {f'(lag {lag:.0f}) →' if lag else '—'} {shorten(target, 26)}"
        for source, target, lag in zip(edges["source"], edges["target"], lags, strict=True)
    ]
    side = np.where(edges["sign"] < 0, -1, 1)[:, None]
    values = side * edges[[measure, f"{measure}_low", f"{measure}_high"]].to_numpy()
    shapes, left, ys = _rows(names)
    axis = Axis.over(f"{SIZE_NAMES[measure].capitalize()}, with its sign", np.append(values, 0))
    right = WIDTH - 130
    shapes += _column(axis, left, right, ys)
    xs = left + axis.share(values) * (right - left)
    for (x, low, high), y, sign, kind in zip(xs, ys, edges["sign"], edges["kind"], strict=True):
        colour = SIGNS[sign][1]
        if not np.isnan(low + high):
            shapes.append(line([(low, y), (high, y)], colour, 2))
        shapes.append(
            tag("circle", cx=x, cy=y, r=3.5, fill=colour if sign else "#fff", stroke=colour)
        )
        shapes.append(text(kind if sign else f"{kind}, no sign", right + 10, y, "start"))
    return picture(
        "The strongest edges, with intervals", (0, 0, WIDTH, ys[-1] + _FOOT + 8), *shapes
    )


def draw_variables(measures: pd.DataFrame) -> Markup:
    """A panel for each column of ``measures``, whose index names the variables."""
    shapes, left, ys = _rows([shorten(name, 32) for name in measures.index])
    width = min((WIDTH - left) / measures.shape[1], 320)
    for i, (title, column) in enumerate(measures.items()):
        scale, unit, colour = (100, "%", GREEN) if title == PREDICTED else (1, "", BLUE)
        values = scale * column.to_numpy(float)
        reach = [0, 0.1 * scale]  # so that differences near 0 do not look large
        axis = Axis.over(title, np.append(values, reach), unit=unit)
        start, stop = left + i * width, left + (i + 1) * width - _GAP
        shapes += _column(axis, start, stop, ys)
        zero, *xs = start + axis.share(np.append(0, values)) * (stop - start)
        points = np.column_stack([xs, ys])[~np.isnan(values)]
        shapes += [line([(zero, y), (x, y)], colour, 1.2) for x, y in points]
        shapes.append(dots(points, colour, 3.5))
    box = 0, 0, left + measures.shape[1] * width, ys[-1] + _FOOT + 8
    return picture("How central each variable is, and how well it is predicted", box, *shapes)


def _rows(names: Sequence[str]) -> tuple[list[Markup], float, Floats]:
    """The names as shapes, where the panels may start, and the height of each row."""
    left = max(text_width(name, FONT_SIZE) for name in names) + 14
    ys = _TOP + _ROW * (np.arange(len(names)) + 0.5)
    return [text(name, left - 10, y, "end") for name, y in zip(names, ys, strict=True)], left, ys


def _column(axis: Axis, left: float, right: float, ys: Floats) -> list[Markup]:
    bottom = ys[-1] + _ROW / 2
    shapes = [text(axis.title, (left + right) / 2, 10, font_weight="bold")]
    shapes += [line([(left, y), (right, y)], PALE, 0.7) for y in ys]
    crowded = (right - left) / len(axis.ticks) < 34
    zero = list(axis.ticks).index(0)
    for i, (value, name) in enumerate(axis.ticks.items()):
        x = left + float(axis.share(value)) * (right - left)
        shapes.append(line([(x, _TOP), (x, bottom)], PALE if value else GREY, 0.7))
        if not crowded or (i - zero) % 2 == 0:
            shapes.append(text(name, x, bottom + 12, font_size=11))
    return [*shapes, line([(left, bottom), (right, bottom)], INK, 0.7)]
