"""Draw and score the scenarios of the default MQGM or of its rival, which pool the hours."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from mqgm import MQGM
from mqgm._utils.types import Floats
from mqgm.datasets import trial_seed
from mqgm.datasets.wind import read_wind, wind_table
from wind.boosted import boosted_scenarios
from wind.features import Known, by_column, by_hour, known_at
from wind.scoring import save_example, score
from wind.study import BOUNDS, split


def main(job: Job) -> None:
    rows, settings, method = job.params.rows, job.params.scenarios, job.wildcards.forecaster
    folder = Path(job.input.records[0]).parent
    records = read_wind(folder)
    table, _ = wind_table(records, **rows | {"last": settings["last"]})
    train, test = split(table.index, rows["last"], rows["hours"])
    power = by_hour(table.loc[train].to_numpy())
    known = known_at(pd.DatetimeIndex(table.index), records, folder, power)
    past, new = known.take(slice(len(train))), known.take(slice(-len(test), None))

    rng = np.random.default_rng(trial_seed(job.params.seed, "wind", method))
    draw = default_scenarios if method == "default" else boosted_scenarios
    paths = draw(past, power, new, settings["n_samples"], rng=rng, **job.params.settings)
    scenarios, observed = [by_column(each) for each in paths], table.loc[test].to_numpy()
    scores = [
        {"method": method, "issued": time} | score(measured, drawn)
        for time, measured, drawn in zip(test, observed, scenarios, strict=True)
    ]
    write_table(job, pd.DataFrame(scores), job.output.scores)
    save_example(job.output.example, test[0], observed[0], {method: scenarios[0]})


def default_scenarios(
    train: Known, power: Floats, new: Known, n_samples: int, every: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """For each new issue time, paths of shape (samples, hours, farms).

    The farms are the variables. Each issue time is a subject, whose first rows are the power that
    had just been measured, and serve only as lags.
    """
    kept, hours = slice((len(power) - 1) % every, None, every), power.shape[1]
    lags = train.last_power.shape[1]
    series = np.concatenate([train.last_power, power], axis=1)[kept]
    exog = np.pad(_exog(train)[kept], [(0, 0), (lags, 0), (0, 0)], mode="edge")
    model = MQGM(lags=lags, bounds=BOUNDS, random_state=rng).fit(
        np.concatenate(series),
        exog=np.concatenate(exog),
        subjects=np.arange(len(series)).repeat(lags + hours),
    )
    for last, features in zip(new.last_power, _exog(new), strict=True):
        yield model.forecast(last, hours, n_samples, features, random_state=rng)


def _exog(known: Known) -> Floats:
    return np.concatenate([known.curve, known.ramp, known.clock], axis=-1)


if __name__ == "__main__":
    run(main)
