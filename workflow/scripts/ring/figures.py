"""Draw the ring study's samples, graphs, conditional densities and model families."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from common.figures import draw_figure
from common.job import Job, run
from common.looks import look
from common.tables import read_table
from common.trials import read_all
from mqgm._utils.text import escape_matplotlib
from mqgm._utils.types import Ints
from mqgm.plots.style import BLACK, BLUE, GREY, VERMILION
from ring.data import SHOWN, share_on_ring

PANELS_PER_ROW = 4
LIMITS = (-2.0, 2.0)
DATA_COLOR = "#D0D0D0"  # lighter than any method's
ABSENT, DIAGONAL, TRUE_EDGE, FALSE_EDGE = range(4)
CELL_COLORS = ("#F2F2F2", "#CCCCCC", BLUE, VERMILION)


def grid_size(n_panels: int) -> tuple[float, float]:
    return 7.0, 0.3 + 1.95 * ceil(n_panels / PANELS_PER_ROW)


def square_panels(figure: Figure, n_panels: int) -> list[Axes]:
    """Panels with y2 across and y1 up."""
    grid = figure.subplots(ceil(n_panels / PANELS_PER_ROW), PANELS_PER_ROW, squeeze=False)
    for axes in grid.flat[n_panels:]:
        axes.remove()
    for axes in grid.flat[:n_panels]:
        axes.set(xlim=LIMITS, ylim=LIMITS, xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect="equal")
        axes.set(xlabel="y2", ylabel="y1")
        axes.label_outer()
    return list(grid.flat[:n_panels])


def scatter(axes: Axes, rows: pd.DataFrame, color: str, alpha: float, size: float = 2.5) -> None:
    axes.scatter(rows["y2"], rows["y1"], s=size, color=color, alpha=alpha, lw=0, rasterized=True)


def title(axes: Axes, name: str, rows: pd.DataFrame) -> None:
    share = share_on_ring(rows[["y1", "y2"]])
    axes.set_title(f"{escape_matplotlib(name)}\n{share:.0%} on the ring", fontsize="medium")


def plot_samples(figure: Figure, data: pd.DataFrame, samples: pd.DataFrame) -> None:
    groups = samples.groupby("method", sort=False)
    first, *others = square_panels(figure, groups.ngroups + 1)
    scatter(first, data, DATA_COLOR, 1, size=14)
    title(first, "Data", data)
    for axes, (method, rows) in zip(others, groups, strict=True):
        scatter(axes, data, DATA_COLOR, 1, size=14)
        scatter(axes, rows, look(method).color, 0.8)
        title(axes, look(method).label, rows)


def plot_families(figure: Figure, samples: pd.DataFrame, curves: pd.DataFrame) -> None:
    groups = samples.groupby("family", sort=False)
    for axes, (family, rows) in zip(square_panels(figure, groups.ngroups), groups, strict=True):
        scatter(axes, rows, BLUE, 0.4)
        quantiles = curves[curves["family"] == family].pivot_table("y1", "y2", "level")
        shown = np.unique(np.linspace(0, quantiles.shape[1] - 1, 6).round().astype(int))
        axes.plot(quantiles.iloc[:, shown], color=BLACK, linewidth=0.7)
        title(axes, family, rows)


def graph_cells(edges: str, d: int) -> Ints:
    cells = np.where(np.eye(d, dtype=bool), DIAGONAL, ABSENT)
    for edge in set(edges.split()) - {"none"}:
        j, k = (int(name.removeprefix("y")) - 1 for name in edge.split("-"))
        cells[j, k] = cells[k, j] = TRUE_EDGE if (j, k) == (0, 1) else FALSE_EDGE
    return cells


def plot_graphs(figure: Figure, graphs: pd.DataFrame) -> None:
    groups, d = graphs.groupby("method", sort=False), graphs["d"].iloc[0]
    grid = figure.subplots(groups.ngroups, sharex=True, squeeze=False)[:, 0]
    for axes, (method, path) in zip(grid, groups, strict=True):
        for step, edges in enumerate(path["edges"]):
            extent = (step - 0.42, step + 0.42, 0, 0.84)
            colors = ListedColormap(CELL_COLORS)
            axes.imshow(graph_cells(edges, d), colors, vmin=0, vmax=FALSE_EDGE, extent=extent)
        axes.set(xlim=(-0.5, len(path) - 0.5), yticks=[], frame_on=False)
        axes.set_ylabel(look(method).label, rotation=0, ha="right", va="center")
        axes.tick_params(length=0)
    shares = graphs["share"].unique()
    grid[-1].set_xticks(range(len(shares)), [f"{share:.2g}" for share in shares], rotation=90)
    grid[-1].set_xlabel("Penalty, as a share of the method's largest")
    keys = [Patch(color=BLUE, label="True edge, y1-y2"), Patch(color=VERMILION, label="False edge")]
    figure.legend(handles=keys, loc="outside upper center", ncols=2)


def plot_densities(figure: Figure, densities: pd.DataFrame) -> None:
    groups = densities.groupby("method", sort=False)
    shape = groups.ngroups, densities["y2_from"].nunique()
    grid = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
    for row, (method, fits) in zip(grid, groups, strict=True):
        row[0].set_ylabel(look(method).label, rotation=0, ha="right", va="center")
        bins = fits.groupby(["y2_from", "y2_to"])
        for axes, top, ((low, high), rows) in zip(row, grid[0], bins, strict=True):
            axes.fill_between(rows["y1"], rows["true"], color=GREY, alpha=0.35, lw=0)
            axes.plot(rows["y1"], rows["fitted"], color=look(method).color)
            axes.set_xticks([-1, 0, 1])
            top.set_title(f"y2: {low:.2f} to {high:.2f}", fontsize="small")
    figure.supxlabel("y1 (shaded: true density; line: fitted density)", fontsize="medium")


def main(job: Job) -> None:
    samples, graphs = read_all(job.input.samples), read_all(job.input.graphs)
    n_samplers = samples["method"].nunique()
    with draw_figure(job, job.output.samples, size=grid_size(n_samplers + 1)) as figure:
        plot_samples(figure, read_table(job.input.data), samples)

    step = min(6.5 / graphs["share"].nunique(), 0.55)
    size = (7.5, 0.9 + (step + 0.06) * graphs["method"].nunique())
    with draw_figure(job, job.output.graphs, size=size) as figure:
        plot_graphs(figure, graphs[graphs["trial"] == SHOWN])

    with draw_figure(job, job.output.densities, size=(7.5, 0.7 + 0.8 * n_samplers)) as figure:
        plot_densities(figure, read_all(job.input.densities))

    drawn = read_table(job.input.family_samples, text=["family"])
    with draw_figure(job, job.output.families, size=grid_size(drawn["family"].nunique())) as figure:
        plot_families(figure, drawn, read_table(job.input.family_curves, text=["family"]))


if __name__ == "__main__":
    run(main)
