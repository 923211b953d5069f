"""Draw the AUC of the paper's formulation against the best baseline's, for every reading."""

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table
from mqgm.plots.style import GREY, VERMILION
from recovery.cells import PAPER_AUC, simulator_label
from recovery.verdicts import PAPER


def plot_readings(axes: Axes, auc: pd.DataFrame, paper: pd.Series, baselines: list[str]) -> None:
    widths = auc.groupby("width")
    for place, (width, rows) in enumerate(widths):
        color = colormaps["viridis"](0.9 * place / max(widths.ngroups - 1, 1))
        best = rows[baselines].max(axis=1)
        axes.scatter(best, rows[PAPER], s=14, color=color, lw=0, label=f"Width {width:g}")
    best = paper.drop(PAPER).max()
    axes.scatter(best, paper[PAPER], s=90, marker="*", color=VERMILION, label="Reported")
    axes.axline((1, 1), slope=1, color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlim=(0.4, 1.02), ylim=(0.4, 1.02), aspect="equal", xlabel="Best baseline's AUC")


def main(job: Job) -> None:
    simulators = read_table(job.input.readings).groupby("simulator")
    paper = PAPER_AUC.xs(job.params.n_rows, level="n")
    with draw_figure(job, job.output.auc, size=(7.5, 3.2)) as figure:
        panels = figure.subplots(1, len(paper), sharey=True)
        for axes, (simulator, row) in zip(panels, paper.iterrows(), strict=True):
            plot_readings(axes, simulators.get_group(simulator), row, job.params.baselines)
            axes.set_title(simulator_label(simulator))
        panels[0].set_ylabel("AUC of the paper's formulation")
        handles = panels[0].get_legend_handles_labels()[0]
        figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))


if __name__ == "__main__":
    run(main)
