"""Give each column of a table its role, and say why any row or column is left out."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mqgm.tables import limits
from mqgm.tables.categories import (
    find_categories,
    find_nominal,
    find_order,
    split_commas,
    split_lists,
)
from mqgm.tables.cells import quote, quote_some
from mqgm.tables.clock import Step
from mqgm.tables.defaults import evident_subject, evident_time, usable_columns
from mqgm.tables.log_ratio import LogRatio
from mqgm.tables.recipe import Prepared, Recipe, lagged_name
from mqgm.tables.table import Table, require_name, select_names
from mqgm.tables.timeline import arrange, require_distinct_times
from mqgm.tables.training import TrainingSet

__all__ = ["Roles", "TrainingSet", "make_training_set"]


@dataclass(frozen=True)
class Roles:
    """The user's choices. A name may be a pattern like ``gene_*``."""

    columns: Sequence[str] = ()  # empty: every column of numbers that has no other role
    exclude: Sequence[str] = ()
    exog: Sequence[str] = ()
    categorical: Sequence[str] = ()
    time: str | None = None
    lags: int = 0
    nominal: Sequence[str] = ()
    ordinal: Sequence[str] = ()  # each NAME, or NAME=LOW,MIDDLE,HIGH
    subject: str | None = None
    weights: str | None = None
    log_ratio: Sequence[str] | None = None  # empty: every variable that is numbers
    group: Sequence[str] = ()  # each GROUP=NAME,NAME


def make_training_set(table: Table, roles: Roles) -> TrainingSet:
    """Choose the columns, put the rows in order, and add the lags."""
    notes = [note for note in table.notes if note not in table.warnings]
    recipe = _choose_recipe(table, roles, notes)
    data = _past_first_lags(table, recipe.prepare(table), recipe, notes)
    data = _with_exog(table, data, notes)
    if recipe.weights is not None:
        data = _weighted(table, data, recipe.weights, notes)
    for name in data.values.columns[data.values.isna().all()]:
        cure = "--exclude it" if name in recipe.variables else "lower --lags"
        raise table.error(name, f"has no value in the rows to be fitted; {cure}")
    groups = _groups(roles.group, recipe.variables)
    return TrainingSet(table.source, recipe, data, tuple(notes), table.warnings, groups)


def _choose_recipe(table: Table, roles: Roles, notes: list[str]) -> Recipe:
    excluded = set(select_names(roles.exclude, table.columns, table.source))

    def select(patterns: Sequence[str]) -> list[str]:
        chosen = select_names(patterns, table.columns, table.source)
        return [name for name in chosen if name not in excluded]

    exog, categorical, nominal = map(select, (roles.exog, roles.categorical, roles.nominal))
    orders = {n: o for n, o in split_lists(roles.ordinal, table).items() if n not in excluded}
    parts = select(roles.log_ratio or ())
    time, subject, weights = (
        None if name is None else require_name(name, table.columns, table.source)
        for name in (roles.time, roles.subject, roles.weights)
    )
    named = [*nominal, *orders, *parts]  # variables, whether or not --columns has them
    # One may adjust for the time, the subject or the weights, but none can be a variable.
    marks = [name for name in (time, subject, weights) if name is not None]
    for names in ([*exog, *categorical, *named], [*marks, *named]):
        for name in (name for name, count in Counter(names).items() if count > 1):
            raise table.error(name, "is given two roles; name it in one option only")
    for name in set(roles.columns).intersection([*exog, *categorical]):
        raise table.error(name, "is given two roles; name it in one option only")

    taken = {*excluded, *exog, *categorical, subject, weights}
    if time is None and (time := evident_time(table, {*taken, *named}, subject)) is not None:
        notes.append(f"Took {quote(time)} as the time column, since it is in order.")
    if (
        roles.lags
        and time
        and not subject
        and (subject := evident_subject(table, time, categorical))
    ):
        notes.append(f"Took {quote(subject)} as the --subject, since each has every time once.")
    if roles.columns:
        chosen = [name for name in select(roles.columns) if name not in {*taken, time}]
        variables = list(dict.fromkeys([*chosen, *named]))
    else:
        usable = usable_columns(table, {*taken, time, *named}, notes).union(named)
        variables = [name for name in table.columns if name in usable]
    _check_size(table, variables, roles.lags, notes)

    labels = {name: find_nominal(table, name, notes) for name in nominal}
    labels |= {name: find_order(table, name, given, notes) for name, given in orders.items()}
    numeric = [name for name in variables if name not in labels]
    _note_assumptions(table, [*numeric, *exog], {n: labels[n] for n in orders}, notes)
    scales = {n: table.columns[n].levels for n in [*numeric, *exog] if table.columns[n].levels}
    return Recipe(
        tuple(variables),
        tuple(exog),
        {name: find_categories(table, name, "--categorical", notes) for name in categorical},
        time,
        roles.lags,
        _choose_step(table, time, subject, notes) if roles.lags else Step(),
        labels,
        tuple(nominal),
        scales,
        subject,
        weights,
        None if roles.log_ratio is None else _log_ratio(table, parts or numeric, notes),
    )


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


