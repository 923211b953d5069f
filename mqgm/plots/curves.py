"""An edge's quantile curves in Matplotlib."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from mqgm._utils.text import escape_matplotlib
from mqgm.plots.labels import shorten
from mqgm.plots.partial import Curves, distance_from_median, grid_over
from mqgm.plots.style import GREY, PALETTE, figure_style
from mqgm.plots.views import DrawnRows, edge_curves, rivals_of, settings_of, typical_row
from mqgm.storage.fitted import Fitted

_LINE_STYLES = ("-", "--", ":")
_MOST_UPRIGHT_LETTERS = 40


def plot_edge(fitted: Fitted, response: int, predictor: int, ax: Axes | None = None) -> Axes:
    """Draw the fitted quantiles of one variable against another, over partial residuals.

    Every other variable has its average effect, and exogenous columns are at their means. The
    points are some training rows, moved to where they would be under the same conditions. An edge
    with a moderator has a median and quartiles for each of its settings, at the others' medians.

    Parameters
    ----------
    fitted : Fitted
    response, predictor : int
        Column numbers. The predictor may be a lagged column.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    """
    names = fitted.column_names
    if response == predictor:
        raise ValueError(f"An edge joins two variables, but both are {names[response]!r}.")
    if fitted.n_categories[response]:
        raise ValueError(
            f"{names[response]!r} has unordered categories, and so no quantiles. Make it the "
            "predictor, or use predict_proba."
        )
    curves = _curves(fitted, response, predictor)

    with figure_style():
        if ax is None:
            # Imported late: pyplot picks a backend, which a caller with Axes may not want.
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(5.0, 3.6))[1]
        for (setting, own), colour in zip(curves.items(), PALETTE, strict=False):
            ax.scatter(own.x, own.y, s=7, color=colour if setting else GREY, alpha=0.5, lw=0)
            _draw_quantiles(ax, own, bool(fitted.n_categories[predictor]), setting, colour)
        for axis, column in ((ax.xaxis, predictor), (ax.yaxis, response)):
            axis.set_label_text(escape_matplotlib(names[column]))
            _label_categories(axis, fitted, column % len(fitted.names))
        title = "Quantile" if "" in curves else "Median and quartiles"
        ax.legend(title=title, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def _curves(fitted: Fitted, response: int, predictor: int) -> dict[str, Curves]:
    """By the setting of the edge's moderator, or under "" if it has none."""
    model, values, d = fitted.conditionals, fitted.starts, len(fitted.names)
    x, unordered = values[:, predictor], np.resize(fitted.n_categories > 0, values.shape[1])
    seen = x if np.isfinite(x).any() else model.features[predictor].knots
    support = model.support[predictor % d]
    grid = support if unordered[predictor] else grid_over(seen, support)
    exog, grid_exog = fitted.start_exog, np.tile(fitted.exog_mean, (len(grid), 1))
    if len(exog) != len(values) or not exog.size:  # it was not stored
        exog = np.tile(fitted.exog_mean, (len(values), 1))
    on_rows = model.quantiles(values, exog)[:, response]
    rows = DrawnRows(values, unordered, response, model.levels, on_rows)
    rivals = None if fitted.p_values is None else rivals_of(fitted.adjacency, response, predictor)

    moderator = _moderator(fitted, response, predictor)
    # In the additive part, a missing value has the average effect. Products need whole rows.
    row = np.full(len(unordered), np.nan) if moderator is None else typical_row(values, unordered)
    table = np.tile(row, (len(grid), 1))
    table[:, predictor] = grid
    if moderator is None:
        on_grid = replace(model, interactions={}).quantiles(table, grid_exog)[:, response]
        return {"": edge_curves(rows, predictor, grid, on_grid, rivals)}
    labels, curves = fitted.labels.get(moderator % d), {}
    name, texts = fitted.column_names[moderator], () if labels is None else labels.values
    settings = settings_of(name, values[:, moderator], unordered[moderator], texts)
    for setting, (value, among) in settings.items():
        table[:, moderator] = value
        on_grid = model.quantiles(table, grid_exog)[:, response]
        curves[setting] = edge_curves(rows, predictor, grid, on_grid, rivals, among)
    return curves


def _moderator(fitted: Fitted, response: int, predictor: int) -> int | None:
    lag, source = divmod(predictor, len(fitted.names))
    ends = fitted.names[source], fitted.names[response]
    edges = fitted.lagged_edges[fitted.lagged_edges["lag"] == lag] if lag else fitted.edges
    for edge in edges.to_dict("records"):
        own = edge["source"], edge["target"]
        if ends in (own, own if lag else own[::-1]) and edge["moderator"] in fitted.column_names:
            column = fitted.column_names.index(edge["moderator"])
            return column if np.isfinite(fitted.starts[:, column]).any() else None
    return None


def _draw_quantiles(ax: Axes, curves: Curves, unordered: bool, setting: str, colour: str) -> None:
    curves = curves.middle() if setting else curves
    grid, quantiles = curves.grid, curves.quantiles
    if unordered:  # nothing lies between categories, so each gets bars of its own
        grid = (grid[:, None] + [-0.33, 0.33, np.nan]).ravel()
        quantiles = quantiles.repeat(3, axis=0)
    for k in range(len(curves.levels) // 2):
        ax.fill_between(grid, quantiles[:, k], quantiles[:, -1 - k], color=colour, alpha=0.12, lw=0)
    named = curves.levels[len(curves.levels) // 2]
    for level, curve in zip(curves.levels[::-1], quantiles.T[::-1], strict=True):
        # Matplotlib leaves a label out of the key if it begins with an underscore.
        name = " " + escape_matplotlib(shorten(setting, 36)) if level == named else "_"
        ax.plot(
            grid,
            curve,
            color=colour,
            linewidth=2.0 if level == 0.5 else 1.0,
            linestyle=_LINE_STYLES[distance_from_median(level)],
            marker="o" if curves.is_discrete and not unordered else "",
            label=name if setting else f"{100 * level:.3g}%",
        )


def _label_categories(axis: Axis, fitted: Fitted, variable: int) -> None:
    labels = fitted.labels.get(variable)
    if labels is None:
        return
    texts = [escape_matplotlib(shorten(str(label), 18)) for label in labels.values]
    slanted = isinstance(axis, XAxis) and sum(map(len, texts)) > _MOST_UPRIGHT_LETTERS
    axis.set_ticks(range(len(texts)), texts)
    if slanted:
        for tick in axis.get_ticklabels():
            tick.set(rotation=30, ha="right")
