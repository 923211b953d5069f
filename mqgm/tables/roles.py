"""Give each column of a table its role, and say why any is left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm.tables import limits
from mqgm.tables.cells import fold, quote, quote_some
from mqgm.tables.clock import Step, find_step
from mqgm.tables.recipe import Prepared, Recipe, lagged_name, sorted_times
from mqgm.tables.table import Table, require_name, select_names

_IDENTIFIER = re.compile(r"(?i:(.*[ _.])?(id|index|rownames))|.*[a-z]I[dD]")
_TIME = re.compile(r"date|time|datetime|timestamp")
_MISSING_CODES = (-9999.0, -999.0, -99.0, 999.0, 9999.0)


@dataclass(frozen=True)
class Roles:
    """The user's choices. A name may be a pattern like ``gene_*``."""

    columns: Sequence[str] = ()  # empty: every column of numbers that has no other role
    exclude: Sequence[str] = ()
    exog: Sequence[str] = ()
    categorical: Sequence[str] = ()
    time: str | None = None
    lags: int = 0


@dataclass(frozen=True)
class TrainingSet:
    """The rows to fit, how they were made, and what was dropped or assumed on the way."""

    source: str
    recipe: Recipe
    data: Prepared
    notes: tuple[str, ...]

    @property
    def exog(self) -> pd.DataFrame | None:
        return self.recipe.encode(self.data.covariates)


def make_training_set(table: Table, roles: Roles) -> TrainingSet:
    """Choose the columns, put the rows in time order, and add the lags."""
    notes = list(table.notes)
    recipe = _choose_recipe(table, roles, notes)
    data = recipe.prepare(table).take(slice(recipe.lags, None))
    if recipe.lags:
        notes.append(f"The first {recipe.lags} row(s) serve only as lags.")
    unknown = data.covariates.isna()
    if (incomplete := unknown.any(axis=1)).any():
        names = quote_some(list(unknown.columns[unknown.any()]))
        if incomplete.mean() > 0.5:
            raise ValueError(
                f"{table.source}: most rows lack a value of the exogenous {names}; "
                "fill those cells in, or leave the column out"
            )
        notes.append(
            f"Left out {incomplete.sum()} row(s) with no value of the exogenous {names}, first "
            f"row {incomplete.idxmax()}."
        )
        data = data.take(~incomplete.to_numpy())
    return TrainingSet(table.source, recipe, data, tuple(notes))


def _choose_recipe(table: Table, roles: Roles, notes: list[str]) -> Recipe:
    def select(patterns: Sequence[str]) -> list[str]:
        return select_names(patterns, table.columns, table.source)

    excluded = set(select(roles.exclude))
    exog = [name for name in select(roles.exog) if name not in excluded]
    categorical = [name for name in select(roles.categorical) if name not in excluded]
    time = None if roles.time is None else require_name(roles.time, table.columns, table.source)
    for name in [*exog, *roles.columns]:
        if name in categorical or (name in exog and name in roles.columns):
            raise table.error(name, "is given two roles; name it in one option only")
    taken = {*excluded, *exog, *categorical}
    if time is None and (time := _evident_time(table, taken)) is not None:
        notes.append(f"Took {quote(time)} as the time column, since it is in order.")
    if roles.columns:
        variables = [name for name in select(roles.columns) if name not in {*taken, time}]
    else:
        variables = _usable_columns(table, {*taken, time}, notes)
    _check_size(table, variables, roles.lags, notes)
    _note_assumptions(table, [*variables, *exog], notes)
    return Recipe(
        tuple(variables),
        tuple(exog),
        {name: _categories(table, name, notes) for name in categorical},
        time,
        roles.lags,
        _choose_step(table, time, notes) if roles.lags else Step(),
    )


def _evident_time(table: Table, taken: set[str]) -> str | None:
    for name, column in table.columns.items():
        dated = column.kind == "date" or (column.kind == "number" and _TIME.fullmatch(fold(name)))
        if dated and name not in taken:
            try:
                times = table.times(name)
            except ValueError:
                continue  # it is left out with a note, and --time would name the fault
            in_order = times.is_monotonic_increasing or times.is_monotonic_decreasing
            # Repeated numbers under the name "time" are more likely sorted durations.
            if in_order and (times.nunique() > 1 if column.kind == "date" else times.is_unique):
                return name
    return None


