"""Give each column of a table its role, and say why any row or column is left out."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mqgm.notes import Note
from mqgm.tables import limits
from mqgm.tables.categories import (
    find_categories,
    find_nominal,
    find_order,
    split_commas,
    split_lists,
)
from mqgm.tables.cells import quote_some
from mqgm.tables.clock import TimeStep, find_step
from mqgm.tables.defaults import evident_subject, evident_time, usable_columns
from mqgm.tables.log_ratio import LogRatio
from mqgm.tables.marks import read_subjects, read_times, require_distinct_times
from mqgm.tables.recipe import Recipe, Rows
from mqgm.tables.table import Table, require_name, select_names, without_rows
from mqgm.tables.time_parts import evident_parts, joined_name, with_joined_time
from mqgm.tables.timeline import column_names, idle_rows, timeline
from mqgm.tables.training import TrainingSet

__all__ = ["Roles", "TrainingSet", "make_training_set"]

# With 28% and 41% of 30 counts at 0, partial correlations of log-ratios gave 4 and 24 false edges.
_MANY_ZEROS = 0.25


@dataclass(frozen=True)
class Roles:
    """The user's choices. A name may be a pattern like ``gene_*``."""

    columns: Sequence[str] = ()  # empty: every column of numbers that has no other role
    exclude: Sequence[str] = ()
    exog: Sequence[str] = ()
    categorical: Sequence[str] = ()
    time: str | Sequence[str] | None = None  # several are its parts, the largest first
    lags: int = 0
    nominal: Sequence[str] = ()
    ordinal: Sequence[str] = ()  # each NAME, or NAME=LOW,MIDDLE,HIGH
    subject: str | None = None
    weights: str | None = None
    log_ratio: Sequence[str] | None = None  # empty: every variable that is numbers
    group: Sequence[str] = ()  # each GROUP=NAME,NAME
    compare: str | None = None  # adjusted for as categories, unless it is given another role
    seasonal: bool = False  # whether a season's period was given, in steps of the time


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
    warned = [note for note in notes if isinstance(note, Note) and note.severity == "warning"]
    others = tuple(note for note in notes if note not in warned)
    return TrainingSet(table.source, recipe, data, others, (*table.warnings, *warned), groups)


def _choose_recipe(table: Table, roles: Roles, notes: list[str]) -> Recipe:
    excluded = set(select_names(roles.exclude, table.columns, table.source))

    def select(patterns: Sequence[str]) -> list[str]:
        chosen = select_names(patterns, table.columns, table.source)
        return [name for name in chosen if name not in excluded]

    exog, categorical, nominal = map(select, (roles.exog, roles.categorical, roles.nominal))
    orders = {n: o for n, o in split_lists(roles.ordinal, table).items() if n not in excluded}
    parts = select(roles.log_ratio or ())
    subject, weights = (
        None if name is None else require_name(name, table.columns, table.source)
        for name in (roles.subject, roles.weights)
    )
    asked = [roles.time] if isinstance(roles.time, str) else roles.time or ()
    times = list(dict.fromkeys(require_name(name, table.columns, table.source) for name in asked))
    named = [*nominal, *orders, *parts]  # variables, whether or not --columns has them
    if roles.compare is not None:
        name = require_name(roles.compare, table.columns, table.source)
        if name not in {*excluded, *exog, *categorical, *named, *roles.columns}:
            categorical.append(name)
    # One may adjust for the time, the subject or the weights, but none can be a variable.
    marks = [name for name in (*times, subject, weights) if name is not None]
    for names in ([*exog, *categorical, *named], [*marks, *named]):
        for name in (name for name, count in Counter(names).items() if count > 1):
            raise table.error(name, "is given two roles; name it in one option only")
    for name in set(roles.columns).intersection([*exog, *categorical]):
        raise table.error(name, "is given two roles; name it in one option only")

    taken = {*excluded, *exog, *categorical, subject, weights}
    if not times:
        if (time := evident_time(table, {*taken, *named}, subject)) is not None:
            times = [time]
        elif roles.lags:
            times = evident_parts(table, {*taken, *named, *roles.columns}, subject)
        if times:
            notes.append(Note("time taken", [joined_name(times)]))
    time, taken = joined_name(times) or None, {*taken, *times}
    if len(times) > 1:
        table = with_joined_time(table, times)
    if (
        roles.lags
        and time
        and not subject
        and (subject := evident_subject(table, time, categorical))
    ):
        notes.append(Note("subject taken", [subject]))
    left_out: list[Note] = []
    if roles.columns:
        chosen = [name for name in select(roles.columns) if name not in {*taken, time}]
        variables = list(dict.fromkeys([*chosen, *named]))
    else:
        usable, left_out = usable_columns(table, {*taken, time, *named})
        variables = [name for name in table.columns if name in usable or name in named]
    _check_size(table, variables, roles.lags, left_out)
    notes += left_out
    if time is not None and (stamps := table.times(time)).hasnans:
        empty = np.column_stack([np.equal(table.labels(name), "") for name in variables])
        if (idle := idle_rows(stamps, empty)).any():
            table = without_rows(table, idle)
            notes.append(Note("idle rows", count=int(idle.sum())))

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
        _choose_step(table, time, subject, notes) if roles.lags else _pace(table, time, roles),
        labels,
        tuple(nominal),
        scales,
        subject,
        weights,
        None if roles.log_ratio is None else _log_ratio(table, parts or numeric, notes),
        tuple(times) if len(times) > 1 else (),
    )


