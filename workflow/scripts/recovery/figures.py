"""Draw the median AUCs and the mean ROC curves."""

from math import ceil
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from common.figures import draw_figure
from common.job import Job, run
from common.looks import ranking_look
from common.tables import read_table
from mqgm.plots.style import GREY
from recovery.cells import simulator_label

PANELS_PER_ROW = 3


def line_style(method: str) -> dict[str, Any]:
    shown = ranking_look(method)
    on_top = method.startswith("mqgm")
    return {
        "label": shown.label,
        "color": shown.color,
        "marker": shown.marker,
        "linewidth": 1.8 if on_top else 1.0,
        "zorder": 3 if on_top else 2,
    }


def add_legend(figure: Figure) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def plot_auc(figure: Figure, auc: pd.DataFrame, n_rows: int) -> None:
    sizes = auc["n"].unique()
    for index, (simulator, panel) in enumerate(auc.groupby("simulator", sort=False)):
        axes = figure.add_subplot(n_rows, PANELS_PER_ROW, index + 1)
        for method, rows in panel.groupby("method", sort=False):
            errors = rows["standard_error"].fillna(0)
            axes.errorbar(rows["n"], rows["median"], errors, **line_style(method))
        axes.set(title=simulator_label(simulator), xscale="log")
        axes.set_xticks(sizes, map(str, sizes))
        axes.minorticks_off()
        axes.grid(axis="y")
    figure.supxlabel("Rows, n", fontsize="medium")
    figure.supylabel("Median AUC (each panel has its own scale)", fontsize="medium")
    add_legend(figure)


def plot_roc(figure: Figure, curves: pd.DataFrame) -> None:
    shape = curves["simulator"].nunique(), curves["n"].nunique()
    grid = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
    grid[0, 0].set(xscale="log", ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
    grid[0, 0].set_xticks([0.001, 0.01, 0.1, 1], ["0.001", "0.01", "0.1", "1"])
    grid[0, 0].minorticks_off()
    cells = curves.groupby(["simulator", "n"], sort=False)
    for axes, ((simulator, n), cell) in zip(grid.flat, cells, strict=True):
        chance = cell["false_rate"].unique()
        axes.plot(chance, chance, ":", color=GREY, linewidth=1)
        for method, rows in cell.groupby("method", sort=False):
            axes.plot(rows["false_rate"], rows["true_rate"], markevery=5, **line_style(method))
        axes.set_title(f"{simulator_label(simulator)}, n = {n}", y=1)
    figure.supxlabel("False positive rate (dotted: chance)", fontsize="medium")
    figure.supylabel("Mean true positive rate", fontsize="medium")
    add_legend(figure)


def main(job: Job) -> None:
    auc = read_table(job.input.auc, text=["method"])
    n_simulators = auc["simulator"].nunique()
    n_rows = ceil(n_simulators / PANELS_PER_ROW)
    with draw_figure(job, job.output.auc, size=(7, 0.9 + 2.1 * n_rows)) as figure:
        plot_auc(figure, auc, n_rows)
    with draw_figure(job, job.output.roc, size=(7, 0.9 + 1.45 * n_simulators)) as figure:
        plot_roc(figure, read_table(job.input.curves, text=["method"]))


if __name__ == "__main__":
    run(main)
