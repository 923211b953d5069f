"""Draw the flu forecasts."""

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from common.figures import draw_figure
from common.job import Job, run
from common.tables import read_table
from flu.figures import draw_fan, finish
from flu.graph import HUB
from flu.study import FORECASTERS, NATIONAL, REGIONS


def main(job: Job) -> None:
    rows = pd.concat(read_table(file) for file in job.input.forecasts)
    with draw_figure(job, job.output.forecasts, size=(6.5, 8.2)) as figure:
        forecasts(figure, rows[rows["weeks_ahead"] == 1])
    with draw_figure(job, job.output.ahead, size=(6.5, 5.6)) as figure:
        national_ahead(figure, rows[(rows["method"] == "mqgm") & (rows["region"] == NATIONAL)])


def forecasts(figure: Figure, forecasts: pd.DataFrame) -> None:
    rows = forecasts[forecasts["region"] == REGIONS[HUB]]
    titles = {method: f"{REGIONS[HUB]}: {label}" for method, label in FORECASTERS.items()}
    stacked_fans(figure, {titles[method]: rows[rows["method"] == method] for method in titles})


def national_ahead(figure: Figure, forecasts: pd.DataFrame) -> None:
    title = f"{NATIONAL}: {FORECASTERS['mqgm']}"
    steps = forecasts.groupby("weeks_ahead")
    stacked_fans(figure, {f"{title}, {n} week{'s' * (n != 1)} ahead": rows for n, rows in steps})


def stacked_fans(figure: Figure, forecasts: dict[str, pd.DataFrame]) -> None:
    panels = np.ravel(figure.subplots(len(forecasts), sharex=True, sharey=True))
    for axes, (title, rows) in zip(panels, forecasts.items(), strict=True):
        weeks = pd.to_datetime(rows["week"])
        axes.plot(weeks, rows["rate"], ".", ms=3, c="black", mew=0, zorder=3, label="Observed")
        draw_fan(axes, weeks, rows)
        axes.set_title(title, loc="left")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set_ylim(0, None)
    finish(figure)


if __name__ == "__main__":
    run(main)
