"""What a column is taken for when the user gives it no role: a variable, the time, or neither."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm.notes import Note
from mqgm.tables.categories import has_categories
from mqgm.tables.cells import fold
from mqgm.tables.marks import read_subjects, read_times
from mqgm.tables.table import Table
from mqgm.tables.timeline import repeated_times

_IDENTIFIER = re.compile(r"(?i:(.*[ _.])?(id|index|rownames|seqn))|.*[a-z]I[dD]")
# These also name measurements, as in "lipid" or "Reynolds number", so their values must agree.
_MAYBE_IDENTIFIER = re.compile(
    r".*(id|key|code|num|number|serial|seq|sequence|record|respondent|participant|subject|patient"
    r"|person|case|#)|(.*[ _.])?(no|nr|row|obs)\.?|(case|serial|seq|rec|emp|subj)no|id[ _.].*"
)
_FEWEST_IN_SEQUENCE = 8  # rows; fewer may well rise by chance
_TIME = re.compile(r"date|time|datetime|timestamp")
_OCCASION = re.compile(r"day|week|month|year|wave|visit|period|occasion|session")


def evident_time(table: Table, taken: Collection[str | None], subject: str | None) -> str | None:
    """The first column of times that is in order, within each subject if there are subjects."""
    for name, column in table.columns.items():
        is_named = _TIME.fullmatch(fold(name)) or (subject and _OCCASION.fullmatch(fold(name)))
        is_time = column.kind == "date" or (column.kind == "number" and is_named)
        if not is_time or name in taken or column.joined_to:
            continue
        try:
            times, subjects = read_times(table, name), read_subjects(table, subject)
        except ValueError:
            continue  # it is left out with a note, and --time would name the fault
        moves = pd.Series(times).rank().groupby(subjects).diff().dropna().to_numpy()
        in_order = (moves >= 0).all() or (moves <= 0).all()
        # Repeated numbers under the name "time" are more likely sorted durations.
        if in_order and (moves.any() if column.kind == "date" else moves.all()):
            return name
    return None


def evident_subject(table: Table, time: str, candidates: Iterable[str]) -> str | None:
    """If times repeat, the first of the ``candidates`` within whose categories they do not."""
    times = read_times(table, time)

    def repeats(subject: str | None) -> bool:
        return bool(repeated_times(read_subjects(table, subject), times).any())

    complete = (name for name in candidates if all(table.labels(name)))
    return next((name for name in complete if not repeats(name)), None) if repeats(None) else None


def usable_columns(table: Table, taken: Collection[str | None]) -> tuple[set[str], list[Note]]:
    """The columns of measurements, and notes that name each of the others."""
    usable, notes, left_out = set(), [], defaultdict(list)
    for name, column in table.columns.items():
        if name in taken or column.joined_to:
            continue
        if column.kind == "text":
            why, few = f" ({column.remark})" if column.remark else "", has_categories(table, name)
            notes.append(Note("left out text", [name], why=why, categories=few))
        elif column.kind == "date":
            ambiguous = _reads(replace(table, date_order="dmy"), name) and not _reads(table, name)
            left_out["left out ambiguous dates" if ambiguous else "left out dates"].append(name)
        elif column.kind == "empty":
            left_out["left out empty"].append(name)
        elif name in table.row_labels or _identifies_rows(table, name):
            left_out["left out identifiers"].append(name)
        else:
            usable.add(name)
    return usable, [*notes, *(Note(kind, names) for kind, names in left_out.items())]


def _reads(table: Table, dates: str) -> bool:
    try:
        table.times(dates)
    except ValueError:
        return False
    return True


def _identifies_rows(table: Table, name: str) -> bool:
    values = table.columns[name].values
    if values is None or not (values == np.rint(values)).all():
        return False
    is_first = name == next(iter(table.columns))
    is_unique = len(np.unique(values)) == len(values)
    if _IDENTIFIER.fullmatch(name) or (is_first and table.unnamed == {name}):
        return is_unique or fold(name).endswith(("id", "seqn"))
    if len(values) < _FEWEST_IN_SEQUENCE or not is_unique:
        return False
    steps = np.diff(values)
    if _MAYBE_IDENTIFIER.fullmatch(fold(name)):
        # Distinct measurements scatter; these rise down the file, or nearly fill their range.
        return bool((steps > 0).all() or np.median(np.diff(np.sort(values))) == 1)
    # A first column that mostly counts up by one has only had some of its rows taken out.
    return bool((steps == 1).all() or (is_first and (steps > 0).all() and np.median(steps) == 1))