def _check_size(table: Table, variables: list[str], lags: int, left_out: list[Note]) -> None:
    if not 0 <= lags <= min(limits.MAX_LAGS, len(table.rows) - 1):
        raise ValueError(
            f"--lags must be from 0 to {limits.MAX_LAGS}, and less than the {len(table.rows)} rows"
        )
    if len(variables) * (lags + 1) < 2:
        raise ValueError(
            f"{table.source}: a graph needs at least 2 columns of numbers, and found "
            f"{quote_some(variables) or 'none'}. {left_out[0] if left_out else ''} "
            "If the file was misread, give --delimiter or --header-row".replace("  ", " ")
        )
    limits.check_shape(len(table.rows), len(variables) * (lags + 1))
    for name in set(column_names(variables, lags)[len(variables) :]).intersection(variables):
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
    notes += [Note("read as", names, remark=remark) for remark, names in remarks.items()]


def _log_ratio(table: Table, parts: list[str], notes: list[str]) -> LogRatio:
    log_ratio = LogRatio.learn(table, parts)
    zeros = {name: np.mean(table.numbers(name) == 0) for name in parts}
    notes.append(Note("log-ratios", parts))
    if any(zeros.values()):
        notes.append(Note("pseudocount", value=log_ratio.pseudocount))
    if len(rare := [name for name in parts if zeros[name] > _MANY_ZEROS]) > 1:
        notes.append(Note("rare parts", rare))
    return log_ratio


def _pace(table: Table, time: str | None, roles: Roles) -> TimeStep:
    """Without lags, only a season counts steps. The model finds those of dates by itself."""
    if time is None or not roles.seasonal or (times := read_times(table, time)).dtype.kind == "M":
        return TimeStep()
    return find_step(times.unique().sort_values())


def _choose_step(table: Table, time: str | None, subject: str | None, notes: list[str]) -> TimeStep:
    if time is None:
        notes.append(Note("no time column"))
        return TimeStep()
    require_distinct_times(table, time, subject)
    line = timeline(read_subjects(table, subject), read_times(table, time), step=None)
    if line.step.unit in ("row", "uneven"):
        notes.append(Note("uneven times", [time]))
    if len(rows := line.after_gaps()):
        notes.append(Note("gaps in time column", [time], count=len(rows), row=table.rows[rows[0]]))
    return line.step


def _past_first_lags(table: Table, data: Rows, recipe: Recipe, notes: list[str]) -> Rows:
    steps = np.asarray(data.steps)
    if recipe.subject is not None and not steps.any():
        raise table.error(recipe.subject, "has one row for each subject; leave out --subject")
    if steps.max() < recipe.lags:
        raise ValueError(
            f"{table.source}: no subject has more than {recipe.lags} rows; lower --lags"
        )
    if recipe.lags:
        notes.append(Note("first rows", lags=recipe.lags, subjects=recipe.subject is not None))
    return data.take(steps >= recipe.lags)


def _with_exog(table: Table, data: Rows, notes: list[str]) -> Rows:
    unknown = data.covariates.isna()
    if (incomplete := unknown.any(axis=1)).any():
        names = list(unknown.columns[unknown.any()])
        if incomplete.mean() > 0.5:
            raise ValueError(
                f"{table.source}: most rows lack a value of the exogenous {quote_some(names)}; "
                "fill those cells in, or leave the column out"
            )
        count, first = incomplete.sum(), incomplete.idxmax()
        notes.append(Note("rows without exog", names, count=count, row=first))
    return data.take(~incomplete.to_numpy())


def _weighted(table: Table, data: Rows, name: str, notes: list[str]) -> Rows:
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
        notes.append(Note("rows without weight", [name], count=unused.sum(), row=unused.idxmax()))
    return replace(data, weights=weights).take(~unused.to_numpy())


def _groups(texts: Sequence[str], variables: Sequence[str]) -> dict[str, str]:
    groups: dict[str, str] = {}
    for group, _, members in (text.partition("=") for text in texts):
        names = select_names(split_commas(members), variables, "--group: the model")
        groups |= dict.fromkeys(names, group)
    return groups
