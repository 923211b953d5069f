"""``mqgm predict``: the quantiles of each cell of a table, given the rest of its row."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pandas as pd
from tqdm import tqdm

from mqgm._utils.types import Floats
from mqgm.cli.console import on_terminal, tell
from mqgm.cli.files import protect, write_csv
from mqgm.cli.lines import quantile_lines
from mqgm.cli.saved import Saved, model_file, open_model
from mqgm.notes import Note
from mqgm.report.asking import quantiles_in_codes
from mqgm.tables.recipe import Rows
from mqgm.tables.table import select_names

_BLOCK_CELLS = 20_000


def run(options: Namespace) -> None:
    file = model_file(options.model)
    protect([options.out], [file, options.table])
    saved = open_model(file)
    table, recipe = saved.open_table(options), saved.recipe
    chosen = select_names(options.columns, recipe.variables, "the model")
    data = recipe.prepare(table, optional=chosen)
    saved.tell_of_reading(table)
    if (gaps := data.values.isna().any()).any():
        ordered = saved.model.sampler_ == "ordered"
        tell(notes=[Note("missing predictors", gaps.index[gaps], ordered=ordered)])
    if (unknown := data.covariates.isna().any(axis=1)).any():
        tell(notes=[Note("rows not predicted", count=unknown.sum(), row=unknown.idxmax())])
    write_csv(_predict_blocks(saved, data, chosen or list(recipe.variables)), options.out)


def _predict_blocks(saved: Saved, data: Rows, names: list[str]) -> Iterator[pd.DataFrame]:
    """A block at a time, so that memory has a bound, unless the model makes its own lags."""
    n_rows, n_variables = data.values.shape
    size = n_rows if saved.model.lags else max(_BLOCK_CELLS // n_variables, 1)
    for start in tqdm(range(0, n_rows, size), "predicting", disable=not on_terminal(), delay=1):
        block = data.take(slice(start, start + size))
        quantiles, chances = _predict(saved, block, names)
        keys = {"row": block.values.index, "subject": block.subjects, "time": block.times}
        observed = block.values[names].to_numpy()
        yield quantile_lines(saved, keys, names, saved.model.levels_, quantiles, chances, observed)


def _predict(saved: Saved, block: Rows, names: list[str]) -> tuple[Floats, dict[str, Floats]]:
    model, labels = saved.model, saved.recipe.labels
    known = block.covariates.notna().all(axis=1).to_numpy()
    quantiles = np.full((len(known), len(names), len(model.levels_)), np.nan)
    chances = {n: np.full((len(known), len(labels[n])), np.nan) for n in names if n in labels}
    if not known.any():
        return quantiles, chances
    # Leaving a row out would shift the lags of a model that makes its own.
    rows = block if model.lags else block.take(known)
    kept = known if model.lags else slice(None)
    frame, exog = saved.for_model(rows.values), saved.recipe.encode(rows.covariates.ffill().bfill())
    frame = frame.set_axis(rows.stamps(saved.recipe.step))
    # Where lags are variables, a subject's level of one would give away the value to be predicted.
    subjects = None if rows.subjects is None or saved.recipe.lags else rows.subjects.to_numpy()
    others = {"exog": None if exog is None else exog.set_axis(frame.index), "subjects": subjects}
    positions = block.values.columns.get_indexer(names)
    quantiles[known] = quantiles_in_codes(model, frame, **others)[kept][:, positions]
    for name in chances:
        if model.sampler_ == "ordered":
            shares = np.asarray(model.predict_proba(frame, name, **others))[kept]
            codes = saved.model_codes(name)
            chances[name][known] = np.where(codes < 0, 0.0, shares[:, codes])
    return quantiles, chances
