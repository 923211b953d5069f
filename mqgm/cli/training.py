"""The steps from a table to a fitted model, which ``fit`` and ``forecast`` share."""

import warnings
from argparse import Namespace
from collections.abc import Collection
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.cli.console import progress
from mqgm.cli.files import open_table
from mqgm.notes import Note
from mqgm.tables import Table
from mqgm.tables.cells import quote
from mqgm.tables.recipe import Recipe
from mqgm.tables.roles import Roles, make_training_set
from mqgm.tables.table import select_names
from mqgm.tables.training import TrainingSet
from mqgm.variables.checks.codes import missing_codes
from mqgm.variables.checks.identifiers import repeated_identifiers
from mqgm.variables.checks.layout import long_table
from mqgm.variables.checks.left_out import telling_categories

if TYPE_CHECKING:
    from mqgm import MQGM

Bounds = dict[str, tuple[float, float]]


def roles_of(options: Namespace) -> Roles:
    given = {f.name: getattr(options, f.name) for f in fields(Roles) if f.name in options}
    return Roles(**given, seasonal=isinstance(options.season, tuple))


def read_training(options: Namespace) -> tuple[Table, TrainingSet]:
    progress(f"reading {options.table}")
    table = open_table(options)
    return table, checked_training_set(table, roles_of(options))


def checked_training_set(table: Table, roles: Roles) -> TrainingSet:
    """With warnings of what a fit cannot see, such as a telling column that was left out."""
    training = make_training_set(table, roles)
    found = _on_unseen_columns(table, training.recipe)
    found += _on_left_out_text(table, training, named={j for note in found for j in note.columns})
    return replace(training, warnings=(*training.warnings, *found))


def _on_left_out_text(table: Table, training: TrainingSet, named: Collection[str]) -> list[Note]:
    """Categories that say what the values are, or that explain much which nothing in use does."""
    recipe = training.recipe
    texts = [
        note.columns[0]
        for note in training.notes
        if isinstance(note, Note) and note.kind == "left out text" and note.values["categories"]
    ]
    names = [name for name in recipe.variables if name not in recipe.labels]
    if not texts or not names:
        return []
    used = [name for name in (*recipe.nominal, *recipe.categories, recipe.subject) if name]
    codes = pd.DataFrame({name: _codes(table, name) for name in (*texts, *used)})
    values = np.column_stack([table.numbers(name) for name in names])
    new = {
        name: codes[name].to_numpy()
        for name in texts
        if all(codes.groupby(other)[name].nunique().max() > 1 for other in used)
    }
    unnamed = {name: own for name, own in new.items() if name not in named}
    return long_table(values, names, new) or telling_categories(values, unnamed)


def _codes(table: Table, name: str) -> Floats:
    return pd.factorize(np.array(table.labels(name)))[0].astype(float)


def _on_unseen_columns(table: Table, recipe: Recipe) -> list[Note]:
    """The fit checks what it is given. These columns are left out, or lose their own numbers."""
    parts = recipe.log_ratio.parts if recipe.log_ratio else ()
    ordinal = [name for name in recipe.labels if name not in recipe.nominal]
    changed = [name for name in (*parts, *ordinal, recipe.weights) if name is not None]
    # Adjusting for the subject is enough, unless lags would run from one into the next.
    adjusted = () if recipe.lags else recipe.categories
    settled = {*recipe.variables, recipe.time, recipe.weights, *adjusted}
    found = []
    if names := [name for name in changed if table.columns[name].values is not None]:
        found += missing_codes(np.column_stack([table.numbers(name) for name in names]), names)
    others = {
        name: _codes(table, name) if own.values is None else own.values
        for name, own in table.columns.items()
        if recipe.subject is None and own.kind in ("number", "text") and name not in settled
    }
    if others:
        values = np.column_stack(list(others.values())).astype(float)
        found += repeated_identifiers(values, list(others), recipe.lags)[:1]
    return found


def find_bounds(given: list[tuple[str, float, float]], training: TrainingSet) -> Bounds:
    """A variable's lags share its bounds, and a later option overrides an earlier one."""
    recipe = training.recipe
    bounds: Bounds = {}
    for pattern, low, high in given:
        for name in select_names([pattern], recipe.variables, "--bounds: the model"):
            if name not in recipe.labels:
                bounds |= dict.fromkeys(recipe.copies(name), (low, high))
            elif name == pattern:
                raise ValueError(f"--bounds: {quote(name)} holds categories, which have no bounds")
    for name, (low, high) in bounds.items():
        column = training.data.values[name]
        if len(outside := column[(column < low) | (column > high)]):
            raise ValueError(
                f"{training.source}: column {quote(name)} has {outside.iloc[0]:g} in row "
                f"{outside.index[0]}, outside --bounds {low:g}:{high:g}; widen them or correct it"
            )
    return bounds


def fit_aloud(model: "MQGM", training: TrainingSet, hidden: Collection[str] = ()) -> list[Note]:
    """Fit, and show each warning as it comes, unless its kind is ``hidden``. Returns the shown."""
    show = warnings.showwarning

    def show_some(message: Any, *where: Any, **how: Any) -> None:
        if not any(isinstance(part, Note) and part.kind in hidden for part in message.args):
            show(message, *where, **how)

    with warnings.catch_warnings():
        warnings.showwarning = show_some
        model.fit(**training.fit_arguments)
    return [note for note in model.warnings_ if note.kind not in hidden]


def fit_forecaster(
    model: "MQGM", training: TrainingSet, bounds: Bounds, hidden: Collection[str] = ()
) -> list[Note]:
    """Fit ``model`` with lags of its own, which only predict."""
    own_bounds = {name: ends for name, ends in bounds.items() if name in training.recipe.variables}
    model.set_params(lags=training.recipe.lags, bounds=own_bounds or None)
    return fit_aloud(model, training.as_series(), hidden)
