"""Draw the comparison of the methods on one table."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from common.figures import draw_figure
from common.job import Job, run
from common.looks import look
from common.tables import read_table
from mqgm._utils.text import escape_matplotlib
from mqgm.plots.labels import shorten
from mqgm.plots.style import SEQUENTIAL

_SHOWN_PAIRS = 30
_SCORES = {
    "auc": "AUC against the true graph",
    "loss_saved": "Share of held-out pinball loss saved",
    "coverage": "Held-out interval coverage",
    "sample_auc": "Classifier AUC of samples (aim: 0.5)",
}


def main(job: Job) -> None:
    scores = read_table(job.input.scores, text=["method"])
    ranks = read_table(job.input.ranks, text=["source", "target"])
    shown = [column for column in _SCORES if column in scores]
    with draw_figure(job, job.output.comparison, size=(9.5, max(6.0, 1.9 * len(shown)))) as figure:
        halves = figure.add_gridspec(1, 2, width_ratios=[5, 4])
        left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
        _draw_ranks(left.subplots(), ranks, [name for name in scores["method"] if name in ranks])
        for row, column in enumerate(shown, start=1):
            _draw_scores(right.add_subplot(len(shown), 1, row), scores, column)


def _draw_ranks(ax: Axes, ranks: pd.DataFrame, methods: list[str]) -> None:
    ranks = ranks.loc[ranks[methods].min(axis=1).nsmallest(_SHOWN_PAIRS).index.sort_values()]
    cells = ranks[methods].to_numpy(dtype=float)
    norm = LogNorm(1, cells.max(initial=2))
    ax.imshow(cells, cmap=f"{SEQUENTIAL}_r", norm=norm, aspect="auto")
    for (i, j), rank in np.ndenumerate(cells):
        color = "white" if norm(rank) < 0.4 else "black"
        ax.text(j, i, f"{rank:.0f}", ha="center", va="center", fontsize=7.5, color=color)
    pairs = [
        escape_matplotlib(f"{shorten(pair['source'], 18)} – {shorten(pair['target'], 18)}")
        + (" ✓" if pair.get("true_edge") else "")
        for pair in ranks.to_dict("records")
    ]
    ax.set_yticks(range(len(pairs)), pairs)
    labels = [look(name).label for name in methods]
    ax.set_xticks(range(len(methods)), labels, rotation=40, ha="right", rotation_mode="anchor")
    ax.set_title("Order of entry" + (" (✓ true edge)" if "true_edge" in ranks else ""))


def _draw_scores(ax: Axes, scores: pd.DataFrame, column: str) -> None:
    scores = scores.dropna(subset=column)
    looks = [look(name) for name in scores["method"]]
    bars = ax.barh(range(len(looks)), scores[column], color=[each.color for each in looks])
    ax.bar_label(bars, fmt="%.3f", padding=3, fontsize=8)
    ax.set_yticks(range(len(looks)), [each.label for each in looks])
    ax.invert_yaxis()
    ax.margins(x=0.18)
    ax.locator_params(axis="x", nbins=5)
    aim = f" (aim: {scores['nominal'].max():.2f})" if column == "coverage" else ""
    ax.set_title(_SCORES[column] + aim)


if __name__ == "__main__":
    run(main)
