"""The steps from a table to a fitted model, which ``fit`` and ``forecast`` share."""

import warnings
from argparse import Namespace
from dataclasses import fields, replace
from typing import TYPE_CHECKING

import pandas as pd

from mqgm.cli.cautions import find_cautions
from mqgm.cli.console import progress
from mqgm.cli.files import open_table
from mqgm.cli.series import without_gaps
from mqgm.cli.wording import errors_in_option_terms
from mqgm.notes import for_command
from mqgm.tables import Table
from mqgm.tables.cells import quote
from mqgm.tables.roles import Roles, make_training_set
from mqgm.tables.table import select_names
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM

Bounds = dict[str, tuple[float, float]]


def read_training(options: Namespace, for_graph: bool = True) -> tuple[Table, TrainingSet]:
    progress(f"reading {options.table}")
    table = open_table(options)
    chosen = {f.name: getattr(options, f.name) for f in fields(Roles) if f.name in options}
    training = make_training_set(table, Roles(**chosen))
    cautions = find_cautions(table, training, for_graph)
    return table, replace(training, warnings=(*training.warnings, *cautions))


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


def fit_quietly(model: "MQGM", training: TrainingSet) -> list[str]:
    """Fit, and return the model's warnings, but for those that the cautions have given already."""
    with warnings.catch_warnings(), errors_in_option_terms():
        warnings.simplefilter("ignore", UserWarning)
        model.fit(training.frame, **training.fit_arguments)
    cautioned = ("missing code", "shared total", "trend", "identifier")
    raised = [for_command(note) for note in model.warnings_ if note.kind not in cautioned]
    return [text for text in raised if text not in training.warnings]


def fit_forecaster(model: "MQGM", table: Table, training: TrainingSet, bounds: Bounds) -> list[str]:
    """Fit ``model`` with lags of its own, which only predict, and return its warnings."""
    recipe, used = training.recipe, training.data
    rows = recipe.prepare(table)
    # A row that is left out of the fit still serves as a lag.
    weights = pd.Series(1.0, used.values.index) if used.weights is None else used.weights
    rows = replace(rows, weights=weights.reindex(rows.values.index, fill_value=0.0))
    series = replace(training, data=without_gaps(rows, recipe))
    own_bounds = {name: ends for name, ends in bounds.items() if name in recipe.variables}
    model.set_params(lags=recipe.lags, bounds=own_bounds or None)
    return fit_quietly(model, series)
