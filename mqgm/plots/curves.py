"""An edge's quantile curves in Matplotlib."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from mqgm._utils.text import escape_matplotlib
from mqgm.plots.labels import shorten
from mqgm.plots.partial import Curves, distance_from_median, grid_over, partial_curves
from mqgm.plots.style import BLUE, GREY, figure_style
from mqgm.storage.fitted import Fitted

_LINE_STYLES = ("-", "--", ":")
_MOST_UPRIGHT_LETTERS = 40


def plot_edge(fitted: Fitted, response: int, predictor: int, ax: Axes | None = None) -> Axes:
    """Draw the fitted quantiles of one variable against another, over partial residuals.

    Every other variable has its average effect, and exogenous columns are at their means. The
    points are some training rows, moved to where they would be under the same conditions.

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
        ax.scatter(curves.x, curves.y, s=7, color=GREY, alpha=0.5, linewidths=0)
        _draw_quantiles(ax, curves, unordered=bool(fitted.n_categories[predictor]))
        for axis, column in ((ax.xaxis, predictor), (ax.yaxis, response)):
            axis.set_label_text(escape_matplotlib(names[column]))
            _label_categories(axis, fitted, column % len(fitted.names))
        ax.legend(title="Quantile", loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def _curves(fitted: Fitted, response: int, predictor: int) -> Curves:
    model, rows = fitted.conditionals, fitted.starts
    x, y = rows[:, predictor], rows[:, response]
    seen = x if np.isfinite(x).any() else model.features[predictor].knots
    support = model.support[predictor % len(fitted.names)]
    grid = support if fitted.n_categories[predictor] else grid_over(seen, support)
    table = np.full((len(grid), rows.shape[1]), np.nan)  # a missing value has the average effect
    table[:, predictor] = grid
    on_grid = replace(model, interactions={}).quantiles(
        table, np.tile(fitted.exog_mean, (len(grid), 1))
    )
    exog = fitted.start_exog
    if len(exog) != len(rows) or not exog.size:  # it was not stored
        exog = np.tile(fitted.exog_mean, (len(rows), 1))
    on_rows = model.quantiles(rows, exog)
    return partial_curves(model.levels, grid, on_grid[:, response], x, y, on_rows[:, response])


def _draw_quantiles(ax: Axes, curves: Curves, unordered: bool) -> None:
    grid, quantiles = curves.grid, curves.quantiles
    if unordered:  # nothing lies between categories, so each gets bars of its own
        grid = (grid[:, None] + [-0.33, 0.33, np.nan]).ravel()
        quantiles = quantiles.repeat(3, axis=0)
    for k in range(len(curves.levels) // 2):
        ax.fill_between(grid, quantiles[:, k], quantiles[:, -1 - k], color=BLUE, alpha=0.12, lw=0)
    for level, curve in zip(curves.levels[::-1], quantiles.T[::-1], strict=True):
        ax.plot(
            grid,
            curve,
            color=BLUE,
            linewidth=2.0 if level == 0.5 else 1.0,
            linestyle=_LINE_STYLES[distance_from_median(level)],
            marker="o" if curves.is_discrete and not unordered else "",
            label=f"{100 * level:.3g}%",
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
