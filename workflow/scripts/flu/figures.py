"""Draw the flu graph and its fans."""

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table
from flu.graph import HUB, from_edge_list, region_links
from flu.study import REGIONS
from flu.tile_map import draw_map
from mqgm._utils.types import Bools
from mqgm.plots import style

RATE = "Visits for influenza-like illness (%)"
BANDS = {"90%": ("q05", "q95", 0.2), "70%": ("q15", "q85", 0.35), "50%": ("q25", "q75", 0.5)}


def main(job: Job) -> None:
    graph = from_edge_list(read_table(job.input.edges))
    with draw_figure(job, job.output.heatmap, size=(5, 5)) as figure:
        heatmap(figure.subplots(), graph)
    with draw_figure(job, job.output.map, size=(6.5, 4.6)) as figure:
        region_map(figure.subplots(), graph)
    with draw_figure(job, job.output.hub, size=(6.5, 3.6)) as figure:
        hub_path(figure.subplots(), read_table(job.input.hub))
    regions = [REGIONS[number - 1] for number in job.params.regions]
    with draw_figure(job, job.output.fans, size=(6.5, 0.6 + 2.1 * -(-len(regions) // 2))) as figure:
        fans(figure, read_table(job.input.fans), read_table(job.input.observed), regions)


def heatmap(axes: Axes, graph: Bools) -> None:
    axes.imshow(graph, cmap="Greys", vmin=0, vmax=1)
    numbers = [str(number) for number in range(1, 11)] * 2
    axes.set_xticks(range(20), numbers, size=7)
    axes.set_yticks(range(20), numbers, size=7)
    axes.axhline(9.5, color=style.SKY)
    axes.axvline(9.5, color=style.SKY)
    axes.spines[:].set_visible(True)
    for middle, week in ((4.5, "this week"), (14.5, "prior week")):
        axes.text(middle, 21, f"Region, {week}", ha="center", va="top")
        axes.text(-2, middle, f"Region, {week}", ha="right", va="center", rotation=90)
    axes.set_title(f"Flu: {graph.sum() // 2} edges (black) among 20 variables")


def region_map(axes: Axes, graph: Bools) -> None:
    draw_map(axes, region_links(graph))
    lines = [Line2D([], [], color=style.VERMILION, label="Joins region 6")]
    lines += [Line2D([], [], c="0.2", lw=0.8 * n, label=f"{n} of 4 edges") for n in (1, 2, 4)]
    axes.legend(handles=lines, loc="lower right")
    axes.set_title("Dependent HHS regions, in the same week or across weeks")


def hub_path(axes: Axes, hub: pd.DataFrame) -> None:
    lambdas, counts = hub["lambda1"], hub[REGIONS]
    axes.fill_between(
        lambdas, counts.min(axis=1), counts.max(axis=1), fc="0.9", label="All regions"
    )
    axes.plot(lambdas, counts.median(axis=1), color=style.GREY, label="Median region")
    axes.plot(lambdas, counts[REGIONS[HUB]], color=style.VERMILION, label="Region 6")
    held = hub[hub["region_6_is_hub"]]
    axes.plot(
        held["lambda1"], held[REGIONS[HUB]], "o", c=style.VERMILION, label="Region 6 leads or ties"
    )
    axes.axvline(lambdas[hub["chosen"]].item(), color="black", ls=":", label="Chosen penalty")
    axes.set(xscale="log", xlabel="Penalty λ1", ylabel="Neighbouring regions", ylim=(-0.2, 9.2))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("{x:g}")
    axes.invert_xaxis()
    axes.legend(loc="upper left")


def fans(figure: Figure, fans: pd.DataFrame, observed: pd.DataFrame, regions: list[str]) -> None:
    n_columns = min(len(regions), 2)
    for position, region in enumerate(regions, start=1):
        axes = figure.add_subplot(-(-len(regions) // 2), n_columns, position)
        seen, fan = observed[observed["region"] == region], fans[fans["region"] == region]
        axes.plot(seen["week"], seen["rate"], ".", ms=2, c="0.25", mew=0, label="Observed")
        draw_fan(axes, fan["week"], fan)
        axes.set(title=region, xlim=(0.5, 53.5), ylim=(0, None))
    figure.supxlabel("Week of the year", size="medium")
    finish(figure)


def draw_fan(axes: Axes, x: pd.Series, quantiles: pd.DataFrame) -> None:
    axes.plot(x, quantiles["q50"], color=style.BLUE, lw=1, label="Median")
    for label, (lower, upper, depth) in BANDS.items():
        shade = colormaps[style.SEQUENTIAL](depth)
        axes.fill_between(x, quantiles[lower], quantiles[upper], fc=shade, label=f"Central {label}")


def finish(figure: Figure) -> None:
    figure.supylabel(RATE, size="medium")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)


if __name__ == "__main__":
    run(main)
