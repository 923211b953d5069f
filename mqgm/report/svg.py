"""Small charts as SVG text. They are much quicker to make than Matplotlib's.

Looks are attributes and not style sheets, so that a saved figure stands alone.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from mqgm._utils.types import Floats
from mqgm.plots.diagram import WIDTH
from mqgm.plots.labels import shorten, text_width
from mqgm.plots.shapes import FONT_SIZE
from mqgm.plots.style import INK

PALE = "#E3E7EA"
_SMALL = 11
_KEY_HEIGHT = 28
_ACROSS = 3


def tag(name: str, *children: str, **attributes: Any) -> Markup:
    """An element. Text is escaped, ``stroke_width`` is stroke-width, and None is left out."""
    pairs = (
        f' {key.rstrip("_").replace("_", "-")}="{escape(_rounded(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{''.join(pairs)}>{Markup().join(children)}</{name}>")


def _rounded(value: Any) -> Any:
    return f"{value:.2f}".rstrip("0").rstrip(".") if isinstance(value, float) else value


def text(content: str, x: float, y: float, anchor: str = "middle", **look: Any) -> Markup:
    """Text whose middle is at the height ``y``."""
    return tag("text", content, x=x, y=y + 4, text_anchor=anchor, **look)


def coordinates(points: ArrayLike) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in np.asarray(points).tolist())


def line(points: ArrayLike, colour: str, width: float = 1, dashes: str | None = None) -> Markup:
    look = {"stroke": colour, "stroke_width": width, "stroke_dasharray": dashes}
    return tag("polyline", points=coordinates(points), fill="none", **look)


def dots(points: ArrayLike, colour: str, radius: float = 2, opacity: float = 1) -> Markup:
    circles = (f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}"/>' for x, y in np.asarray(points))
    return tag("g", Markup("".join(circles)), fill=colour, fill_opacity=opacity)


def crosses(points: ArrayLike, colour: str, opacity: float = 1) -> Markup:
    path = "".join(f"M{x - 2:.1f} {y - 2:.1f}l4 4m0-4l-4 4" for x, y in np.asarray(points))
    return tag("path", d=path, stroke=colour, stroke_width=1.1, stroke_opacity=opacity)


def picture(title: str, box: Sequence[float], *shapes: str, **attributes: Any) -> Markup:
    """A whole figure; ``box`` is its left, top, width and height."""
    return tag(
        "svg",
        *shapes,
        viewBox=" ".join(f"{side:.0f}" for side in box),
        width=round(box[2]),
        height=round(box[3]),
        role="img",
        aria_label=title,
        font_family="Helvetica, Arial, sans-serif",
        font_size=FONT_SIZE,
        fill=INK,
        **attributes,
    )


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: dict[float, str]

    @classmethod
    def over(
        cls, title: str, values: ArrayLike, labels: Sequence[str] = (), unit: str = ""
    ) -> Self:
        """An axis that holds ``values``. With ``labels``, they are codes 0, 1, ..."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if labels:
            ticks = {float(code): label for code, label in enumerate(labels)}
            return cls(title, min(low, -0.4), max(high, len(labels) - 0.6), ticks)
        pad = 0.04 * (high - low) or 0.1 * abs(low) or 1.0
        low, high = low - pad, high + pad
        return cls(title, low, high, {at: name + unit for at, name in _round_ticks(low, high)})

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, float) - self.low) / (self.high - self.low)


def _round_ticks(low: float, high: float) -> list[tuple[float, str]]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(k * power for k in (1, 2, 5, 10) if k * power >= (high - low) / 6)
    places = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / power)) + 1, 6)
    return [(at, f"{at:z.{digits}g}".replace("-", "−")) for at in places]


@dataclass(frozen=True)
class Panel:
    """A pair of axes in a cell whose top left corner is the origin."""

    x: Axis
    y: Axis
    title: str = ""
    width: float = WIDTH / _ACROSS
    height: float = 250

    def at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Pixels, (n, 2)."""
        left, top, right, bottom = self._frame()
        across, up = self.x.share(x) * (right - left), self.y.share(y) * (bottom - top)
        return np.column_stack(np.broadcast_arrays(left + across, bottom - up))

    def draw(self, *shapes: str) -> Markup:
        left, top, right, bottom = self._frame()
        parts = []
        for value, name in _spaced(self.y.ticks, (bottom - top) // 13):
            y = self.at(self.x.low, value)[0, 1]
            parts += [line([(left, y), (right, y)], PALE, 0.7)]
            parts += [text(shorten(name, 14), left - 5, y, "end", font_size=_SMALL)]
        longest = max((text_width(name, _SMALL) for name in self.x.ticks.values()), default=0)
        ticks = _spaced(self.x.ticks, (right - left) // min(longest + 2, 36))
        letters = int((right - left) / max(len(ticks), 1) / 5.6)
        for value, name in ticks:
            x = self.at(value, self.y.low)[0, 0]
            parts += [line([(x, bottom), (x, bottom + 4)], INK, 0.7)]
            parts += [text(shorten(name, letters), x, bottom + 13, font_size=_SMALL)]
        upright = f"translate(10 {(top + bottom) / 2:.0f}) rotate(-90)"
        return Markup().join(
            [
                *parts,
                *shapes,
                line([(left, top), (left, bottom), (right, bottom)], INK, 0.7),
                text(shorten(self.x.title, 44), (left + right) / 2, bottom + 31),
                text(shorten(self.y.title, int(self.height / 7.5)), 0, 0, transform=upright),
                text(self.title, (left + right) / 2, 10, font_weight="bold"),
            ]
        )

    def _frame(self) -> tuple[float, float, float, float]:
        names = [shorten(name, 14) for name in self.y.ticks.values()]
        left = 26 + max([24, *(text_width(name, _SMALL) for name in names)])
        return left, 24 if self.title else 8, self.width - 16, self.height - 48


def _spaced(ticks: dict[float, str], room: float) -> list[tuple[float, str]]:
    return list(ticks.items())[:: max(math.ceil(len(ticks) / max(room, 1)), 1)]


def panel_grid(
    title: str, cells: Sequence[Markup], height: float, key: Iterable[tuple[Markup, str]]
) -> Markup:
    """Drawn panels, three to a row, under a key of shapes that span x = 0 to 26 at y = 0."""
    parts, x = [], 10.0
    for shape, name in key:
        parts.append(moved(x, 12, shape, text(name, 32, 0, "start")))
        x += 46 + text_width(name, FONT_SIZE)
    for i, cell in enumerate(cells):
        row, column = divmod(i, _ACROSS)
        parts.append(moved(column * WIDTH / _ACROSS, _KEY_HEIGHT + row * height, cell))
    width = max(min(len(cells), _ACROSS) * WIDTH / _ACROSS, x)
    rows = math.ceil(len(cells) / _ACROSS)
    return picture(title, (0, 0, width, _KEY_HEIGHT + rows * height), *parts)


def moved(x: float, y: float, *shapes: str) -> Markup:
    return tag("g", *shapes, transform=f"translate({x:.1f} {y:.1f})")
