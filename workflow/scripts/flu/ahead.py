"""Forecast several weeks ahead, by the default estimator and by its rivals."""

import logging

import numpy as np

from common.job import Job, run
from common.tables import write_table
from flu.calibration import rehearsal, widened, widening
from flu.forecasters import default_paths, path_quantiles, shuffled
from flu.rivals import autoregression, climatology, log_autoregression
from flu.study import NATIONAL, QUANTILES
from flu.task import forecast_frame, load_task
from mqgm.datasets import trial_seed


def main(job: Job) -> None:
    weeks, forecast, ahead = job.params.weeks, job.params.forecast, job.params.ahead
    task, rates = load_task(job.input.rates, weeks, forecast, ahead["lags"], ahead["steps"])
    rng = np.random.default_rng(trial_seed(job.params.seed, "flu", "ahead"))
    options, n_samples = forecast["default_model"], forecast["n_samples"]
    trial = rehearsal(task, ahead["calibration_weeks"])
    offset, rival = ahead["mqgm"]["offset"], ahead["autoregression_log"]
    tried = path_quantiles(default_paths(trial, options, n_samples, rng, **ahead["mqgm"]))
    ours = widening(trial, tried, task.train, offset)
    theirs = widening(trial, log_autoregression(trial, **rival), task.train, rival["offset"])
    logging.info("Widened by %s, and the rival on log rates by %s", ours, theirs)
    paths = default_paths(task, options, n_samples, rng, **ahead["mqgm"])
    paths = widened(paths, ours[:, None], offset, axis=1)
    log_rates = widened(
        log_autoregression(task, **rival), theirs[:, None, None], rival["offset"], axis=-1
    )
    quantiles = {
        "mqgm": path_quantiles(paths),
        "shuffled": path_quantiles(shuffled(paths, rng)),
        "climatology": climatology(task, forecast["window"]),
        "autoregression": autoregression(task, weeks["harmonics"], all_regions=False),
        "autoregression_all": autoregression(task, weeks["harmonics"], all_regions=True),
        "autoregression_log": log_rates,
    }
    frame = forecast_frame(task, quantiles, rates)
    # Shuffling changes nothing but the national mean.
    frame = frame[(frame["method"] != "shuffled") | (frame["region"] == NATIONAL)]
    write_table(job, frame.round(dict.fromkeys(QUANTILES, 5)), job.output.forecasts)


if __name__ == "__main__":
    run(main)
