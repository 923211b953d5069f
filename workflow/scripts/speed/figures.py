"""Draw error against time, and the cost of a fit against the number of variables."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table
from mqgm.plots import style

LOOKS = {
    "Tuned ADMM": (style.BLUE, "-", ""),
    "Algorithm 1": (style.SKY, "--", ""),
    "SCS": (style.VERMILION, ":", "o"),
}
PLAIN = FuncFormatter(lambda value, _: f"{value:,g}")


def main(job: Job) -> None:
    with draw_figure(job, job.output.race, size=(5.5, 3.6)) as figure:
        draw_race(figure.subplots(), read_table(job.input.curves))
    with draw_figure(job, job.output.scaling, size=(6.5, 2.9)) as figure:
        draw_scaling(figure, read_table(job.input.scaling))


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
    ax.xaxis.set_major_formatter(PLAIN)
    ax.set_xlabel("Wall time on one thread (s)")
    ax.set_ylabel("Relative error, or crossing if larger")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def draw_scaling(figure: Figure, scaling: pd.DataFrame) -> None:
    time, memory = figure.subplots(1, 2)
    d = scaling["n_variables"]
    time.loglog(d, scaling["seconds"], "o-")
    time.set_ylabel("Wall time on one thread (s)")
    time.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    time.yaxis.set_major_formatter(PLAIN)
    time.yaxis.set_minor_locator(NullLocator())
    memory.semilogx(d, scaling["peak_mb"], "o-", label="Whole process")
    memory.semilogx(d, scaling["fit_mb"], "s--", label="Added by the fit")
    memory.set_ylabel("Peak memory (MB)")
    memory.set_ylim(bottom=0)
    memory.legend()
    for ax in (time, memory):
        ax.set_xticks(d, [f"{value:,}" for value in d])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlabel(f"Variables, at {scaling['n_rows'].iloc[0]:,} rows")


if __name__ == "__main__":
    run(main)