def _note_assumptions(
    table: Table, numeric: list[str], orders: dict[str, list[str]], notes: list[str]
) -> None:
    remarks = defaultdict(list)
    for name in numeric:
        if remark := table.columns[name].remark:
            remarks[remark].append(name)
    for name, order in orders.items():
        remarks[f"the order from low to high is {quote_some(order, 12)}"].append(name)
    notes += [f"In {quote_some(names, 50)}, {remark}." for remark, names in remarks.items()]


def _log_ratio(table: Table, parts: list[str], notes: list[str]) -> LogRatio:
    log_ratio = LogRatio.learn(table, parts)
    has_zeros = any((table.numbers(name) == 0).any() for name in parts)
    zeros = f" A count of 0 was taken as {log_ratio.pseudocount:g}." if has_zeros else ""
    notes.append(
        f"{quote_some(parts)} are log-ratios, here and in every result: the logarithm of each "
        f"count, less the level of its row.{zeros}"
    )
    return log_ratio


def _choose_step(table: Table, time: str | None, subject: str | None, notes: list[str]) -> Step:
    if time is None:
        notes.append("With no --time column, lags follow the order of the rows in the file.")
        return Step()
    timeline = arrange(table, time, subject)
    require_distinct_times(table, timeline)
    step = timeline.usual_step()
    after_gaps = timeline.rows[1:][timeline.continues & (np.diff(timeline.positions(step, 0)) > 1)]
    if step.unit == "row":
        notes.append(f"{quote(time)} is unevenly spaced, so a lag is the row before in time.")
    elif len(after_gaps):
        notes.append(
            f"{quote(time)} has {len(after_gaps)} gap(s), the first before row {after_gaps[0]}; "
            "a lag that falls in a gap counts as missing."
        )
    return step


def _past_first_lags(table: Table, data: Prepared, recipe: Recipe, notes: list[str]) -> Prepared:
    later = data.timeline.ranks() >= recipe.lags
    if recipe.subject is not None and not data.timeline.continues.any():
        raise table.error(recipe.subject, "has one row for each subject; leave out --subject")
    if not later.any():
        raise ValueError(
            f"{table.source}: no subject has more than {recipe.lags} rows; lower --lags"
        )
    if recipe.lags:
        each = "" if recipe.subject is None else f" of each {quote(recipe.subject)}"
        notes.append(f"The first {recipe.lags} row(s){each} serve only as lags.")
    return data.take(later)


def _with_exog(table: Table, data: Prepared, notes: list[str]) -> Prepared:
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
    return data.take(~incomplete.to_numpy())


def _weighted(table: Table, data: Prepared, name: str, notes: list[str]) -> Prepared:
    weights = pd.Series(table.numbers(name), index=table.rows).reindex(data.values.index)
    if (wrong := (weights < 0) | np.isinf(weights)).any():
        raise table.error(
            name,
            f"has {weights[wrong].iloc[0]:g} in row {wrong.idxmax()}, but --weights must be finite "
            "and not negative; correct it, or declare it with --missing",
        )
    if (unused := ~(weights > 0)).all():
        raise table.error(name, "has no weight above 0; give --weights another column")
    if unused.any():
        notes.append(
            f"Left out {unused.sum()} row(s) whose {quote(name)} is 0 or missing, first row "
            f"{unused.idxmax()}."
        )
    return replace(data, weights=weights).take(~unused.to_numpy())


def _groups(texts: Sequence[str], variables: Sequence[str]) -> dict[str, str]:
    groups: dict[str, str] = {}
    for group, _, members in (text.partition("=") for text in texts):
        names = select_names(split_commas(members), variables, "--group: the model")
        groups |= dict.fromkeys(names, group)
    return groups
