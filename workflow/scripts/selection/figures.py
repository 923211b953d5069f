"""Draw how often an absent edge gets a small p-value, with a dot for each case."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from common.figures import draw_figure
from common.job import Job, run
from common.looks import look
from common.tables import read_table
from mqgm._utils.text import escape_matplotlib
from mqgm.plots.style import GREY, VERMILION
from selection.goals import STANDARD_ERRORS

_LEVELS = (0.05, 0.01, 0.001)
_CASE = ["case", "n", "d"]
_SPREAD = 0.3  # of the cases around their level's line, so that equal shares stay apart


def main(job: Job) -> None:
    with draw_figure(job, job.output.nulls, size=(6.5, 3.8)) as figure:
        draw_shares(figure.subplots(), read_table(job.input.nulls, text=["case"]))
        figure.legend(loc="outside upper center", ncols=2)


def draw_shares(ax: Axes, nulls: pd.DataFrame) -> None:
    rows = nulls[nulls["level"].isin(_LEVELS)]
    cases = rows.groupby(_CASE, sort=False)
    shifts = np.linspace(-_SPREAD, _SPREAD, cases.ngroups)[cases.ngroup().to_numpy(int)]
    rows = rows.assign(
        ratio=rows["share"] / rows["level"],
        margin=STANDARD_ERRORS * rows["standard_error"] / rows["level"],
        place=rows["level"].map(_LEVELS.index) + shifts,
    )
    is_high = rows["ratio"] - rows["margin"] > 1
    label = f"One of the {cases.ngroups} cases"
    ax.axvline(1, color=GREY, linewidth=0.8)
    usual = rows[~is_high]
    ax.plot(usual["ratio"], usual["place"], "o", ms=3.5, mew=0, c=look("mqgm").color, label=label)
    high = rows[is_high].groupby(_CASE, sort=False)
    for ((case, n, d), own), marker in zip(high, cycle("sD^vPX*<>")):
        label = f"{escape_matplotlib(case)}, {n:,} × {d}: above 1 (95% interval)"
        ratio, place, margin = own[["ratio", "place", "margin"]].to_numpy().T
        ax.errorbar(ratio, place, xerr=margin, fmt=marker, ms=5, lw=1, c=VERMILION, label=label)
    for place in range(0, len(_LEVELS), 2):
        ax.axhspan(place - 0.5, place + 0.5, color="#F2F2F2", zorder=0)
    ax.set_yticks(range(len(_LEVELS)), [f"p ≤ {level}" for level in _LEVELS])
    # Linear where nearly all cases lie, and logarithmic beyond.
    ax.set_xscale("symlog", linthresh=2, linscale=1.5)
    right = 1.1 * np.nanmax([2, *rows["ratio"], *(rows["ratio"] + rows["margin"])[is_high]])
    ticks = [tick for tick in (0, 0.5, 1, 1.5, 2, 5, 10, 20, 50, 100) if tick < right]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(xlim=(-0.05, right), ylim=(len(_LEVELS) - 0.5, -0.5))
    ax.set_xlabel(
        "Share of absent edges with such a p-value, over the level\n"
        "A valid test has 1 or less. The scale is logarithmic above 2."
    )


if __name__ == "__main__":
    run(main)
