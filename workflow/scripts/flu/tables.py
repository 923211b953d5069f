"""Write the flu study's tables and verdicts."""

import numpy as np
import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.tables import read_table, write_table
from flu import graph
from flu.study import FORECASTERS, LEVELS, QUANTILES, REGIONS
from mqgm._utils.types import Bools, Floats
from mqgm.datasets.flu import week_numbers
from mqgm.metrics import interval_coverage, pinball_loss


def main(job: Job) -> None:
    with np.load(job.input.graphs) as path:
        lambdas, graphs, converged = path["lambdas"], path["graphs"], path["converged"]
    step = graph.choose_step(graphs, job.params.density)
    write_table(job, graph.edge_list(graphs[step]), job.output.edges)
    note = "Each region's column counts the other regions that it is joined to."
    write_table(job, hub_table(lambdas, graphs, converged, step), job.output.hub, note=note)
    claims = [graph.hub_claim(graphs, step), graph.lag_claim(graphs[step])]
    write_claims(job, claims, job.output.claims)

    fans = read_table(job.input.observed).merge(read_table(job.input.fans))
    coverage = fans.groupby("region", sort=False).apply(scores).reset_index()
    write_table(job, coverage, job.output.fan_coverage, note="On the training weeks.")
    note = "Pinball loss in percentage points, over the levels 0.05 to 0.95 and the ten regions."
    write_table(job, forecast_scores(read_table(job.input.forecasts)), job.output.scores, note=note)


def hub_table(lambdas: Floats, graphs: Bools, converged: Bools, step: int) -> pd.DataFrame:
    counts = np.array([graph.neighbour_counts(each) for each in graphs])
    return pd.DataFrame(
        {
            "lambda1": lambdas,
            "chosen": np.arange(len(lambdas)) == step,
            "converged": converged,
            "edges": graphs.sum(axis=(1, 2)) // 2,
            "own_lags": [graph.own_lags(each) for each in graphs],
            "region_6_is_hub": [graph.is_hub(row) for row in counts],
            **dict(zip(REGIONS, counts.T, strict=True)),
        }
    )


def forecast_scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Scores over all seasons, and then in each."""
    dates = pd.DatetimeIndex(forecasts["week"])
    # A season runs from week 40; the MMWR year of a week is that of its Wednesday.
    years = (dates + pd.Timedelta(days=3)).year - (week_numbers(dates) < 40)
    seasons = [f"{year}-{(year + 1) % 100:02d}" for year in years]
    rows = pd.concat([forecasts.assign(season="all"), forecasts.assign(season=seasons)])
    rows["method"] = rows["method"].map(FORECASTERS)
    return rows.groupby(["season", "method"], sort=False).apply(scores).reset_index()


def scores(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(
        {
            "pinball": pinball_loss(rows["rate"], rows[QUANTILES], LEVELS),
            "coverage_50": interval_coverage(rows["rate"], rows["q25"], rows["q75"]),
            "coverage_90": interval_coverage(rows["rate"], rows["q05"], rows["q95"]),
        }
    )


if __name__ == "__main__":
    run(main)
