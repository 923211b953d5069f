"""Find the times that no single cell shows to be one: 20240131, 18.00.00, a date and its hour."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.tables.cells import MISSING, Cell, fold, kind_of, quote, tidy
from mqgm.tables.columns import FileColumn
from mqgm.tables.dates import compact_dates
from mqgm.tables.notes import Caution

_DATE_NAME = re.compile(r"(.*[ _.])?(date|datum|day|month|period|yyyymm(dd)?)")
_DATE_WORD = re.compile(r"(?i:(?<![a-z])(date|datum|dob|timestamp))|[a-z]Date|(?i:birthdate)")
_CLOCK_NAME = re.compile(r"(.*[ _.])?(time|hour|clock|zeit|uhrzeit|heure|hora|ora|tijd)\b.*")
_CLOCK = re.compile(r"([01]?\d|2[0-4]):[0-5]\d(:[0-5]\d([.,]\d+)?)?( ?[ap]m)?")
_DOTTED = re.compile(r"([01]?\d|2[0-4])\.([0-5]\d)(\.[0-5]\d)?")
_MIDNIGHT = re.compile(r"[ t]00:00(:00)?$")
_SERIAL_ORIGIN, _SERIALS = pd.Timestamp("1899-12-30"), (10_000, 60_000)  # from 1927 to 2064
_DAY = 86_400


def find_stamps(
    columns: dict[str, FileColumn], unnamed: frozenset[str], notes: list[str]
) -> dict[str, FileColumn]:
    """The columns, with compact dates and dotted times respelled, and times of day joined."""
    columns = dict(columns)
    for j, (name, column) in enumerate(columns.items()):
        if column.kind == "date" and _has_dotted_times(column):
            columns[name] = _with_colons(column)
        elif column.kind == "number" and column.values is not None:
            dated = j == 0 if name in unnamed else _DATE_NAME.fullmatch(fold(name))
            if dated and (dates := compact_dates(column.values)) is not None:
                cells = [str(date) for date in dates]
                columns[name] = replace(column, cells=cells, kind="date")
                notes.append(
                    f"The numbers in {quote(name)} were read as dates: {column.values[0]:.0f} is "
                    f"{cells[0].removesuffix(' 00:00:00')}."
                )
            elif dated or _DATE_WORD.search(name):
                _note_if_serial(name, column.values[~np.isnan(column.values)], notes)

    names = list(columns)
    days = [name for name in names if _holds_days(columns[name])]
    for j, name in enumerate(names):
        beside = [day for day in names[max(j - 1, 0) : j + 2] if day in days]
        if not days or name in days or not (beside or len(days) == 1):
            continue
        day = (beside or days)[0]
        if clock := _as_clock(name, columns[name], columns[day], beside=bool(beside)):
            columns[day] = FileColumn(_joined(columns[day], clock), "date")
            columns[name] = replace(clock, joined_to=day)
            days.remove(day)
            notes.append(f"The times of day in {quote(name)} were joined to {quote(day)}.")
    return columns


def _note_if_serial(name: str, values: Floats, notes: list[str]) -> None:
    if values.min() > 0 and np.median(values) >= _SERIALS[0] and values.max() <= _SERIALS[1]:
        day = _SERIAL_ORIGIN + pd.Timedelta(days=values[0])
        notes.append(
            Caution(
                f"{quote(name)} was read as numbers, but they may be Excel's serial dates: "
                f"{tidy(values[0])} would be {day:%Y-%m-%d}. If so, format them as dates and "
                "save the file again, or give the column as --time or --exclude."
            )
        )


def _texts(column: FileColumn) -> Iterator[str]:
    return (text for text in map(fold, set(column.cells)) if text not in MISSING)


def _has_dotted_times(column: FileColumn) -> bool:
    """Whether every cell can be a time like 18.00.00, and most cannot be a date like 18.03.04."""
    if not any(_DOTTED.fullmatch(fold(cell)) for cell in column.cells[:50]):
        return False
    matches = [_DOTTED.fullmatch(text) for text in _texts(column)]
    no_dates = [m for m in matches if m and not (int(m[1]) and 1 <= int(m[2]) <= 12)]
    return all(matches) and len(no_dates) > len(matches) / 2


def _with_colons(column: FileColumn) -> FileColumn:
    cells = [
        text.replace(".", ":") if text not in MISSING else "" for text in map(fold, column.cells)
    ]
    return FileColumn(cells, "date")


def _holds_days(column: FileColumn) -> bool:
    if column.kind != "date":
        return False
    texts = (_MIDNIGHT.sub("", text) for text in _texts(column))
    return all(":" not in text and re.search(r"\w\W+\w+\W+\d+$", text) for text in texts)


def _as_clock(
    name: str, column: FileColumn, days: FileColumn, *, beside: bool
) -> FileColumn | None:
    """The column as times of day, if it gives the times of ``days``."""
    named = _CLOCK_NAME.fullmatch(fold(name))
    if column.stored == "time" and (seconds := column.values) is not None:
        if ((seconds < 0) | (seconds >= _DAY)).any():
            return None
        times = pd.to_datetime(seconds, unit="s").round("us")
        column = FileColumn(["" if time is pd.NaT else str(time.time()) for time in times], "date")
    if column.kind != "date" and not (named and beside and column.kind == "number"):
        return None
    repeat = len(set(days.cells)) < len(days.cells)
    if column.kind == "number":
        # 18.30 is more often a number, unless it is what puts each day's rows in order.
        dotted = all(isinstance(cell, str) and _DOTTED.fullmatch(cell) for cell in column.cells)
        by_day = pd.Series(column.values, dtype=float).groupby(pd.Series(days.cells))
        if not (dotted and repeat and (by_day.diff().dropna() > 0).all()):
            return None
        if any(int(str(cell)[-2:]) % 5 for cell in column.cells):
            return None
        column = _with_colons(column)
    if not all(map(_CLOCK.fullmatch, _texts(column))):
        return None
    whole = all(kind_of(cell) != "missing" for cell in set(column.cells))
    return column if (repeat and (beside or named)) or (named and whole) else None


def _joined(days: FileColumn, clock: FileColumn) -> list[Cell]:
    return [
        "" if day in MISSING or time in MISSING else f"{_MIDNIGHT.sub('', day)} {time}"
        for day, time in zip(map(fold, days.cells), map(fold, clock.cells), strict=True)
    ]
