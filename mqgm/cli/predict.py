"""``mqgm predict``: the quantiles of each cell of a table, given the rest of its row."""

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from tqdm import tqdm

from mqgm.cli.console import on_terminal, say
from mqgm.cli.files import open_model, open_table, write_csv
from mqgm.tables.cells import quote_some
from mqgm.tables.recipe import Prepared, Recipe
from mqgm.tables.table import select_names

if TYPE_CHECKING:
    from mqgm import MQGM

_BLOCK_CELLS = 20_000


def run(options: Namespace) -> None:
    table = open_table(options)
    model, recipe = open_model(options)
    chosen = select_names(options.columns, recipe.variables, "the model")
    data = recipe.prepare(table, optional=chosen)
    for note in table.notes:
        say(f"note: {note}")
    if (gaps := data.values.isna().any()).any():
        say(
            f"note: Where {quote_some(list(gaps.index[gaps]))} is missing, it has its average "
            "effect on the other variables."
        )
    if (unknown := data.covariates.isna().any(axis=1)).any():
        say(
            f"note: {unknown.sum()} row(s) lack an exogenous value and get no quantiles, first "
            f"row {unknown.idxmax()}."
        )
    write_csv(_predict_blocks(model, recipe, data, chosen or list(recipe.variables)), options.out)


def _predict_blocks(
    model: "MQGM", recipe: Recipe, data: Prepared, names: list[str]
) -> Iterator[pd.DataFrame]:
    """One line for each row and variable, a block at a time so that memory has a bound."""
    n_rows, n_variables = data.values.shape
    size = max(_BLOCK_CELLS // n_variables, 1)
    positions = data.values.columns.get_indexer(names)
    headings = [f"q{level:.4g}" for level in model.levels_]
    for start in tqdm(range(0, n_rows, size), "predicting", disable=not on_terminal(), delay=1):
        block = data.take(slice(start, start + size))
        known = block.covariates.notna().all(axis=1).to_numpy()
        quantiles = np.full((len(known), len(names), len(headings)), np.nan)
        if known.any():
            rows = block.take(known)
            exog = recipe.encode(rows.covariates)
            quantiles[known] = model.predict_quantiles(rows.values, exog=exog)[:, positions]
        keys = {"row": block.values.index.repeat(len(names))}
        if block.times is not None:
            keys["time"] = pd.Index(block.times).repeat(len(names))
        cells = {"variable": names * len(known), "observed": block.values[names].to_numpy().ravel()}
        levels = dict(zip(headings, quantiles.reshape(-1, len(headings)).T, strict=True))
        yield pd.DataFrame(keys | cells | levels)