def _usable_columns(table: Table, taken: set[str | None], notes: list[str]) -> list[str]:
    usable = []
    left_out = defaultdict(list)
    for name, column in table.columns.items():
        if name in taken:
            continue
        if column.kind == "text":
            notes.append(
                f"Left out {quote(name)}, which holds text ({column.remark}). "
                "To adjust for it, give it as --categorical."
            )
        elif column.kind == "date":
            left_out["dates; --time orders the rows by such a column"].append(name)
        elif column.kind == "empty":
            left_out["no values"].append(name)
        elif _counts_rows(table, name):
            left_out["row numbers or identifiers; --columns can keep one"].append(name)
        else:
            usable.append(name)
    notes += [f"Left out {quote_some(names, 50)}: {why}." for why, names in left_out.items()]
    return usable


def _counts_rows(table: Table, name: str) -> bool:
    values = table.numbers(name)
    if not (values == np.rint(values)).all():
        return False
    is_first = name == next(iter(table.columns))
    if _IDENTIFIER.fullmatch(name) or (is_first and table.unnamed == {name}):
        return len(np.unique(values)) == len(values) or fold(name).endswith("id")
    return len(values) >= 8 and bool((np.diff(values) == 1).all())


def _check_size(table: Table, variables: list[str], lags: int, notes: list[str]) -> None:
    if not 0 <= lags <= min(limits.MAX_LAGS, len(table.rows) - 1):
        raise ValueError(
            f"--lags must be from 0 to {limits.MAX_LAGS}, and less than the {len(table.rows)} rows"
        )
    if len(variables) * (lags + 1) < 2:
        why = [note for note in notes if note.startswith("Left out")]
        raise ValueError(
            f"{table.source}: a graph needs at least 2 columns of numbers, and found "
            f"{quote_some(variables) or 'none'}. {why[0] if why else ''} "
            "If the file was misread, give --delimiter or --header-row".replace("  ", " ")
        )
    limits.check_shape(len(table.rows), len(variables) * (lags + 1))
    lagged = {lagged_name(name, lag) for name in variables for lag in range(1, lags + 1)}
    for name in lagged.intersection(variables):
        raise table.error(name, "has the name that a lag would get; rename it or --exclude it")


def _note_assumptions(table: Table, names: list[str], notes: list[str]) -> None:
    remarks = defaultdict(list)
    for name in names:
        if remark := table.columns[name].remark:
            remarks[remark].append(name)
        values = table.numbers(name)
        for code in _MISSING_CODES:
            others = np.abs(values[(values != code) & ~np.isnan(values)])
            if code in values and len(others) and others.max() < abs(code) / 2:
                warning = (
                    f"{code:g} was read as a number; if it marks a gap, give --missing={code:g}"
                )
                remarks[warning].append(name)
    notes += [f"In {quote_some(names, 50)}, {remark}." for remark, names in remarks.items()]


def _categories(table: Table, name: str, notes: list[str]) -> list[str]:
    counts = Counter(label for label in table.labels(name) if label)
    if not 2 <= len(counts) <= min(limits.MAX_CATEGORIES, len(table.rows) / 2):
        raise table.error(
            name,
            f"has {len(counts):,} categories in {len(table.rows):,} rows; --categorical needs from "
            f"2 to {limits.MAX_CATEGORIES}, and at least 2 rows for each on average",
        )
    labels = sorted(counts, key=lambda label: (-counts[label], label))
    spellings = Counter(fold(label).rstrip(".") for label in labels)
    if alike := [label for label in labels if spellings[fold(label).rstrip(".")] > 1]:
        notes.append(f"In {quote(name)}, {quote_some(alike)} look alike but are kept apart.")
    return labels


def _choose_step(table: Table, time: str | None, notes: list[str]) -> Step:
    if time is None:
        notes.append("With no --time column, lags follow the order of the rows in the file.")
        return Step()
    times = sorted_times(table, time, unique=True)
    step = find_step(pd.Index(times))
    gaps = np.flatnonzero(np.diff(step.positions(pd.Index(times))) > 1)
    if step.unit == "row":
        notes.append(f"{quote(time)} is unevenly spaced, so a lag is the row before in time.")
    elif len(gaps):
        notes.append(
            f"{quote(time)} has {len(gaps)} gap(s), the first before row "
            f"{times.index[gaps[0] + 1]}; a lag that falls in a gap counts as missing."
        )
    return step
