"""``mqgm impute``: a table as it came, with the empty cells of the model's variables drawn."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mqgm.cli.console import progress, tell
from mqgm.cli.files import protect, write_csv
from mqgm.cli.saved import Saved, model_file, open_model
from mqgm.notes import Note
from mqgm.tables import Table, limits
from mqgm.tables.cells import quote, quote_some
from mqgm.tables.recipe import Rows
from mqgm.tables.table import require_name

_COPY = "imputation"  # the column that numbers the copies


def run(options: Namespace) -> None:
    file = model_file(options.model)
    protect([options.out], [file, options.table])
    saved = open_model(file)
    table, recipe = saved.open_table(options), saved.recipe
    if recipe.log_ratio is not None:
        raise ValueError(
            f"the model knows only the log-ratios of {quote_some([*recipe.log_ratio.parts])}, "
            "so it cannot fill in counts; fit it without --log-ratio"
        )
    if options.n > 1 and _COPY in table.columns:
        raise ValueError(f"{table.source} already has a column {quote(_COPY)}; rename it")
    most = max(limits.MAX_CELLS // (len(table.rows) * len(table.columns)), 1)
    if options.n > most:
        raise ValueError(f"-n can be at most {most:,} for this table; for more, vary --seed")
    data = recipe.prepare(table)
    saved.tell_of_reading(table)
    progress(f"drawing {data.values[list(recipe.variables)].isna().sum().sum():,} empty cells")
    write_csv(_copies(saved, table, data, options), options.out)


def _copies(saved: Saved, table: Table, data: Rows, options: Namespace) -> Iterator[pd.DataFrame]:
    recipe = saved.recipe
    if (unknown := data.covariates.isna().any(axis=1)).any():
        tell(notes=[Note("covariates drawn", count=unknown.sum(), row=unknown.idxmax())])
    rng = np.random.default_rng(options.seed)
    covariates = saved.with_stored_covariates(data.covariates, rng)
    stamps, exog = data.stamps(recipe.step), recipe.encode(covariates)
    filled = saved.model.impute(
        saved.for_model(data.values).set_axis(stamps),
        options.n,
        exog=None if exog is None else exog.set_axis(stamps),
        subjects=None if data.subjects is None else data.subjects.to_numpy(),
        random_state=rng,
    )
    cells_by_name = {name: _cells(table, name) for name in table.columns}
    original = pd.DataFrame(cells_by_name, table.rows, dtype=object)
    for number, copy in enumerate(filled if options.n > 1 else [filled], 1):
        drawn, whole = recipe.labelled(saved.from_model(copy)), original.copy()
        for name in recipe.variables:
            column = require_name(name, table.columns, table.source)
            gaps = data.values[name].isna().to_numpy()
            words = {code: word for word, code in recipe.scales.get(name, {}).items()}
            words |= _spellings(table, column)
            cells = [words.get(cell, cell) for cell in drawn[name].astype(object)[gaps]]
            whole.loc[data.values.index[gaps], column] = np.array(cells, object)
        if options.n > 1:
            whole.insert(0, _COPY, number)
        yield whole


def _spellings(table: Table, name: str) -> dict[float, str]:
    """The words of a column that is read as numbers, such as yes and no."""
    column = table.columns[name]
    if column.values is None:
        return {}
    known = ~np.isnan(column.values)
    words = dict(zip(column.values[known], np.array(column.cells, object)[known], strict=True))
    return {} if any(char.isdigit() for word in words.values() for char in str(word)) else words


def _cells(table: Table, name: str) -> np.ndarray:
    """As the file has them. A column of plain numbers takes the notation of the drawn ones."""
    column = table.columns[name]
    cells = np.array(column.cells, object)
    if column.values is None or column.levels or column.digits or column.limit or column.status:
        return cells
    padded = any(isinstance(c, str) and c[:1] == "0" and c[1:2].isdigit() for c in column.cells)
    return cells if padded or _spellings(table, name) else column.values.astype(object)
