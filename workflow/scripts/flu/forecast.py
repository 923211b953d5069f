"""Forecast each week after the training weeks from the week before it."""

import pandas as pd

from common.job import Job, run
from common.tables import write_table
from flu.forecasters import Task, autoregression, by_sampling, climatology
from flu.study import BOUNDS, PRIOR_REGIONS, REGIONS, load_rows, quantile_frame
from mqgm import MQGM, load
from mqgm.datasets import trial_seed
from mqgm.datasets.flu import week_start


def main(job: Job) -> None:
    weeks, forecast = job.params.weeks, job.params.forecast
    first = week_start(forecast["first"])
    if not week_start(weeks["last"]) < first <= week_start(forecast["last"]):
        raise ValueError("flu.forecast.first must lie after flu.weeks.last, up to forecast.last.")
    train, train_exog = load_rows(job.input.rates, weeks)
    test, exog = (
        r.loc[first:] for r in load_rows(job.input.rates, weeks | {"last": forecast["last"]})
    )
    if test.empty:
        raise ValueError(f"{job.input.rates} ends before flu.forecast.first. Choose earlier weeks.")
    task = Task(train, train_exog, test[PRIOR_REGIONS], exog)

    seed = trial_seed(job.params.seed, "flu", "forecast")
    default = MQGM(**forecast["default_model"], bounds=BOUNDS, random_state=seed)
    default.fit(train, exog=train_exog)
    sampling = (task, forecast["n_samples"], job.params.gibbs | {"random_state": seed})
    quantiles = {
        "mqgm_paper": by_sampling(load(job.input.model), *sampling),
        "mqgm": by_sampling(default, *sampling),
        "climatology": climatology(task, forecast["window"]),
        "autoregression": autoregression(task, all_regions=False),
        "autoregression_all": autoregression(task, all_regions=True),
    }
    rate = test[REGIONS].to_numpy().ravel()
    frames = [
        quantile_frame(test.index, q).assign(method=m, rate=rate) for m, q in quantiles.items()
    ]
    write_table(job, pd.concat(frames), job.output.forecasts)


if __name__ == "__main__":
    run(main)
