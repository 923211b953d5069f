"""Find the header and the data among titles, units, totals and blank rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from mqgm.tables.cells import Cell, Kind, fold, kind_of, quote, read_number, tidy

_SEARCHED_ROWS, _SEARCHED_COLUMNS = 200, 60
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|median):?")
_UNIT = re.compile(r"[(\[].*[)\]]|[%$€£-]|units?|[kmcμn]?[gmlsvw](/\w+)?|°.?|min|h|pa|usd|eur")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Body:
    """A rectangle of cells. ``names`` is None for a table with no header."""

    names: Sequence[Cell] | None
    columns: Sequence[Sequence[Cell]]
    row_numbers: list[int]


def find_body(rows: list[Row], header_row: int | None, notes: list[str]) -> Body:
    """Split ``rows`` into names and columns, with a note for each row that is passed over."""
    rows = [row for row in rows if any(map(_is_filled, row.cells))]
    if not rows:
        raise ValueError("it is empty")
    kinds = _value_columns(rows)
    if header_row is None:
        at = _find_header(rows, kinds)
    elif header_row == 0:
        at = None
    else:
        at = next((i for i, row in enumerate(rows) if row.number == header_row), None)
        if at is None:
            raise ValueError(f"--header-row {header_row} names an empty row")

    header = None if at is None else rows[at]
    start = 0 if at is None else at + 1
    if header is None and header_row is None:
        while start < len(rows) - 1 and _is_remark(rows[start], kinds):
            start += 1
        notes.append(
            f"Row {rows[start].number} looks like data, so the columns are named by position. "
            f"If it holds the names, give --header-row {rows[start].number}."
        )
    _note_skipped(rows[: start if at is None else at], "above the table", notes)

    data = rows[start:]
    if header is not None:
        if len(data) > 1 and _count(data[0], kinds).values == 0 < _count(data[0], kinds).words:
            _note_skipped([data.pop(0)], "of units or labels below the header", notes)
        _note_skipped([r for r in data if r.cells == header.cells], "repeating the header", notes)
        data = [row for row in data if row.cells != header.cells]
    footer: list[Row] = []
    while len(data) > 1 and (_is_remark(data[-1], kinds) or _is_summary(data, kinds)):
        footer.insert(0, data.pop())
    _note_skipped(footer, "of totals or remarks below the data", notes)
    if not data:
        raise ValueError("it has no rows of data below its header")
    return _rectangle(header, data, notes)


class _Count(NamedTuple):
    values: int
    words: int


def _is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _value_columns(rows: list[Row]) -> dict[int, Kind]:
    """The columns that mostly hold numbers or dates, judged below any title lines."""
    sample = rows[:_SEARCHED_ROWS]
    tallies: dict[int, Counter[Kind]] = {}
    for row in sample[len(sample) // 2 :]:
        for j, cell in enumerate(row.cells[:_SEARCHED_COLUMNS]):
            if (kind := kind_of(cell)) != "missing":
                tallies.setdefault(j, Counter())[kind] += 1
    usual = {j: tally.most_common(1)[0][0] for j, tally in tallies.items()}
    return {j: kind for j, kind in usual.items() if kind != "word"}


def _count(row: Row, kinds: dict[int, Kind]) -> _Count:
    """How many of the row's cells are like the values below them, and how many are not."""
    found = [(kind_of(row.cells[j]), kind) for j, kind in kinds.items() if j < len(row.cells)]
    values = sum(kind == usual for kind, usual in found)
    return _Count(values, sum(kind != "missing" for kind, _ in found) - values)


def _find_header(rows: list[Row], kinds: dict[int, Kind]) -> int | None:
    if not kinds:
        return 0
    candidates = []
    for i, row in enumerate(rows[:_SEARCHED_ROWS]):
        count = _count(row, kinds)
        if count.words > count.values and not _is_remark(row, kinds):
            candidates.append(i)
        elif count.values > max(count.words, len(kinds) / 2):
            if not candidates and _is_numbered_header(row, rows[i + 1 : i + 20], kinds):
                return i
            break
    if not candidates:
        return None

    def merit(i: int) -> tuple[bool, int, int]:
        labels = [fold(cell) for cell in rows[i].cells if _is_filled(cell)]
        units = sum(bool(_UNIT.fullmatch(label)) for label in labels) > len(labels) / 2
        below_another = i - 1 in candidates and len(rows[i - 1].cells) == len(rows[i].cells)
        return not (units and below_another), len(set(labels)), i

    return max(candidates, key=merit)


