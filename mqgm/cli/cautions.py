"""Warn of a table that would give a misleading graph, and name the option that cures it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm.notes import Note, for_command
from mqgm.tables import Table
from mqgm.tables.cells import quote_some
from mqgm.tables.recipe import Recipe
from mqgm.tables.training import TrainingSet
from mqgm.variables import checks
from mqgm.variables.dataset import Dataset

# With 28% and 41% of 30 counts at 0, partial correlations of log-ratios gave 4 and 24 false edges.
_MANY_ZEROS = 0.25
_MOST_COMPARED = 2000  # columns; to compare every two of more must wait for the memory check


def find_cautions(table: Table, training: TrainingSet, for_graph: bool) -> list[str]:
    """What only makes false edges is no matter to a forecast."""
    codes = _missing_codes(table, training.recipe)
    subjects = _repeated_identifiers(table, training.recipe)
    odd = _on_odd_columns(training.data.values[list(training.recipe.variables)])
    misleading = _on_false_edges(table, training, codes) if for_graph else []
    return [for_command(found) for found in (*codes, *subjects, *misleading, *odd)]


def _missing_codes(table: Table, recipe: Recipe) -> list[Note]:
    """They are looked for in the file's own numbers, wherever those count as quantities."""
    used = dict.fromkeys([*recipe.variables, *recipe.exog, *filter(None, [recipe.weights])])
    names = [n for n in used if n not in recipe.nominal and table.columns[n].values is not None]
    if not names:
        return []
    return checks.missing_codes(np.column_stack([table.numbers(name) for name in names]), names)


def _on_false_edges(table: Table, training: TrainingSet, codes: list[Note]) -> list[str]:
    recipe, data = training.recipe, training.data
    parts = recipe.log_ratio.parts if recipe.log_ratio else ()
    numeric = [name for name in recipe.variables if name not in recipe.labels]
    counts = [name for name in numeric if name not in parts]
    values = data.values[numeric]
    # The codes would pass for counts, or hide a trend.
    values = values.mask(values.isin([code.values["code"] for code in codes]))
    exog = None if training.exog is None else training.exog.to_numpy()
    subjects = None if data.subjects is None else data.timeline.subject_codes
    totals = checks.shared_total(values[counts].to_numpy(), counts, exog) if counts else []
    coded = data.values[[name for name in recipe.variables if name in recipe.labels]].to_numpy(
        float
    )
    trends = (
        checks.trends(values.to_numpy(), numeric, exog, subjects, coded, recipe.lags)
        if numeric
        else []
    )
    return [*totals, *_on_rare_parts(table, parts), *trends]


def _on_odd_columns(values: pd.DataFrame) -> list[Note]:
    """The fit would name constant, duplicated and collinear columns too, but only afterwards."""
    # These load scikit-learn, for which the report of a mistake in the table should not wait.
    from mqgm.variables.columns import describe_columns
    from mqgm.variables.notes import oddities

    if values.shape[1] > _MOST_COMPARED or len(values) < 2:
        return []
    data = replace(Dataset.of(values.to_numpy()), names=tuple(values.columns))
    return oddities(data, describe_columns(data.values, data.bounds), gibbs=False)


def _repeated_identifiers(table: Table, recipe: Recipe) -> list[Note]:
    """Adjusting for the subject is enough, unless lags would run from one into the next."""
    if recipe.subject is not None:
        return []
    settled = {recipe.time, recipe.weights, *(() if recipe.lags else recipe.categories)}
    columns = {
        name: pd.factorize(np.array(table.labels(name)))[0].astype(float)
        if column.values is None
        else column.values
        for name, column in table.columns.items()
        if column.kind in ("number", "text") and name not in settled
    }
    if not columns:
        return []
    return checks.repeated_identifiers(
        np.column_stack(list(columns.values())), list(columns), recipe.lags
    )[:1]


def _on_rare_parts(table: Table, parts: Sequence[str]) -> list[str]:
    rare = [name for name in parts if np.mean(table.numbers(name) == 0) > _MANY_ZEROS]
    if len(rare) < 2:
        return []
    return [
        f"{quote_some(rare, 4)} are often 0, and the log-ratio of a 0 still depends on the row's "
        "total, so edges among them may be false. Add rare counts together, or --exclude them."
    ]
