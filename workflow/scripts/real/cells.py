"""Single cells of each table: imputations beside a rival's, and medians beside those of samples."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from mqgm import MQGM
from mqgm._utils.types import Floats
from mqgm.datasets import trial_seed
from real.rivals import iterative_imputer
from real.splits import splits

EMPTIED, N_COPIES = 0.15, 20
MOST_IMPUTED_COLUMNS = 13  # the rival grows a forest for each column in each round
N_RESPONSES, N_GIVEN, N_DRAWS = 3, 12, 40


def imputation_scores(model: MQGM, full: Floats, n_trees: int, seed: int) -> dict[str, float]:
    """Root mean squared errors, in each column's standard deviations."""
    empty = np.random.default_rng(seed).random(full.shape) < EMPTIED
    gappy = np.where(empty, np.nan, full)
    model.fit(gappy)
    start = time.process_time()
    copies = model.impute(gappy, N_COPIES, random_state=seed)
    seconds = time.process_time() - start
    ours, theirs = (
        float(np.sqrt(np.mean(((filled - full) / full.std(axis=0))[empty] ** 2)))
        for filled in (np.mean(copies, axis=0), iterative_imputer(gappy, n_trees, seed))
    )
    return {"error": ours, "rival_error": theirs, "seconds": seconds}


def median_gap(model: MQGM, train: Floats, held_out: Floats, seed: int) -> dict[str, float]:
    """The mean distance between the two medians, and the part that so few draws explain."""
    rows, d, gaps, noises = held_out[:N_GIVEN], train.shape[1], [], []
    predicted = model.fit(train).predict_quantiles(rows)[:, :, 0]
    for k in np.linspace(0, d - 1, N_RESPONSES).round().astype(int):
        given = {j: rows[:, j].repeat(N_DRAWS) for j in range(d) if j != k}
        drawn = model.sample(len(rows) * N_DRAWS, given=given, random_state=seed)[:, k]
        drawn, unit = drawn.reshape(len(rows), 2, -1), train[:, k].std()
        gaps.append(np.abs(np.median(drawn, axis=(1, 2)) - predicted[:, k]) / unit)
        noises.append(np.ptp(np.median(drawn, axis=2), axis=1) / 2 / unit)
    return {"median_gap": float(np.mean(gaps)), "median_noise": float(np.mean(noises))}


def table_scores(params: Any, name: str, entry: Mapping[str, Any]) -> dict[str, Any]:
    seed = trial_seed(params.seed, "real", name, "cells")
    model = build_method(params.method).set_params(levels=[0.5], random_state=seed, n_threads=1)
    [parts] = splits(name, entry, 1, params.max_rows, params.seed)
    train, held_out = (part.to_numpy() for part in parts)
    row: dict[str, Any] = {"table": name, "d": train.shape[1]}
    row |= median_gap(model, train, held_out, seed)
    if train.shape[1] <= MOST_IMPUTED_COLUMNS:
        full = np.vstack([train, held_out])[: params.imputed_rows]
        row |= imputation_scores(model, full, params.imputer_trees, seed)
    return row


def main(job: Job) -> None:
    rows = [table_scores(job.params, *table) for table in job.params.entries.items()]
    write_table(job, pd.DataFrame(rows), job.output[0])


if __name__ == "__main__":
    run(main)
