"""The report's figures, each as an SVG image in a data address."""

import base64
import io
import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mqgm._utils.text import escape_matplotlib
from mqgm.plots.curves import plot_edge
from mqgm.plots.style import BLUE, GREY, ORANGE, figure_style
from mqgm.report.calibration import Calibration
from mqgm.report.network import shorten
from mqgm.storage.fitted import Fitted

_WIDTH, _PANEL_HEIGHT, _PANELS_ACROSS = 10.5, 2.7, 3
_NAME_LENGTH = 30
_POINTS = 500
_FEW_VALUES = 12


def render(draw: Callable[..., Figure], *arguments: object) -> str:
    """Draw a figure in the shared style, and return it as the ``src`` of an image."""
    content = io.BytesIO()
    with figure_style(), warnings.catch_warnings():
        # Text stays text in the SVG, so the browser finds a font for it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata = dict.fromkeys(["Date", "Creator", "Type", "Format"])
        draw(*arguments).savefig(content, format="svg", metadata=metadata)
    # The reader's machine may lack the font, and would fall back on one with serifs.
    svg = content.getvalue().replace(b"font-family: 'DejaVu Sans'", b"font-family: sans-serif")
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def draw_curves(fitted: Fitted, edges: pd.DataFrame) -> Figure:
    figure, panels = _panels(len(edges))
    short = replace(fitted, names=tuple(shorten(name, _NAME_LENGTH) for name in fitted.names))
    for ax, edge in zip(panels, edges.itertuples(), strict=True):
        predictor = edge.source if edge.response == edge.target else edge.target
        plot_edge(short, fitted.names.index(edge.response), fitted.names.index(predictor), ax)
        ax.set_title(f"{edge.kind}, strength {edge.strength:.2f}")
        if legend := ax.get_legend():
            legend.remove()
    _legend(figure, panels[0], reverse=True)
    return figure


def draw_calibration(calibration: Calibration) -> Figure:
    figure = Figure(figsize=(_WIDTH, 3.4))
    pooled, each = figure.subplots(1, 2, width_ratios=[2, 3])
    pooled.plot([0, 1], [0, 1], color=GREY, linewidth=1)
    pooled.plot(calibration.levels, calibration.below, "o-", color=BLUE, label="below")
    if (calibration.at_or_below - calibration.below).max() > 0.01:
        pooled.plot(
            calibration.levels, calibration.at_or_below, "s-", color=ORANGE, label="at or below"
        )
        pooled.legend()
    pooled.set(xlabel="Quantile level", ylabel="Share of held-out values below")
    pooled.set_title("All variables together")

    scores = calibration.variables
    each.axhline(100 * calibration.nominal, color=GREY, linewidth=1)
    for tied, label, color, marker in (
        (False, "few ties", BLUE, "o"),
        (True, "many ties", ORANGE, "s"),
    ):
        part = scores[scores["tied"] == tied]
        points = 100 * part["gain"], 100 * part["coverage"]
        each.scatter(*points, s=22, color=color, marker=marker, alpha=0.7, lw=0, label=label)
    if scores["tied"].any():
        each.legend(loc="lower right")
    each.set_ylim(min(100 * scores["coverage"].min(), 100 * calibration.nominal) - 12, 101)
    each.set_xlabel("Pinball loss saved by the model (%)")
    each.set_ylabel(f"Coverage of the {calibration.nominal:.0%} interval (%)")
    each.set_title("Each variable")
    return figure


def draw_pairs(values: pd.DataFrame, samples: pd.DataFrame, edges: pd.DataFrame) -> Figure:
    figure, panels = _panels(len(edges))
    rng = np.random.default_rng(0)
    for ax, x, y in zip(panels, edges["source"], edges["target"], strict=True):
        seen = values[[x, y]].dropna()
        seen = seen.sample(min(len(seen), _POINTS), random_state=0)
        for rows, label, color in ((seen, "data", BLUE), (samples, "samples", ORANGE)):
            inside = rows[x].between(*_view(values[x])) & rows[y].between(*_view(values[y]))
            xs, ys = (rows.loc[inside, n] + _jitter(values[n], inside.sum(), rng) for n in (x, y))
            ax.scatter(xs, ys, s=8, color=color, alpha=0.5, lw=0, label=label, rasterized=True)
        ax.set(xlabel=_label(x), ylabel=_label(y))
    _legend(figure, panels[0])
    return figure


def draw_marginals(values: pd.DataFrame, samples: pd.DataFrame, names: list[str]) -> Figure:
    figure, panels = _panels(len(names), height=2.0)
    for ax, name in zip(panels, names, strict=True):
        seen, drawn = values[name].dropna(), samples[name]
        both = pd.concat([seen, drawn])
        low, high = np.clip([both.min(), both.max()], *_view(seen))
        bins = np.linspace(low, high, 25)
        data, model = (np.histogram(column, bins)[0] / len(column) for column in (seen, drawn))
        ax.stairs(data, bins, fill=True, color=BLUE, alpha=0.45, label="data")
        ax.stairs(model, bins, color=ORANGE, linewidth=1.6, label="samples")
        ax.set(xlabel=_label(name), ylabel="Share")
    _legend(figure, panels[0])
    return figure


def _panels(count: int, height: float = _PANEL_HEIGHT) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _PANELS_ACROSS)
    figure = Figure(figsize=(_WIDTH, rows * height + 0.3))
    panels = [figure.add_subplot(rows, _PANELS_ACROSS, i + 1) for i in range(count)]
    for ax in panels:
        ax.locator_params(nbins=5)
    return figure, panels


def _legend(figure: Figure, ax: Axes, reverse: bool = False) -> None:
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper left", ncols=len(labels), reverse=reverse)


def _label(name: str) -> str:
    return escape_matplotlib(shorten(name, _NAME_LENGTH))


def _jitter(column: pd.Series, count: int, rng: np.random.Generator) -> np.ndarray:
    """Offsets that spread out the points of a column with few values, and no other."""
    distinct = np.unique(column.dropna())
    reach = 0.2 * np.median(np.diff(distinct)) if 1 < len(distinct) <= _FEW_VALUES else 0.0
    return rng.uniform(-reach, reach, count)


def _view(column: pd.Series) -> tuple[float, float]:
    """A range that a few wild values cannot stretch."""
    low, high = column.quantile([0.05, 0.95])
    if low == high:
        low, high = column.min(), column.max()
    return low - (high - low), high + (high - low)
