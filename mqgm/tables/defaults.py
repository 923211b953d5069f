"""What a column is taken for when the user gives it no role: a variable, the time, or neither."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from mqgm.tables.categories import has_categories
from mqgm.tables.cells import fold, quote, quote_some
from mqgm.tables.table import Table
from mqgm.tables.timeline import arrange

_IDENTIFIER = re.compile(r"(?i:(.*[ _.])?(id|index|rownames|seqn))|.*[a-z]I[dD]")
# These also name measurements, as in "lipid" or "Reynolds number", so their values must agree.
_MAYBE_IDENTIFIER = re.compile(
    r".*(id|key|code|num|number|serial|seq|sequence|record|respondent|participant|subject|patient"
    r"|person|case|#)|(.*[ _.])?(no|nr|row|obs)\.?|(case|serial|seq|rec|emp|subj)no|id[ _.].*"
)
_FEWEST_IN_SEQUENCE = 8  # rows; fewer may well rise by chance
_TIME = re.compile(r"date|time|datetime|timestamp")
_OCCASION = re.compile(r"day|week|month|year|wave|visit|period|occasion|session")
_CATEGORY_OPTIONS = (
    " To adjust for it, give it as --categorical; to make it a variable, as --nominal or --ordinal."
)


def evident_time(table: Table, taken: Collection[str | None], subject: str | None) -> str | None:
    """The first column of times that is in order, within each subject if there are subjects."""
    for name, column in table.columns.items():
        is_named = _TIME.fullmatch(fold(name)) or (subject and _OCCASION.fullmatch(fold(name)))
        is_time = column.kind == "date" or (column.kind == "number" and is_named)
        if not is_time or name in taken or column.joined_to:
            continue
        try:
            timeline = arrange(table, name, subject)
        except ValueError:
            continue  # it is left out with a note, and --time would name the fault
        as_filed = arrange(table, None, subject)
        ranks = pd.Series(timeline.times).rank()[as_filed.rows].to_numpy()
        moves = np.diff(ranks)[as_filed.continues]
        in_order = (moves >= 0).all() or (moves <= 0).all()
        # Repeated numbers under the name "time" are more likely sorted durations.
        if in_order and (moves.any() if column.kind == "date" else moves.all()):
            return name
    return None


def evident_subject(table: Table, time: str, candidates: Iterable[str]) -> str | None:
    """If times repeat, the first of the ``candidates`` within whose categories they do not."""
    if arrange(table, time, None).repeats.empty:
        return None
    complete = (name for name in candidates if all(table.labels(name)))
    return next((name for name in complete if arrange(table, time, name).repeats.empty), None)


def usable_columns(table: Table, taken: Collection[str | None], notes: list[str]) -> set[str]:
    """The columns of measurements. A note names each of the others."""
    usable = set()
    left_out = defaultdict(list)
    for name, column in table.columns.items():
        if name in taken or column.joined_to:
            continue
        if column.kind == "text":
            why = f" ({column.remark})" if column.remark else ""
            cure = _CATEGORY_OPTIONS if has_categories(table, name) else ""
            notes.append(f"Left out {quote(name)}, which holds text{why}.{cure}")
        elif column.kind == "date":
            left_out[f"dates; --time orders the rows by such a column{_needs(table, name)}"].append(
                name
            )
        elif column.kind == "empty":
            left_out["no values"].append(name)
        elif name in table.row_labels or _identifies_rows(table, name):
            left_out["row numbers or identifiers; --columns can keep one"].append(name)
        else:
            usable.add(name)
    notes += [f"Left out {quote_some(names, 50)}: {why}." for why, names in left_out.items()]
    return usable


def _needs(table: Table, name: str) -> str:
    """What else a column of dates needs before it can be the time."""
    try:
        table.times(name)
    except ValueError as error:
        return ", with --date-order dmy or mdy" if "--date-order" in str(error) else ""
    return ""


def _identifies_rows(table: Table, name: str) -> bool:
    values = table.numbers(name)
    if not (values == np.rint(values)).all():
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
