"""Forecast each table of series from each of its last origins, by every method."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from common.job import Job, run
from common.tables import write_table
from mqgm.datasets import trial_seed
from series import forecasters
from series.sources import load_series

_FEWEST_STEPS = 4  # a forecast goes a year ahead, or this far


def forecasts(params: Any, name: str, entry: Mapping[str, Any]) -> pd.DataFrame:
    table, period, n_samples = load_series(entry), entry["period"], params.n_samples
    steps, frames = max(period, _FEWEST_STEPS), []
    for origin in range(len(table) - steps * params.n_origins, len(table), steps):
        train, test = table[:origin], table[origin : origin + steps]
        seed = trial_seed(params.seed, "series", name, origin)
        quantiles = {
            "mqgm": forecasters.mqgm(train, steps, n_samples, seed),
            "ets": forecasters.ets(train, period, steps, n_samples, seed),
            "naive": forecasters.seasonal_naive(train, period, steps),
        }
        if table.shape[1] > 1:
            quantiles["var"] = forecasters.var(train, period, steps)
        index = pd.MultiIndex.from_product([test.index, test.columns], names=["time", "column"])
        frames += [
            pd.DataFrame(each.reshape(len(index), -1), index, forecasters.QUANTILES).assign(
                observed=test.to_numpy().ravel(), method=method, series=name, half=entry["half"]
            )
            for method, each in quantiles.items()
        ]
    return pd.concat(frames).reset_index()


def main(job: Job) -> None:
    frames = [forecasts(job.params, *table) for table in job.params.entries.items()]
    write_table(job, pd.concat(frames), job.output.forecasts)


if __name__ == "__main__":
    run(main)
