"""Draw the distribution of the p-values of absent edges, case by case."""

from common.figures import draw_figure
from common.job import Job, run
from common.looks import look
from common.tables import read_table
from mqgm._utils.text import escape_matplotlib
from mqgm.plots.style import GREY
from selection.goals import STANDARD_ERRORS

_PER_ROW = 6
_FLOOR = 1e-4  # a share of 0 is drawn here


def main(job: Job) -> None:
    cases = read_table(job.input.nulls, text=["case"]).groupby(["case", "n", "d"], sort=False)
    n_rows, color = max(-(-len(cases) // _PER_ROW), 1), look("mqgm").color
    with draw_figure(job, job.output.nulls, size=(10.5, 0.6 + 1.65 * n_rows)) as figure:
        axes = figure.subplots(n_rows, _PER_ROW, sharex=True, sharey=True).ravel()
        for ax, ((case, n, d), rows) in zip(axes, cases, strict=False):
            level, share = rows["level"], rows["share"]
            margin = STANDARD_ERRORS * rows["standard_error"].fillna(0)
            low, high = (share - margin).clip(_FLOOR), (share + margin).clip(_FLOOR)
            ax.loglog(level, level, color=GREY, linewidth=0.8)
            ax.fill_between(level, low, high, color=color, alpha=0.25, linewidth=0)
            ax.plot(level, share.clip(_FLOOR), color=color)
            ax.set_title(f"{escape_matplotlib(case)}\nn = {n:,}, d = {d}", fontsize=8)
            ax.set_ylim(_FLOOR, 1.3)
            ax.set_xticks([0.001, 0.01, 0.1, 1], [".001", ".01", ".1", "1"])
            ax.set_yticks([_FLOOR, 0.001, 0.01, 0.1, 1], ["0", ".001", ".01", ".1", "1"])
            ax.minorticks_off()
            ax.tick_params(labelbottom=True, labelsize=7)
        for ax in axes[len(cases) :]:
            ax.set_axis_off()
        figure.supxlabel("Level (a valid test stays on or below the grey diagonal)", fontsize=9)
        figure.supylabel("Share of absent edges with p at or below it", fontsize=9)


if __name__ == "__main__":
    run(main)
