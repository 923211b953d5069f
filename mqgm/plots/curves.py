"""Pictures of a fitted model."""

import numpy as np
from matplotlib.axes import Axes

from mqgm._utils.text import escape_matplotlib
from mqgm._utils.types import Floats
from mqgm.plots.style import BLUE, GREY, figure_style
from mqgm.storage.fitted import Fitted

_SHOWN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_GRID_POINTS = 200
_MOST_MARKERS = 20


def plot_edge(fitted: Fitted, response: int, predictor: int, ax: Axes | None = None) -> Axes:
    """Draw the fitted quantiles of one variable against another, over some training rows.

    Every other variable has its average effect, and exogenous columns are at their means. The
    rows are drawn as observed, so they scatter more than the curves if other edges matter.

    Parameters
    ----------
    fitted : Fitted
    response, predictor : int
        Column numbers.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    """
    if response == predictor:
        raise ValueError(f"An edge joins two variables, but both are {fitted.names[response]!r}.")
    levels = fitted.conditionals.levels
    x, y = fitted.starts[:, predictor], fitted.starts[:, response]
    support = fitted.conditionals.support[predictor]
    seen = x if len(x) else fitted.conditionals.features[predictor].knots
    grid = support if len(support) else np.linspace(*_inlier_range(seen), _GRID_POINTS)
    curves = _curves(fitted, response, predictor, grid)
    shown = np.unique([np.abs(levels - level).argmin() for level in _SHOWN_LEVELS])
    middle = np.abs(levels - 0.5).argmin()

    with figure_style():
        if ax is None:
            # Imported late: pyplot picks a backend, which a caller with Axes may not want.
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(5.0, 3.6))[1]
        if len(x):
            low, high = _inlier_range(y)
            inside = (grid[0] <= x) & (x <= grid[-1]) & (low <= y) & (y <= high)
            ax.scatter(x[inside], y[inside], s=7, color=GREY, alpha=0.5, linewidths=0)
        for lower, upper in zip(shown[: len(shown) // 2], shown[::-1], strict=False):
            ax.fill_between(grid, curves[:, lower], curves[:, upper], color=BLUE, alpha=0.12, lw=0)
        for level in shown[::-1]:
            ax.plot(
                grid,
                curves[:, level],
                color=BLUE,
                linewidth=2.0 if level == middle else 1.0,
                linestyle=_line_style(float(levels[level])),
                marker="o" if 0 < len(support) <= _MOST_MARKERS else "",
                label=f"{100 * levels[level]:.3g}%",
            )
        ax.set_xlabel(escape_matplotlib(fitted.names[predictor]))
        ax.set_ylabel(escape_matplotlib(fitted.names[response]))
        ax.legend(title="Quantile", loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def _curves(fitted: Fitted, response: int, predictor: int, grid: Floats) -> Floats:
    """Quantiles of shape (len(grid), r). Features are centred, so an average effect is 0."""
    model = fitted.conditionals
    curves = np.tile(model.offsets(fitted.exog_mean[None])[0, response], (len(grid), 1))
    if (response, predictor) in model.components:
        curves += model.features[predictor](grid) @ model.components[response, predictor]
    return np.sort(curves, axis=1).clip(*model.bounds[response])


def _inlier_range(values: Floats) -> tuple[float, float]:
    """The range of the values, less any so wild that they would flatten the picture."""
    low, high = (
        np.quantile(values, 0.05, method="higher"),
        np.quantile(values, 0.95, method="lower"),
    )
    if low < high:
        values = values[np.abs(values - (low + high) / 2) <= 3 * (high - low)]
    return float(values.min()), float(values.max())


def _line_style(level: float) -> str:
    return ("-", "--", ":")[np.searchsorted([0.125, 0.35], abs(level - 0.5))]
