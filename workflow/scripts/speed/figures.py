"""Draw the cost of a fit against the number of variables."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table

PLAIN = FuncFormatter(lambda value, _: f"{value:,g}")


def main(job: Job) -> None:
    with draw_figure(job, job.output.scaling, size=(6.5, 2.9)) as figure:
        draw_scaling(figure, read_table(job.input.scaling))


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
