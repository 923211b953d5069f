"""Decide what each column holds, and read its numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mqgm._utils.types import Floats
from mqgm.tables.cells import (
    LONG,
    MISSING,
    TRUTH,
    Cell,
    Reading,
    fold,
    has_status,
    kind_of,
    quote,
    read_limit,
    read_number,
    tidy,
)
from mqgm.tables.grid import Stored

_EITHER_MARK = re.compile(r"\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*")  # 1.234 may be over a thousand
_WHOLE = re.compile(r"\s*\+?(-?\d+(?:[, '’.]\d{3})*)(?:[.,]00?)?\s*")
_GAP_WITH_STATUS = re.compile(r": [a-z@]{1,3}")
_ALSO_UNITS = frozenset({"d", "s", "ns", "ps", "fs", "in"})
_SAMPLE = 500


@dataclass(frozen=True)
class FileColumn:
    """One column. A fault stops only the work that needs this column."""

    cells: Sequence[Cell]
    kind: Literal["number", "date", "text", "empty"]
    values: Floats | None = None  # for numbers with no fault
    fault: str = ""
    cure: str = ""  # for the fault
    remark: str = ""  # what was assumed, or why the column is not numbers
    levels: dict[str, float] = field(default_factory=dict)  # the number of each label, rising
    joined_to: str = ""  # for times of day, the column of dates that now includes them
    gaps: frozenset[str] = frozenset()  # the user's spellings of a missing value, folded
    stored: Stored | None = None
    limit: str = ""  # the first cell like <0.8, if any was read as a number
    status: str = ""  # the first cell like 12.3 p, likewise
    digits: list[str] | None = None  # of whole numbers, if some are too long for a float

    @property
    def is_literal(self) -> bool:
        """Whether Null and NA are labels, as in text from a file that has empty cells for gaps."""
        return self.stored == "text" and self.kind == "text"


def decimal_marks(columns: Sequence[Sequence[Cell]]) -> set[str]:
    """The decimal marks that the table's numbers prove to be in use."""
    marks = set()
    for cells in columns[:_SAMPLE]:
        readings = [read_number(cell) for cell in cells[:50]]
        if readings.count(None) <= len(readings) / 2:
            marks |= {mark for reading in readings if reading and (mark := _proven_mark(reading))}
    return marks


def _proven_mark(reading: Reading) -> str | None:
    return "." if reading.comma is None else "," if reading.point is None else None


def read_column(
    cells: Sequence[Cell], rows: list[int], decimal: str | None, marks: set[str], gaps: set[str]
) -> FileColumn:
    """Read ``cells``, which are in the file's ``rows``.

    ``decimal`` is the user's decimal mark, ``marks`` are those seen in the table, and ``gaps`` are
    the user's spellings of a missing value, folded.
    """
    values = _plain_numbers(cells, decimal, marks, MISSING | gaps)
    column = (
        _read_carefully(cells, rows, decimal, marks, MISSING | gaps)
        if values is None
        else FileColumn(cells, "number", values)
    )
    column = replace(column, gaps=frozenset(gaps))
    if column.values is None:
        return column
    codes = [code.point or code.comma or 0.0 for gap in gaps if (code := read_number(gap))]
    column.values[np.isin(column.values, codes)] = np.nan
    if np.isnan(column.values).all():
        return replace(column, kind="empty", values=None)
    digits = _long_digits(cells, column.values)
    if digits and len(set(digits) - {""}) > len(np.unique(column.values[~np.isnan(column.values)])):
        remark = "whole numbers too long to tell apart as measurements"
        return replace(column, kind="text", remark=remark, digits=digits)
    return replace(column, digits=digits)


def _long_digits(cells: Sequence[Cell], values: Floats) -> list[str] | None:
    """Each cell's exact digits, if all are whole numbers and a float would round some."""
    if not (np.abs(values) >= LONG).any() or np.isinf(values).any():
        return None
    digits = []
    for cell, x in zip(cells, values.tolist(), strict=True):
        if np.isnan(x) or (abs(x) < LONG and x.is_integer()):
            digits.append("" if np.isnan(x) else tidy(x))
        elif isinstance(cell, str) and (match := _WHOLE.fullmatch(cell)):
            digits.append(str(int(re.sub(r"[^-\d]", "", match[1]))))
            if float(digits[-1]) != x:  # its last three digits were a fraction
                return None
        else:
            return None
    return digits


def _plain_numbers(
    cells: Sequence[Cell], decimal: str | None, marks: set[str], gaps: frozenset[str]
) -> Floats | None:
    """The fast path, for numbers as a program writes them."""
    text = [cell for cell in cells if isinstance(cell, str)]
    if not text:
        return np.array(cells, dtype=float)
    joined = "\n".join(text)
    if "_" in joined:  # Python would read 2020_01 as a number
        return None
    if "." in joined and decimal != ".":
        pointed = (cell for cell in text if "." in cell and fold(cell) not in gaps)
        proven = any(not _EITHER_MARK.fullmatch(cell) for cell in pointed)
        if decimal == "," or ("," in marks and not proven):
            return None
    elif "," in joined and (decimal == "," or (not decimal and marks == {","})):
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    values = []
    for cell in cells:
        try:
            values.append(np.nan if cell == "" else float(cell))
        except ValueError:
            if fold(cell) not in gaps:
                return None
            values.append(np.nan)
    return np.array(values)


