"""``mqgm sample``: new rows, or the empty cells of a table's rows."""

import math
from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from mqgm.cli.console import on_terminal, progress, say
from mqgm.cli.files import open_model, open_table, write_csv
from mqgm.tables import limits
from mqgm.tables.cells import quote, quote_some
from mqgm.tables.recipe import Recipe
from mqgm.tables.table import find_name, require_name

if TYPE_CHECKING:
    from mqgm import MQGM


def run(options: Namespace) -> None:
    model, recipe = open_model(options)
    if options.n * len(model.names_) > limits.MAX_CELLS:
        most = limits.MAX_CELLS // len(model.names_)
        raise ValueError(f"-n can be at most {most:,} for this model; for more, vary --seed")
    given = dict(_parse_given(text, model, recipe) for text in options.given)
    rng = np.random.default_rng(options.seed)
    if options.table is None:
        progress(f"drawing {options.n:,} rows")
        write_csv([_draw(model, recipe, given, rng, options)], options.out)
    else:
        write_csv(_complete_rows(model, recipe, given, rng, options), options.out)


def _parse_given(text: str, model: "MQGM", recipe: Recipe) -> tuple[str, float | str]:
    names = [*model.names_, *recipe.covariates]
    # Both a name and a category may hold an equals sign.
    splits = [(text[:i], text[i + 1 :]) for i, character in enumerate(text) if character == "="]
    name, value = next((pair for pair in splits[::-1] if find_name(pair[0], names)), splits[-1])
    name = require_name(name, names, "--given: the model")
    if name in recipe.categories:
        if (label := find_name(value, recipe.categories[name])) is None:
            known = quote_some(recipe.categories[name])
            raise ValueError(f"--given: {quote(name)} has no category {quote(value)}, only {known}")
        return name, label
    try:
        if math.isfinite(float(value)):
            return name, float(value)
    except ValueError:
        pass
    raise ValueError(f"--given: {quote(name)} needs a number like 9.5, not {quote(value)}")


def _draw(
    model: "MQGM",
    recipe: Recipe,
    given: dict[str, Any],
    rng: np.random.Generator,
    options: Namespace,
) -> pd.DataFrame:
    """Exogenous columns that are not given come from training rows stored in the model."""
    covariates = pd.DataFrame(index=range(1))
    if free := [name for name in recipe.covariates if name not in given]:
        if "covariates" not in model.metadata_:
            raise ValueError(
                f"the model needs a value of {quote_some(free)}; use --given NAME=VALUE"
            )
        stored = pd.DataFrame(model.metadata_["covariates"])
        covariates = stored.sample(options.n, replace=True, random_state=rng, ignore_index=True)
    for name in given.keys() & set(recipe.covariates):
        covariates[name] = given[name]
    draws = model.sample(
        options.n,
        exog=recipe.encode(covariates),
        given={name: value for name, value in given.items() if name not in recipe.covariates},
        random_state=int(rng.integers(2**32)),
        burn_in=options.burn_in,
        thin=options.thin,
    )
    covariates = covariates[recipe.covariates].reindex(range(options.n), method="ffill")
    return pd.concat([pd.DataFrame(np.asarray(draws), columns=model.names_), covariates], axis=1)


def _complete_rows(
    model: "MQGM",
    recipe: Recipe,
    given: dict[str, Any],
    rng: np.random.Generator,
    options: Namespace,
) -> Iterator[pd.DataFrame]:
    table = open_table(options)
    columns = [*recipe.variables, *recipe.covariates]
    absent = [name for name in columns if find_name(name, table.columns) is None]
    if absent == columns and not recipe.lags:
        raise ValueError(f"{table.source} has none of the model's columns: {quote_some(columns)}")
    data = recipe.prepare(table, optional=absent)
    data = data.take(data.values[list(recipe.variables)].isna().any(axis=1).to_numpy())
    if data.values.empty:
        raise ValueError(f"{table.source} has no empty cell to draw; empty the cells that you want")
    for note in table.notes:
        say(f"note: {note}")
    if absent := [name for name in absent if name not in given]:
        say(f"note: {table.source} lacks {quote_some(absent)}, which will be drawn too.")
    known = pd.concat([data.values, data.covariates], axis=1)
    for row in tqdm(known.index, "sampling", unit="row", disable=not on_terminal(), delay=1):
        draws = _draw(model, recipe, known.loc[row].dropna().to_dict() | given, rng, options)
        if data.times is not None:
            draws.insert(0, recipe.time, data.times[row], allow_duplicates=True)
        draws.insert(0, "row", row, allow_duplicates=True)
        yield draws
