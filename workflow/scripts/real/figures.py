"""Draw each method's samples over the data, and the classifier's AUC on every table."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from common.figures import draw_figure
from common.job import Job, run
from common.looks import look
from common.tables import read_table
from common.trials import read_all
from mqgm._utils.text import escape_matplotlib
from mqgm._utils.types import Floats
from real.tables import SAMPLERS

_ROW_COLOR = "#D0D0D0"
_FEW_VALUES = 12
_PICTURED_SAMPLERS = ("mqgm", "trees", "vine")


def main(job: Job) -> None:
    scores = read_table(job.input.scores, text=["table"])
    tables = scores.drop_duplicates("table").set_index("table")["held_back"]
    labels = {name: f"{name} (held back)" if held else name for name, held in tables.items()}
    with draw_figure(job, job.output.auc, size=(6.5, 1.3 + 0.4 * len(labels))) as figure:
        draw_auc(figure.subplots(), scores, labels)
    names = [name for name in job.params.pictured if name in labels] or list(labels)[:2]
    labels = {name: labels[name] for name in names}
    with draw_figure(job, job.output.samples, size=(8, 0.5 + 2.8 * len(labels))) as figure:
        draw_samples(figure, read_all(job.input.points).astype({"table": str}), labels)


def draw_auc(ax: Axes, scores: pd.DataFrame, labels: dict[str, str]) -> None:
    for method, shift in zip(SAMPLERS, np.linspace(-0.3, 0.3, len(SAMPLERS)), strict=True):
        rows, shown = scores[scores["method"] == method].set_index("table"), look(method)
        auc, error = rows.loc[list(labels), ["auc", "auc_standard_error"]].to_numpy(float).T
        places = np.arange(len(labels)) + shift
        ax.errorbar(auc, places, xerr=error, fmt=shown.marker, color=shown.color, label=shown.label)
    for row in range(0, len(labels), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F2F2F2", zorder=0)
    ax.axvline(0.5, color=_ROW_COLOR, linewidth=0.8)
    ax.set_yticks(range(len(labels)), list(labels.values()))
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.set_xlabel("Classifier AUC, ± its standard error over the splits (0.5 is perfect)")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)


def draw_samples(figure: Figure, points: pd.DataFrame, labels: dict[str, str]) -> None:
    figure.suptitle("Real rows in grey, and as many samples in colour")
    shape = len(labels), len(_PICTURED_SAMPLERS)
    grid = figure.subplots(*shape, sharex="row", sharey="row", squeeze=False)
    for axes, (name, label) in zip(grid, labels.items(), strict=True):
        rows = points[points["table"] == name]
        data = rows.loc[rows["method"] == "data", ["x", "y"]].to_numpy(float)
        x_name, y_name = (escape_matplotlib(str(n)) for n in rows.iloc[0][["x_name", "y_name"]])
        for ax, method in zip(axes, _PICTURED_SAMPLERS, strict=True):
            drawn = rows.loc[rows["method"] == method, ["x", "y"]].to_numpy(float)[: len(data)]
            ax.scatter(*_jittered(data, data, 0).T, s=22, color=_ROW_COLOR, linewidths=0)
            ax.scatter(*_jittered(drawn, data, 1).T, s=5, color=look(method).color, linewidths=0)
            ax.set_xlabel(x_name)
            ax.locator_params(nbins=4)
        # The data set the limits, so that one wild sample cannot shrink the picture.
        low, high = data.min(axis=0), data.max(axis=0)
        limits = np.column_stack([low - 0.12 * (high - low), high + 0.12 * (high - low)])
        axes[0].set(xlim=limits[0], ylim=limits[1], ylabel=f"{label}: {y_name}")
    for ax, method in zip(grid[0], _PICTURED_SAMPLERS, strict=True):
        ax.set_title(look(method).label)


def _jittered(points: Floats, data: Floats, seed: int) -> Floats:
    """Scatter a column with few values, whose points would hide each other."""
    steps = [np.diff(np.unique(column)) for column in data.T]
    widths = [step.min() if 0 < len(step) < _FEW_VALUES else 0 for step in steps]
    return np.asarray(
        points + np.random.default_rng(seed).uniform(-0.35, 0.35, points.shape) * widths
    )


if __name__ == "__main__":
    run(main)
