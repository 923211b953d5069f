"""A time that is spread over several columns, such as year, month and day, or day and prompt."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm.tables.cells import fold
from mqgm.tables.columns import FileColumn
from mqgm.tables.marks import read_subjects
from mqgm.tables.table import Table
from mqgm.tables.timeline import repeated_times

_CALENDAR = ("year", "quarter", "month", "day", "hour", "minute", "second")
_OF_DAY = {"hour": "h", "minute": "min", "second": "s"}
_PLACE = 1000  # the second prompt of day 3 is the time 3002, so that no lag crosses the night


def joined_name(parts: Sequence[str]) -> str:
    return " + ".join(parts)


def with_joined_time(table: Table, parts: Sequence[str]) -> Table:
    """With one more column, of dates if the names of the ``parts`` allow it, or else of numbers."""
    name, roles = joined_name(parts), {fold(part): part for part in parts}
    days = [part for part in parts if table.columns[part].kind == "date"]
    rest = {role: part for role, part in roles.items() if part not in days}
    if len(days) == 1 and rest.keys() <= _OF_DAY.keys():
        column = _dates(pd.DatetimeIndex(table.times(days[0])), table, rest)
    elif "year" in roles and roles.keys() <= set(_CALENDAR):
        column = _dates(_days(table, roles), table, roles)
    else:
        values = _counted(table, parts)
        column = FileColumn(["" if np.isnan(x) else x for x in values.tolist()], "number", values)
    marked = {part: replace(table.columns[part], joined_to=name) for part in parts}
    return replace(table, columns=table.columns | marked | {name: column})


def _days(table: Table, roles: dict[str, str]) -> pd.DatetimeIndex:
    given = pd.DataFrame({role: table.numbers(part) for role, part in roles.items()})
    month = given.get("month", 3 * given.get("quarter", 1) - 2)
    fields = pd.DataFrame({"year": given["year"], "month": month, "day": given.get("day", 1)})
    days = pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
    for row in np.flatnonzero(days.isna() & given.notna().all(axis=1))[:1]:
        raise table.error(joined_name([*roles.values()]), f"is no date in row {table.rows[row]}")
    return days


def _dates(days: pd.DatetimeIndex, table: Table, roles: dict[str, str]) -> FileColumn:
    for role in roles.keys() & _OF_DAY.keys():
        days += pd.to_timedelta(table.numbers(roles[role]), _OF_DAY[role])
    return FileColumn(["" if pd.isna(time) else time.isoformat() for time in days], "date")


def _counted(table: Table, parts: Sequence[str]) -> np.ndarray:
    """The first part counts most. Dates count as days."""
    values = np.zeros(len(table.rows))
    for part in parts:
        own = table.times(part) if table.columns[part].kind == "date" else table.numbers(part)
        if isinstance(own, pd.DatetimeIndex):
            own = (own - pd.Timestamp(0)) / pd.Timedelta(days=1)
        if part != parts[0] and ((own < 0) | (own >= _PLACE)).any():
            raise table.error(part, f"must lie from 0 to {_PLACE - 1} to be a later part of --time")
        values = values * _PLACE + np.asarray(own)
    return values


def evident_parts(table: Table, taken: Collection[str | None], subject: str | None) -> list[str]:
    """The columns that are named like the parts of a date, if they give each row its own."""
    named = {fold(name): name for name in table.columns if name not in taken}
    parts = [named[role] for role in _CALENDAR if role in named]
    if len(parts) < 2 or "year" not in named:
        return []
    try:
        times = with_joined_time(table, parts).times(joined_name(parts))
        return [] if repeated_times(read_subjects(table, subject), times).any() else parts
    except ValueError:
        return []  # they stay variables, and --time would name the fault
