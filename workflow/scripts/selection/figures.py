"""Draw how often an absent edge gets a small p-value, with a row for each case."""

import numpy as np

from common.figures import draw_figure
from common.job import Job, run
from common.looks import look
from common.tables import read_table
from mqgm._utils.text import escape_matplotlib
from mqgm.plots.style import GREY, VERMILION
from selection.goals import STANDARD_ERRORS

_LEVELS = (0.001, 0.01, 0.05)
_LARGEST = 4  # times the level; a larger share is drawn as an arrow here


def main(job: Job) -> None:
    nulls = read_table(job.input.nulls, text=["case"])
    cases = nulls[nulls["level"] == _LEVELS[0]]
    labels = [f"{escape_matplotlib(c.case)}, {c.n:,} × {c.d}" for c in cases.itertuples()]
    places = np.arange(len(cases))
    with draw_figure(job, job.output.nulls, size=(7.5, 1.1 + 0.17 * len(cases))) as figure:
        axes = figure.subplots(1, len(_LEVELS), sharex=True, sharey=True)
        for ax, level in zip(axes, _LEVELS, strict=True):
            rows = nulls[nulls["level"] == level]
            ratio = rows["share"].to_numpy() / level
            margin = STANDARD_ERRORS * rows["standard_error"].to_numpy() / level
            colors = np.where(ratio - margin > 1, VERMILION, look("mqgm").color)
            ax.axvline(1, color=GREY, linewidth=0.8)
            ax.hlines(places, (ratio - margin).clip(0), ratio + margin, colors, linewidth=1)
            for shown, marker in ((ratio <= _LARGEST, "o"), (ratio > _LARGEST, ">")):
                x = ratio[shown].clip(max=_LARGEST)
                ax.scatter(x, places[shown], 14, colors[shown].tolist(), marker=marker, zorder=3)
            ax.set(title=f"p ≤ {level}", xlim=(-0.15, _LARGEST + 0.15), xticks=range(_LARGEST + 1))
            ax.grid(axis="y")
        axes[0].set_yticks(places, labels, fontsize=8)
        axes[0].set_ylim(len(cases) - 0.3, -0.7)
        figure.supxlabel(
            "Share of absent edges with such a p-value, over the level (a valid test: 1 or less)",
            fontsize=9,
        )


if __name__ == "__main__":
    run(main)
