"""How often intervals pooled by Rubin's rules cover, with half of a column missing at random."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from mqgm import MQGM, load
from mqgm._utils.types import Bools, Floats
from mqgm.datasets import trial_seed

SIZES, N_COPIES, SLOPE = (300, 2000), 20, 0.5


def covers(estimates: Floats, variances: Floats, truth: float) -> bool:
    """Whether the 95% interval does, from each copy's estimate and its variance."""
    m = len(estimates)
    between = (1 + 1 / m) * estimates.var(ddof=1)
    total = variances.mean() + between
    reach = stats.t.ppf(0.975, (m - 1) * (total / between) ** 2) * np.sqrt(total)
    return bool(abs(estimates.mean() - truth) <= reach)


def trial(model: MQGM, n: int, seed: int, file: Path) -> Bools:
    """For the mean of y and its slope on x. The larger x is, the more often y is missing."""
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, n))
    y = SLOPE * x + np.sqrt(1 - SLOPE**2) * noise
    gappy = np.c_[x, np.where(rng.random(n) < expit(1.5 * x), np.nan, y)]
    model.set_params(levels=[0.5], random_state=seed, n_threads=1).fit(gappy).save(file)
    copies = np.array(load(file).impute(gappy, N_COPIES, random_state=rng))[:, :, 1]
    lines = [stats.linregress(x, copy) for copy in copies]
    slopes, errors = np.array([(line.slope, line.stderr) for line in lines]).T
    mean = covers(copies.mean(axis=1), copies.var(axis=1, ddof=1) / n, 0)
    return np.array([mean, covers(slopes, errors**2, SLOPE)])


def main(job: Job) -> None:
    params, rows = job.params, []
    with tempfile.TemporaryDirectory() as folder:
        model, file = build_method(params.method), Path(folder) / "model.npz"
        for n in SIZES:
            seeds = (trial_seed(params.seed, "pooling", n, i) for i in range(params.pooling_trials))
            shares = np.mean([trial(model, n, seed, file) for seed in seeds], axis=0)
            for estimate, share in zip(("mean", "slope"), shares, strict=True):
                rows.append((f"{estimate} at {n} rows", params.pooling_trials, share))
    write_table(job, pd.DataFrame(rows, columns=["table", "trials", "coverage"]), job.output[0])


if __name__ == "__main__":
    run(main)
