"""Forecast each week after the training weeks from the week before it, by the paper's model."""

from common.job import Job, run
from common.tables import write_table
from flu.forecasters import gibbs_paths, path_quantiles
from flu.task import forecast_frame, load_task
from mqgm import load
from mqgm.datasets import trial_seed


def main(job: Job) -> None:
    weeks, forecast = job.params.weeks, job.params.forecast
    task, rates = load_task(job.input.rates, weeks, forecast)
    options = job.params.gibbs | {"random_state": trial_seed(job.params.seed, "flu", "forecast")}
    model = load(job.input.model)
    paths = gibbs_paths(model, task, weeks["harmonics"], forecast["n_samples"], options)
    frame = forecast_frame(task, {"mqgm_paper": path_quantiles(paths)}, rates)
    write_table(job, frame, job.output.forecasts)


if __name__ == "__main__":
    run(main)
