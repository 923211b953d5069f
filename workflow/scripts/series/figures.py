"""Draw each method's loss over ETS's, table by table."""

from matplotlib.ticker import ScalarFormatter

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table
from mqgm.plots.style import GREY


def main(job: Job) -> None:
    scores = read_table(job.input.scores, text=["series"])
    scores["table"] = scores["series"] + " (" + scores["half"] + ")"
    scores = scores[scores["method"] != "ETS"]
    height = 1.5 + 0.22 * scores["table"].nunique()
    with draw_figure(job, job.output.ratios, size=(6, height)) as figure:
        ax = figure.subplots()
        ax.axvline(1, color=GREY, linestyle=":")
        for (method, rows), marker in zip(scores.groupby("method"), "os^", strict=False):
            ax.plot(rows["ratio"], rows["table"], marker, label=method)
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter(ScalarFormatter())
        ax.set_xlim(left=min(0.5, 0.9 * scores["ratio"].min()))
        ax.set_xlabel("Pinball loss over that of ETS; lower is better")
        ax.invert_yaxis()
        figure.legend(loc="outside upper center", ncols=3)


if __name__ == "__main__":
    run(main)
