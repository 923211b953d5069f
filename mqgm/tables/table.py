"""A table as read, and its columns by name."""

import difflib
import fnmatch
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from mqgm._utils.text import unescape_csv
from mqgm._utils.types import Bools, Floats
from mqgm.tables.cells import MISSING, fold, quote, quote_some, read_number, tidy
from mqgm.tables.columns import FileColumn
from mqgm.tables.dates import compact_dates, read_dates
from mqgm.tables.scales import is_declined

GAPS_IN_TEXT = MISSING - {"none", "nil", "missing", "-", "--", ":"}  # these may be labels
_MOST_FAULTS = 20  # that one message spells out
_INITIALS = re.compile(r"[A-Z]{2}")


@dataclass(frozen=True)
class Table:
    """The columns of a file, as `read_table` returns them.

    Attributes
    ----------
    source : str
        The file's name.
    columns : dict
        The columns by name, in the file's order.
    rows : list of int
        The row of the file that each observation came from.
    notes : tuple of str
        What was skipped or assumed about the file as a whole.
    unnamed : frozenset of str
        The columns that had no name, and are called by their position.
    date_order : {"dmy", "mdy"} or None
        None means that the dates themselves decide.
    warnings : tuple of str
        Those of the notes that may mean a wrong result.
    row_labels : frozenset of str
        The columns that the file itself marks as labels of rows, such as a pandas index.

    Examples
    --------
    >>> from pathlib import Path
    >>> from mqgm.tables import read_table
    >>> _ = Path("air.csv").write_text("ozone,wind\\n41,7.4\\n36,8.0\\n")
    >>> table = read_table("air.csv")
    >>> list(table.columns), table.rows
    (['ozone', 'wind'], [2, 3])
    """

    source: str
    columns: dict[str, FileColumn]
    rows: list[int]
    notes: tuple[str, ...]
    unnamed: frozenset[str]
    date_order: str | None
    warnings: tuple[str, ...] = ()
    row_labels: frozenset[str] = frozenset()

    def to_frame(self) -> pd.DataFrame:
        """Every column, as floats, dates or text, indexed by its row in the file.

        A column that cannot be read as numbers or dates comes as text, and a warning says why.
        Whole numbers that a float would round come as integers.
        """
        readers = {"date": self.times, "text": self.labels}
        columns: dict[str, Any] = {}
        for name, column in self.columns.items():
            if column.digits:
                exact = [int(text) if text else None for text in column.digits]
                fits = all(x is not None and abs(x) < 2**63 for x in exact)
                columns[name] = np.array(exact, np.int64 if fits else object)
                continue
            try:
                columns[name] = readers.get(column.kind, self.numbers)(name)
            except ValueError as error:
                warn(f"{error}. It is given as text.", stacklevel=2)
                columns[name] = self.labels(name)
        return pd.DataFrame(columns, index=pd.Index(self.rows, name="row"))

    def numbers(self, name: str) -> Floats:
        """A column as floats; missing cells are NaN."""
        column = self.columns[name]
        self.require_numbers([name])
        return np.full(len(self.rows), np.nan) if column.values is None else column.values

    def require_numbers(self, names: Iterable[str], *, finite: bool = False) -> None:
        """One error for all of these columns that are not numbers, so that one run finds them."""
        faults = [(name, *found) for name in names if (found := self._fault(name, finite))]
        by_cure = defaultdict(list)
        for name, fault, cure in faults[:_MOST_FAULTS]:
            by_cure[cure].append(f"column {quote(name)} {fault}")
        parts = [f"{', and '.join(found)}{cure and f'; {cure}'}" for cure, found in by_cure.items()]
        if rest := [name for name, *_ in faults[_MOST_FAULTS:]]:
            parts.append(f"{quote_some(rest, 50)} cannot be read as numbers")
        if parts:
            raise ValueError(f"{self.source}: {'. Also, '.join(parts)}")

    def _fault(self, name: str, finite: bool) -> tuple[str, str] | None:
        column = self.columns[name]
        if column.values is not None:
            if not (finite and (infinite := np.isinf(column.values)).any()):
                return None
            cure = "correct it, or treat such cells as missing with --missing inf --missing=-inf"
            return f"is infinite in row {self.rows[int(infinite.argmax())]}", cure
        return {
            "number": (column.fault, column.cure),
            "date": ("holds dates, not numbers", "it can be the --time column"),
            "text": (f"holds text ({column.remark})", "it can be a --categorical column"),
        }.get(column.kind)

    def coded(self, name: str, levels: dict[str, float]) -> Floats:
        """A column as floats, with its labels numbered by the ``levels`` of an earlier table."""
        column = self.columns[name]
        if column.values is not None and not column.levels:
            return column.values
        known = {fold(label): number for label, number in levels.items()}
        labels = self.labels(name, keep=levels)
        if column.kind == "empty":  # "None" alone looks like a gap
            return np.array([known.get(fold(label), np.nan) for label in labels])
        numbers = {label: known.get(fold(label), np.nan) for label in set(labels)}
        for label, row in zip(labels, self.rows, strict=True):
            if np.isnan(numbers[label]) and fold(label) not in MISSING and not is_declined(label):
                reading = read_number(label)
                if reading is None or reading.point is None or reading.unit:
                    raise self.error(
                        name,
                        f"has {quote(label)} in row {row}, but the model knows only the answers "
                        f"{quote_some(list(levels))}",
                    )
                numbers[label] = reading.point
        return np.array([numbers[label] for label in labels])

    def labels(self, name: str, keep: Collection[str] = ()) -> list[str]:
        """A column as text, with "" for a missing cell unless ``keep`` has its spelling.

        Numbers are spelled one way, so that 1.0 is the label 1.
        """
        column = self.columns[name]
        if column.digits:
            return column.digits
        if column.values is not None and not (column.remark or column.levels or column.limit):
            return ["" if np.isnan(x) else tidy(x) for x in column.values.tolist()]
        labels = {cell: unescape_csv(tidy(cell)) for cell in set(column.cells)}
        gaps = frozenset() if column.is_literal else GAPS_IN_TEXT
        if sum(bool(_INITIALS.fullmatch(label)) for label in labels.values()) > 2:
            gaps -= {"na"}  # among EU, AS and SA, it is North America
        gaps = (gaps | column.gaps) - {fold(label) for label in [*keep, *column.levels]}
        labels = {cell: "" if fold(label) in gaps else label for cell, label in labels.items()}
        return [labels[cell] for cell in column.cells]

    def times(self, name: str) -> pd.Index:
        """A column as dates, or as numbers that count time."""
        column = self.columns[name]
        if column.kind == "number" or column.digits:
            dates = compact_dates(self.numbers(name))
            return pd.Index(self.numbers(name)) if dates is None else dates
        try:
            return read_dates(column.cells, self.rows, self.date_order)
        except ValueError as error:
            raise self.error(name, str(error)) from None

    def error(self, name: str, problem: str) -> ValueError:
        return ValueError(f"{self.source}: column {quote(name)} {problem}")


