"""Warn of a table that would give a misleading graph, and name the option that cures it."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm.tables import Table
from mqgm.tables.cells import quote, quote_some
from mqgm.tables.recipe import Recipe
from mqgm.tables.training import TrainingSet
from mqgm.variables import checks
from mqgm.variables.checks import Finding
from mqgm.variables.dataset import Dataset

# With 28% and 41% of 30 counts at 0, partial correlations of log-ratios gave 4 and 24 false edges.
_MANY_ZEROS = 0.25
_MOST_COMPARED = 2000  # columns; to compare every two of more must wait for the memory check


def find_cautions(table: Table, training: TrainingSet, for_graph: bool) -> list[str]:
    """What only makes false edges is no matter to a forecast."""
    codes = _missing_codes(table, training.recipe)
    subjects = _repeated_identifiers(table, training.recipe)
    return [
        *([_on_missing_codes(codes)] if codes else []),
        *(_on_identifier(found, training.recipe) for found in subjects),
        *(_on_false_edges(table, training, codes) if for_graph else []),
        *_on_odd_columns(training.data.values[list(training.recipe.variables)]),
    ]


def _missing_codes(table: Table, recipe: Recipe) -> list[Finding]:
    """They are looked for in the file's own numbers, wherever those count as quantities."""
    used = dict.fromkeys([*recipe.variables, *recipe.exog, *filter(None, [recipe.weights])])
    names = [n for n in used if n not in recipe.nominal and table.columns[n].values is not None]
    if not names:
        return []
    return checks.missing_codes(np.column_stack([table.numbers(name) for name in names]), names)


def _on_false_edges(table: Table, training: TrainingSet, codes: list[Finding]) -> list[str]:
    recipe, data = training.recipe, training.data
    parts = recipe.log_ratio.parts if recipe.log_ratio else ()
    numeric = [name for name in recipe.variables if name not in recipe.labels]
    counts = [name for name in numeric if name not in parts]
    values = data.values[numeric]
    # The codes would pass for counts, or hide a trend.
    values = values.mask(values.isin([code.values[0] for code in codes]))
    exog = None if training.exog is None else training.exog.to_numpy()
    subjects = None if data.subjects is None else data.timeline.subject_codes
    totals = checks.shared_total(values[counts].to_numpy(), counts, exog) if counts else []
    coded = data.values[[name for name in recipe.variables if name in recipe.labels]].to_numpy(
        float
    )
    trends = checks.trends(values.to_numpy(), numeric, exog, subjects, coded) if numeric else []
    return [
        *(_on_shared_total(found, numeric) for found in totals),
        *_on_rare_parts(table, parts),
        *(_on_trends(found, recipe) for found in trends),
    ]


def _on_odd_columns(values: pd.DataFrame) -> list[str]:
    """The fit would name constant, duplicated and collinear columns too, but only afterwards."""
    # These load scikit-learn, for which the report of a mistake in the table should not wait.
    from mqgm.variables.columns import describe_columns
    from mqgm.variables.notes import oddities

    if values.shape[1] > _MOST_COMPARED or len(values) < 2:
        return []
    data = replace(Dataset.of(values.to_numpy()), names=tuple(values.columns))
    return oddities(data, describe_columns(data.values, data.bounds), gibbs=False)


def _repeated_identifiers(table: Table, recipe: Recipe) -> list[Finding]:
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
    return checks.repeated_identifiers(np.column_stack(list(columns.values())), list(columns))[:1]


def _on_missing_codes(codes: list[Finding]) -> str:
    places = " and ".join(f"{c.values[0]:.12g} in {quote_some(list(c.columns))}" for c in codes)
    options = " ".join(f"--missing={code.values[0]:.12g}" for code in codes)
    return (
        f"Far from the other values, but read as data: {places}. If that marks a missing value, "
        f"give {options}"
    )


def _on_identifier(found: Finding, recipe: Recipe) -> str:
    name, word = found.columns[0], shlex.quote(found.columns[0])
    cure = (
        "lags run from one subject into the next. Give --subject {0} to keep them apart."
        if recipe.lags
        else "differences between subjects can look like edges. Give --subject {0} for the edges "
        "within subjects, or --categorical {0} to adjust for it."
    )
    count = f"{found.values[0]:,.0f}"
    return (
        f"{quote(name)} seems to mark {count} subjects with several rows, and {cure.format(word)}"
    )


def _on_shared_total(found: Finding, numeric: list[str]) -> str:
    names = "" if list(found.columns) == numeric else " and their names"
    return (
        f"The counts {quote_some(list(found.columns), 4)} rise and fall with their total, which "
        f"runs from {found.values[0]:,.0f} to {found.values[1]:,.0f}, and that alone joins them "
        f"all. If they are parts of a whole, as in a composition, give --log-ratio{names}."
    )


def _on_rare_parts(table: Table, parts: Sequence[str]) -> list[str]:
    rare = [name for name in parts if np.mean(table.numbers(name) == 0) > _MANY_ZEROS]
    if len(rare) < 2:
        return []
    return [
        f"{quote_some(rare, 4)} are often 0, and the log-ratio of a 0 still depends on the row's "
        "total, so edges among them may be false. Add rare counts together, or --exclude them."
    ]


def _on_trends(found: Finding, recipe: Recipe) -> str:
    cure = "Fit the changes" if recipe.lags else "Try --lags 1, or fit the changes"
    return (
        f"{quote_some(list(found.columns), 4)} drift or wander over the rows, and unrelated trends "
        f"can look like edges. {cure} from row to row."
    )