def _numbers(row: Row, kinds: dict[int, Kind]) -> list[float | None]:
    columns = [j for j, kind in kinds.items() if kind != "date"]
    readings = [read_number(row.cells[j]) if j < len(row.cells) else None for j in columns]
    return [None if r is None else r.comma if r.point is None else r.point for r in readings]


def _is_numbered_header(row: Row, below: list[Row], kinds: dict[int, Kind]) -> bool:
    """Whether the names are numbers, like years or 0, 1, 2: evenly spaced, unlike the data."""

    def steps(of: Row) -> set[float]:
        numbers = [x for x in _numbers(of, kinds) if x is not None]
        return {round(b - a, 9) for a, b in pairwise(numbers)}

    if len(steps(row)) != 1 or min(steps(row)) <= 0:
        return False
    whole_below = all(x is None or x.is_integer() for r in below for x in _numbers(r, kinds))
    if len(kinds) == 2:
        return _numbers(row, kinds) == [0, 1] and not whole_below
    unlike_below = all(len(steps(other)) > 1 for other in below[:3])
    return unlike_below and (len(kinds) >= 6 or not whole_below)


def _is_remark(row: Row, kinds: dict[int, Kind]) -> bool:
    """A title or a footnote: words in the first cell, and nothing beside them."""
    filled = [j for j, cell in enumerate(row.cells) if _is_filled(cell)]
    if len(kinds) < 2 or len(filled) != 1 or kind_of(row.cells[filled[0]]) != "word":
        return False
    return filled[0] <= min(kinds)


def _is_summary(data: list[Row], kinds: dict[int, Kind]) -> bool:
    """Whether the last row is labelled as a total, or is the sum of the others."""
    if not kinds:
        return False
    for j, cell in enumerate(data[-1].cells[:3]):
        if _SUMMARY.fullmatch(fold(cell)):
            return not any(row.cells[j : j + 1] == [cell] for row in data[:-1])
    if not 5 < len(data) <= 5000:
        return False
    totals = _numbers(data[-1], kinds)[:4]
    few: dict[int, Kind] = dict([(j, kind) for j, kind in kinds.items() if kind != "date"][:4])
    columns = zip(*(_numbers(row, few) for row in data[:-1]), strict=True)
    sums = [
        abs(sum(x or 0.0 for x in column) - total) <= 1e-9 * abs(total) and total not in column
        for total, column in zip(totals, columns, strict=True)
        if total
    ]
    return len(sums) > 1 and all(sums)


def _note_skipped(rows: list[Row], what: str, notes: list[str]) -> None:
    if rows:
        first = quote(" ".join(map(tidy, rows[0].cells[:10])))
        count = "a row" if len(rows) == 1 else f"{len(rows)} rows"
        notes.append(f"Skipped {count} {what} (row {rows[0].number}: {first}).")


def _rectangle(header: Row | None, data: list[Row], notes: list[str]) -> Body:
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    names = None if header is None else header.cells
    if names is not None and usual == len(names) + 1:
        labels = [row.cells[0] for row in data]
        last_filled = any(_is_filled(row.cells[-1]) for row in data if len(row.cells) == usual)
        if last_filled and len(set(labels)) == len(labels) and _are_row_names(labels):
            names = ["", *names]  # R writes no name above its row names
    width = usual if names is None else len(names)
    for row in data:
        if any(map(_is_filled, row.cells[width:])):
            raise ValueError(
                f"row {row.number} has {len(row.cells)} cells where {width} are expected; put "
                "quotes around cells that hold the separator, or give --delimiter or --header-row"
            )
    if short := [row.number for row in data if len(row.cells) < min(width, usual)]:
        notes.append(
            f"{len(short)} row(s) end early, first row {short[0]}; their last cells count as "
            "missing. Check that the file is whole."
        )
    cells = (r.cells if len(r.cells) == width else (r.cells + [""] * width)[:width] for r in data)
    return Body(names, list(zip(*cells, strict=True)), [row.number for row in data])


def _are_row_names(labels: list[Cell]) -> bool:
    return all(tidy(label).isdigit() or kind_of(label) != "number" for label in labels[:200])
