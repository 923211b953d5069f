"""Draw the probability of exact recovery against n, and the errors behind it."""

from itertools import cycle

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table
from mqgm.plots.style import BLACK, GREY


def main(job: Job) -> None:
    summary = read_table(job.input.recovery)
    with draw_figure(job, job.output.probability, size=(7, 3)) as figure:
        exact, errors = figure.subplots(1, 2, sharex=True)
        for ((graph, d), rows), marker in zip(summary.groupby(["graph", "d"]), cycle("os^Dv")):
            (line,) = exact.plot(
                rows["n"], rows["probability"], marker=marker, label=f"{graph}, d = {d}"
            )
            color = line.get_color()
            exact.fill_between(rows["n"], rows["low"], rows["high"], color=color, alpha=0.15, lw=0)
            errors.plot(rows["n"], rows["missed_edges"], color=color, marker=marker)
            errors.plot(rows["n"], rows["false_edges"], "--", color=color, marker=marker, mfc="w")
        exact.axhline(1 - job.params.delta, color=GREY, linestyle=":", label="1 − δ")
        exact.set(xscale="log", xlabel="Rows, n", ylabel="Probability of exact recovery")
        figure.legend(loc="outside upper center", ncols=5)
        errors.set_yscale("symlog", linthresh=1)
        errors.set(xlabel="Rows, n", ylabel="Mean number of edges", ylim=(-0.1, None))
        errors.yaxis.set_major_formatter(ScalarFormatter())
        errors.legend(
            [Line2D([], [], color=BLACK, ls=ls) for ls in ("-", "--")], ["missed", "false"]
        )
        low, high = summary["n"].agg(["min", "max"])
        ticks = low * 2 ** np.arange(1 + int(np.log2(high / low)))
        exact.set_xticks(ticks, map(str, ticks))
        exact.minorticks_off()


if __name__ == "__main__":
    run(main)
