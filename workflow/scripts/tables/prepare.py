"""Turn a listed table into the one complete matrix and split that every method gets."""

import logging

import numpy as np
import pandas as pd

from common.job import Job, run
from mqgm._utils.atomic import atomic_path
from mqgm.report.holdout import split_rows
from mqgm.tables.cells import quote_some
from tables.sources import read_entry, read_truth

_MIN_ROWS = 12


def main(job: Job) -> None:
    training = read_entry(job.params.entry, next(iter(job.input.file), None))
    values, recipe, notes = training.data.values, training.recipe, list(training.notes)
    # Before anything can fail, since a misread table is a likely cause.
    for warning in training.warnings:
        logging.warning("Warning: %s", warning)
    truth = np.zeros((values.shape[1],) * 2, dtype=bool)
    if job.input.truth:
        truth = read_truth(job.input.truth[0], list(values))

    train, test = split_rows(np.arange(len(values)), recipe, job.params.seed)
    inner, validation = split_rows(train, recipe, job.params.seed)
    usable = (values.iloc[inner].nunique() > 1).to_numpy()
    if len(values) < _MIN_ROWS or usable.sum() < 2:
        raise ValueError(
            f"{training.source}: the comparison needs {_MIN_ROWS} rows and 2 columns that vary"
        )
    if not usable.all():
        constant = quote_some(list(values.columns[~usable]), 50)
        notes.append(f"Left out {constant}: constant in the training rows.")
    values = values.loc[:, usable]
    if gaps := int(values.isna().sum().sum()):
        notes.append(
            f"The baselines need complete rows, so all methods got the column's median in the "
            f"{gaps:,} missing cells. Those cells are not scored."
        )
    logging.info("%d rows by %d variables\n%s", *values.shape, "\n".join(notes))
    with atomic_path(job.output.data) as scratch:
        np.savez(
            scratch,
            names=np.array(values.columns, dtype=str),
            values=_filled(values, train),
            scored=values.notna().to_numpy() & values.columns.isin(recipe.variables),
            truth=truth[np.ix_(usable, usable)],
            train=train,
            test=test,
            inner=inner,
            validation=validation,
            notes=np.array([*training.warnings, *notes], dtype=str),
        )


def _filled(values: pd.DataFrame, train: np.ndarray) -> np.ndarray:
    return np.asarray(values.fillna(values.iloc[train].median()))


if __name__ == "__main__":
    run(main)