def _read_carefully(
    cells: Sequence[Cell],
    rows: list[int],
    decimal: str | None,
    marks: set[str],
    gaps: frozenset[str],
) -> FileColumn:
    def where(cell: Cell) -> str:
        return f"{quote(cell)} in row {rows[cells.index(cell)]}"

    counts = Counter(cells)
    present = [
        cell
        for cell in counts
        if (text := fold(cell)) not in gaps and not _GAP_WITH_STATUS.fullmatch(text)
    ]
    if not present:
        return FileColumn(cells, "empty")
    sample = present[:_SAMPLE]
    if sum(kind_of(cell) == "date" for cell in sample) > len(sample) / 2:
        return FileColumn(cells, "date")

    if all(fold(cell) in TRUTH for cell in present):
        truths = {cell: TRUTH[fold(cell)] for cell in present}
        remark = "yes and true were read as 1, no and false as 0"
        return FileColumn(
            cells, "number", np.array([*map(truths.get, cells)], float), remark=remark
        )

    readings = {cell: reading for cell in present if (reading := read_number(cell))}
    lettered, limits = _without_status(readings), _limits(present)
    readings = limits if len(limits) == len(present) else readings | lettered
    if not readings:
        first = next(cell for cell in present if fold(cell) not in TRUTH)
        return FileColumn(cells, "text", remark=where(first))
    units: Counter[str] = Counter()
    for cell, reading in readings.items():
        units[reading.unit] += counts[cell]
    unit = units.most_common(1)[0][0]
    readings |= {cell: replace(r, unit=r.unit or unit) for cell, r in limits.items()}
    strays = [cell for cell in present if cell not in readings or readings[cell].unit != unit]
    if strays:
        share = units[unit] / sum(counts[cell] for cell in present)
        few_words = len(strays) <= 2 and len(present) - len(strays) >= 5  # such as "trace"
        if share < 0.5 and not few_words:
            return FileColumn(cells, "text", remark=where(strays[0]))
        others = sum(counts[cell] for cell in strays) - 1
        return FileColumn(
            cells,
            "number",
            fault=f"has {where(strays[0])}{f' (and {others} more)' if others else ''} among its "
            f"numbers{f' in {unit}' if unit else ''}",
            cure="correct it, declare it with --missing, or leave the column out with --exclude",
        )

    proofs = {mark: cell for cell in reversed(present) if (mark := _proven_mark(readings[cell]))}
    possible = {decimal} if decimal else set(proofs) or marks
    if wrong := [cell for mark, cell in proofs.items() if possible != {mark}]:
        found = " and ".join(map(where, wrong))
        cause = f"--decimal is '{decimal}'" if decimal else "one column needs one decimal mark"
        return FileColumn(cells, "number", fault=f"has {found}, but {cause}")
    two_ways = [cell for cell, reading in readings.items() if reading.point != reading.comma]
    if not possible and not any("," in str(cell) for cell in two_ways):
        possible = {"."}
    if two_ways and len(possible) != 1:
        reading = readings[two_ways[0]]
        return FileColumn(
            cells,
            "number",
            fault=f"has {where(two_ways[0])}, which may be {reading.point:g} or {reading.comma:g}",
            cure="give --decimal . or --decimal ,",
        )
    value = {cell: r.comma if possible == {","} else r.point for cell, r in readings.items()}
    remark = f"the unit '{unit}' was taken off the numbers" if unit else ""
    values = np.array([value.get(cell) for cell in cells], dtype=float)
    limit, status = (tidy(next(iter(found), "")) for found in (limits, lettered))
    return FileColumn(cells, "number", values, remark=remark, limit=limit, status=status)


def _without_status(readings: dict[Cell, Reading]) -> dict[Cell, Reading]:
    """The numbers that have status letters. Letters that every number has are a unit."""
    units = {reading.unit for reading in readings.values()}
    if len(units) < 2 or ("" not in units and units & _ALSO_UNITS):
        return {}
    return {cell: replace(r, unit="") for cell, r in readings.items() if has_status(cell)}


def _limits(present: list[Cell]) -> dict[Cell, Reading]:
    """The cells like <0.8 and >500, unless they are classes that meet, as <=50 and >50 do."""
    limits = {cell: reading for cell in present if (reading := read_limit(cell))}
    sizes = {tidy(cell): r.point or r.comma or 0.0 for cell, r in limits.items()}
    lower = {size for text, size in sizes.items() if text[0] in "<≤"}
    return {} if any(text[0] in ">≥" and x in lower for text, x in sizes.items()) else limits
