"""``mqgm sample``: new rows, or the empty cells of a table's rows."""

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from mqgm.cli.console import on_terminal, progress, tell
from mqgm.cli.files import protect, write_csv
from mqgm.cli.saved import Saved, model_file, open_model
from mqgm.notes import Note
from mqgm.tables import limits
from mqgm.tables.cells import quote_some
from mqgm.tables.recipe import Rows
from mqgm.tables.table import find_name

_BLOCK_CELLS = 200_000
_MOST_DRAWS = 100  # of one copy of a row: each is a table, and by them the model judges its chains


@dataclass(frozen=True)
class _Request:
    saved: Saved
    n: int
    gibbs: dict[str, int]  # the options that were given
    rng: np.random.Generator
    missing: bool

    def seed(self) -> int:
        return int(self.rng.integers(2**32))


def run(options: Namespace) -> None:
    file = model_file(options.model)
    protect([options.out], [file, options.table])
    if options.missing_cells and options.table is not None:
        raise ValueError("--missing-cells is for new rows; leave out either it or the TABLE")
    saved = open_model(file)
    names = saved.model.names_
    if options.n * len(names) > limits.MAX_CELLS:
        most = limits.MAX_CELLS // len(names)
        raise ValueError(f"-n can be at most {most:,} for this model; for more, vary --seed")
    given = saved.parse_given(options.given, [*names, *saved.recipe.covariates])
    passed = {"burn_in": options.burn_in, "thin": options.thin}
    gibbs = {name: value for name, value in passed.items() if value is not None}
    if gibbs and saved.model.sampler_ != "gibbs":
        tell([Note("gibbs options unused", options=tuple(gibbs))])
        gibbs = {}
    request = _Request(
        saved, options.n, gibbs, np.random.default_rng(options.seed), options.missing_cells
    )
    if options.table is None:
        saved.tell_of_reading(None)
        progress(f"drawing {options.n:,} rows")
        write_csv([_draw(request, given)], options.out)
    else:
        write_csv(_complete_rows(request, *_read_rows(saved, given, options)), options.out)


def _draw(request: _Request, given: dict[str, Any]) -> pd.DataFrame:
    recipe, covariates = request.saved.recipe, pd.DataFrame(index=range(1))
    if free := [name for name in recipe.covariates if name not in given]:
        covariates = request.saved.stored_covariates(free, request.n, request.rng)
    for name in given.keys() & set(recipe.covariates):
        covariates[name] = given[name]
    held = {name: value for name, value in given.items() if name not in recipe.covariates}
    settings = {"random_state": request.seed(), "missing": request.missing, **request.gibbs}
    draws = request.saved.draw(request.n, covariates, held, **settings)
    covariates = covariates[recipe.covariates].reindex(range(request.n), method="ffill")
    return pd.concat([recipe.labelled(draws), covariates], axis=1)


def _read_rows(saved: Saved, given: dict[str, Any], options: Namespace) -> tuple[Rows, Any]:
    """The table with the ``given`` values in place, and which of its rows had an empty cell."""
    table, recipe = saved.open_table(options), saved.recipe
    columns = [*recipe.variables, *recipe.covariates]
    absent = [name for name in columns if find_name(name, table.columns) is None]
    if absent == columns and not recipe.lags:
        raise ValueError(f"{table.source} has none of the model's columns: {quote_some(columns)}")
    data = recipe.prepare(table, optional=absent)
    incomplete = data.values[list(recipe.variables)].isna().any(axis=1).to_numpy()
    if not incomplete.any():
        raise ValueError(f"{table.source} has no empty cell to draw; empty the cells that you want")
    saved.tell_of_reading(table)
    if absent := [name for name in absent if name not in given]:
        tell(notes=[Note("columns drawn", absent, source=table.source)])
    for name, value in given.items():
        (data.covariates if name in recipe.covariates else data.values)[name] = value
    return data, incomplete


def _complete_rows(request: _Request, data: Rows, incomplete: Any) -> Iterator[pd.DataFrame]:
    model, recipe, rows = request.saved.model, request.saved.recipe, np.flatnonzero(incomplete)
    by_gibbs = model.sampler_ == "gibbs"
    size = 1 if by_gibbs else max(_BLOCK_CELLS // (request.n * data.values.shape[1]), 1)
    for start in tqdm(range(0, len(rows), size), "sampling", disable=not on_terminal(), delay=1):
        chosen = rows[start : start + size]
        block = data.take(chosen)
        if by_gibbs:
            known = pd.concat([block.values, block.covariates], axis=1).iloc[0]
            draws = _draw(request, known.dropna().to_dict())
        else:
            draws = _impute(request, data, chosen)
        keys = [(recipe.time, block.times), ("row", block.values.index)]
        if recipe.subject not in recipe.covariates:
            keys.insert(1, (recipe.subject, block.subjects))
        for name, cells in keys:
            if cells is not None:
                draws.insert(0, name, pd.Index(cells).repeat(request.n), allow_duplicates=True)
        yield draws


def _impute(request: _Request, data: Rows, rows: Any) -> pd.DataFrame:
    """n fillings of each row. A model with lags of its own needs the rows before it too."""
    saved, lags = request.saved, request.saved.model.lags
    # A row that lacks exogenous values gets new ones for every draw, and so a copy for each.
    n_draws = 1 if data.covariates.iloc[rows].isna().any(axis=None) else min(request.n, _MOST_DRAWS)
    n_copies = math.ceil(request.n / n_draws)
    windows = np.repeat(rows, n_copies)[:, None] + np.arange(-lags, 1)
    inside = windows >= 0
    copies = data.take(windows[inside])
    values, covariates = (
        part.reset_index(drop=True) for part in (copies.values, copies.covariates)
    )
    covariates = saved.with_stored_covariates(covariates, request.rng)
    stamps, exog = copies.stamps(saved.recipe.step), saved.recipe.encode(covariates)
    subjects = None if copies.subjects is None else copies.subjects.to_numpy()
    filled = saved.model.impute(
        saved.for_model(values).set_axis(stamps),
        n_draws,
        exog=None if exog is None else exog.set_axis(stamps),
        subjects=np.nonzero(inside)[0] if lags else subjects,
        random_state=request.seed(),
    )
    drawn = saved.from_model(pd.concat(filled) if n_draws > 1 else filled)

    ends = np.cumsum(inside.sum(axis=1)) - 1
    lines = (ends[:, None] + len(values) * np.arange(n_draws)).reshape(len(rows), -1)
    lines = lines[:, : request.n].ravel()
    own = lines % len(values)
    whole = values.iloc[own].set_axis(lines).fillna(drawn.iloc[lines])
    parts = [saved.recipe.labelled(whole), covariates.iloc[own].set_axis(lines)]
    return pd.concat(parts, axis=1).reset_index(drop=True)
