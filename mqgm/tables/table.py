"""A table as read, and its columns by name."""

import difflib
import fnmatch
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm._utils.text import unescape_csv
from mqgm._utils.types import Floats
from mqgm.tables.cells import MISSING, fold, quote, quote_some, read_number, tidy
from mqgm.tables.columns import Column
from mqgm.tables.dates import read_dates
from mqgm.tables.scales import is_declined


@dataclass(frozen=True)
class Table:
    """The columns of a file.

    Attributes
    ----------
    source : the file's name
    columns : by name, in the file's order
    rows : the row of the file that each observation came from
    notes : what was skipped or assumed about the file as a whole
    unnamed : the columns that had no name, and are called by their position
    date_order : "dmy", "mdy", or None to tell from the dates
    warnings : those of the notes that may mean a wrong result
    row_labels : the columns that the file itself marks as labels of rows, such as a pandas index
    """

    source: str
    columns: dict[str, Column]
    rows: list[int]
    notes: tuple[str, ...]
    unnamed: frozenset[str]
    date_order: str | None
    warnings: tuple[str, ...] = ()
    row_labels: frozenset[str] = frozenset()

    def to_frame(self) -> pd.DataFrame:
        """Every column, as floats, dates or text, indexed by its row in the file."""
        readers = {"date": self.times, "text": self.labels}
        columns = {n: readers.get(c.kind, self.numbers)(n) for n, c in self.columns.items()}
        return pd.DataFrame(columns, index=pd.Index(self.rows, name="row"))

    def numbers(self, name: str) -> Floats:
        """A column as floats; missing cells are NaN."""
        column = self.columns[name]
        if column.kind == "empty":
            return np.full(len(self.rows), np.nan)
        if column.values is not None:
            return column.values
        if column.kind == "date":
            raise self.error(name, "holds dates, not numbers; it can be the --time column")
        raise self.error(
            name, column.fault or f"holds text ({column.remark}); it can be a --categorical column"
        )

    def coded(self, name: str, levels: dict[str, float]) -> Floats:
        """A column as floats, with its labels numbered by the ``levels`` of an earlier table."""
        column = self.columns[name]
        if column.kind == "empty" or (column.values is not None and not column.levels):
            return self.numbers(name)
        known = {fold(label): number for label, number in levels.items()}
        labels = self.labels(name)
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

    def labels(self, name: str) -> list[str]:
        """A column as text. Numbers are spelled one way, so that 1.0 is the label 1."""
        column = self.columns[name]
        if column.values is not None and not column.remark:
            return ["" if np.isnan(x) else tidy(x) for x in column.values.tolist()]
        return [unescape_csv(tidy(cell)) for cell in column.cells]

    def times(self, name: str) -> pd.Index:
        """A column as dates, or as numbers that count time."""
        column = self.columns[name]
        if column.kind != "number":
            try:
                return read_dates(column.cells, self.rows, self.date_order)
            except ValueError as error:
                raise self.error(name, str(error)) from None
        labels = self.labels(name)
        for digits, pattern in ((6, "%Y%m"), (8, "%Y%m%d"), (10, "%Y%m%d%H")):
            if all(len(label) == digits and label[:2] in ("19", "20") for label in labels):
                dates = pd.to_datetime(labels, format=pattern, errors="coerce")
                if not dates.hasnans:
                    return dates
        return pd.Index(self.numbers(name))

    def error(self, name: str, problem: str) -> ValueError:
        return ValueError(f"{self.source}: column {quote(name)} {problem}")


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
