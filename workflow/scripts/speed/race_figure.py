"""Draw each solver's error against time."""

import pandas as pd
from matplotlib.axes import Axes

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table
from mqgm.plots import style

LOOKS = {
    "Tuned ADMM": (style.BLUE, "-", ""),
    "Algorithm 1": (style.SKY, "--", ""),
    "SCS": (style.VERMILION, ":", "o"),
}


def main(job: Job) -> None:
    with draw_figure(job, job.output.race, size=(5.5, 3.6)) as figure:
        draw_race(figure.subplots(), read_table(job.input.curves))


def draw_race(ax: Axes, curves: pd.DataFrame) -> None:
    if curves.empty:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "Not run: this figure needs the flu data and SCS.", ha="center")
        return
    for solver, curve in curves.groupby("solver", sort=False):
        color, line, marker = LOOKS[solver]
        distance = curve[["error", "crossing"]].max(axis=1)
        ax.loglog(curve["seconds"], distance, color=color, ls=line, marker=marker, label=solver)
    ax.axhline(1e-3, color=style.GREY, linewidth=0.8)
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.set_xlabel("Wall time on one thread (s)")
    ax.set_ylabel("Relative error, or crossing if larger")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


if __name__ == "__main__":
    run(main)
