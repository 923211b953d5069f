"""Draw the wind graph."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from common.figures import draw_figure
from common.job import Job, run
from mqgm._utils.types import Floats
from mqgm.datasets.wind import FARMS
from mqgm.plots import style
from wind.graph import block_means, density, means_by_lag


def main(job: Job) -> None:
    graph = np.load(job.input.graph)
    with draw_figure(job, job.output.heatmap, size=(11, 5.4)) as figure:
        heatmaps(figure, graph)
    with draw_figure(job, job.output.summary, size=(7.5, 3.6)) as figure:
        left, right = figure.subplots(1, 2)
        farm_blocks(left, graph)
        lags(right, graph)


def heatmaps(figure: Figure, graph: Floats) -> None:
    hours, (edges, strengths) = len(graph) // len(FARMS), figure.subplots(1, 2)
    edges.imshow(graph > 0, cmap="Greys", vmin=0, vmax=1)
    edges.set_title(f"Edges (black): {density(graph):.0%} of the pairs of {len(graph)} variables")
    image = strengths.imshow(graph, cmap="Greys", norm=PowerNorm(0.5, vmin=0))
    strengths.set_title("The same edges, by strength")
    figure.colorbar(image, label="Strength (square-root scale)", shrink=0.7)
    for axes in (edges, strengths):
        for border in hours * np.arange(1, len(FARMS)) - 0.5:
            axes.axhline(border, color=style.SKY, lw=0.8)
            axes.axvline(border, color=style.SKY, lw=0.8)
        label_farms(axes, hours * (np.arange(len(FARMS)) + 0.5) - 0.5)
        axes.set_xlabel(f"Farm; within each, 1 to {hours} hours ahead")


def farm_blocks(axes: Axes, graph: Floats) -> None:
    means = 1000 * block_means(graph)
    top = means.max() or 1.0
    axes.imshow(means, vmin=0, vmax=top)
    for (row, column), value in np.ndenumerate(means):
        color = "white" if value > 0.6 * top else "black"
        axes.text(column, row, f"{value:.1f}", ha="center", va="center", size=8, color=color)
    label_farms(axes, np.arange(len(FARMS), dtype=float))
    axes.set_title("Mean strength × 1,000")


def label_farms(axes: Axes, positions: Floats) -> None:
    axes.set_xticks(positions, map(str, FARMS))
    axes.set_yticks(positions, map(str, FARMS))
    axes.set(xlabel="Farm", ylabel="Farm")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(True)


def lags(axes: Axes, graph: Floats) -> None:
    same = np.mean([means_by_lag(graph, farm, farm) for farm in FARMS], axis=0)
    same[0] = np.nan  # a variable and itself
    others = [means_by_lag(graph, a, b) for a in FARMS for b in FARMS if a < b and (a, b) != (4, 6)]
    axes.plot(same, "o-", label="The same farm")
    axes.plot(means_by_lag(graph, 4, 6), "s-", label="Farms 4 and 6")
    axes.plot(np.mean(others, axis=0), "^-", label="Two other farms")
    axes.set_yscale("symlog", linthresh=1e-3)
    axes.set(xlabel="Hours apart", ylabel="Mean strength", ylim=(0, 1))
    axes.set_xlim(-0.3, min(len(same), 13) - 0.7)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend()


if __name__ == "__main__":
    run(main)