def without_rows(table: Table, dropped: Bools) -> Table:
    if not dropped.any():
        return table
    kept = np.flatnonzero(~dropped).tolist()

    def part(column: FileColumn) -> FileColumn:
        return replace(
            column,
            cells=[column.cells[i] for i in kept],
            values=None if column.values is None else column.values[kept],
            digits=column.digits and [column.digits[i] for i in kept],
        )

    columns = {name: part(column) for name, column in table.columns.items()}
    return replace(table, columns=columns, rows=[table.rows[i] for i in kept])


def find_name(name: str, names: Iterable[str]) -> str | None:
    """``name`` among ``names``, or the only one that differs from it in case and spacing alone."""
    if name in (names := list(names)):
        return name
    alike = [other for other in names if _key(other) == _key(name)]
    return alike[0] if len(alike) == 1 else None


def require_name(name: str, names: Iterable[str], owner: str) -> str:
    """Like ``find_name``, with an error that says what ``owner`` has instead."""
    found = find_name(name, names := list(names))
    if found is not None:
        return found
    close = difflib.get_close_matches(name, names, n=1)
    hint = f"did you mean {quote(close[0])}?" if close else f"it has {quote_some(names)}"
    if "," in name and not close:
        hint += " (separate names with spaces)"
    raise ValueError(f"{owner} has no column {quote(name)}; {hint}")


def select_names(patterns: Iterable[str], names: Iterable[str], owner: str) -> list[str]:
    """The names that ``patterns`` ask for. Each is a name, or else a pattern like ``gene_*``."""
    names = list(names)
    chosen: list[str] = []
    for pattern in patterns:
        matches = [] if pattern in names else fnmatch.filter(names, pattern.replace("[", "[[]"))
        chosen += matches or [require_name(pattern, names, owner)]
    return list(dict.fromkeys(chosen))


def _key(name: str) -> str:
    return re.sub(r"[ _]+", " ", fold(name))
