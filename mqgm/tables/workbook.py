"""From an xlsx, xls, xlsb or ods workbook to rows of cells."""

import io
import zipfile
from typing import Any

from mqgm.tables import limits
from mqgm.tables.cells import Cell, kind_of, quote, quote_some
from mqgm.tables.grid import SEARCHED_ROWS, Row, is_filled, is_title
from mqgm.tables.isolated import read_isolated
from mqgm.tables.notes import Caution, unreadable
from mqgm.tables.sheet_marks import Marks, Place, column_name, place_name, read_marks
from mqgm.tables.unpack import ZIP


def split_workbook(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of ``sheet``, or of the first visible sheet that holds a table of numbers."""
    found = read_isolated("workbook", "read_sheets", content, _suffix(content), sheet)
    sheets = {each["name"]: each for each in found}
    if not sheets:
        raise ValueError("it is a workbook with no sheet of cells")
    if sheet is None:
        visible = [name for name in sheets if sheets[name]["visible"]] or list(sheets)
        sheet = next((name for name in visible if _holds_table(sheets[name])), visible[0])
        if len(sheets) > 1:
            notes.append(f"Read the sheet {quote(sheet)}; --sheet chooses another.")
    elif sheet not in sheets:
        raise ValueError(f"it has no sheet {quote(sheet)}, only {quote_some([*sheets])}")
    limits.check_shape(*sheets[sheet]["shape"])
    grid = sheets[sheet]["rows"]

    with unreadable("workbook"):
        marks = read_marks(content, sheet)
    if marks is None:
        notes.append(
            "This format does not show hidden rows and columns; any that it has were read."
        )
        marks = Marks()
    _note_hidden(grid, marks, notes)
    _note_formulas(marks, notes)
    _fill_merged(grid, sheets[sheet]["merged"] or marks.merged, notes)
    return [Row(number, cells) for number, cells in enumerate(grid, start=1)]


def _suffix(content: bytes) -> str:
    if not content.startswith(ZIP):
        return "xls"
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = {name.lower() for name in archive.namelist()}
    if "content.xml" in names:
        return "ods"
    return "xlsb" if any(name.endswith("workbook.bin") for name in names) else "xlsx"


def _holds_table(sheet: dict[str, Any]) -> bool:
    rows = sheet["rows"][:SEARCHED_ROWS]
    numbers = (sum(kind_of(cell) in ("number", "quantity") for cell in row[:50]) for row in rows)
    too_large = not rows and sheet["shape"][0] > 0
    return too_large or sum(count > 1 for count in numbers) > 1


def _note_hidden(grid: list[list[Cell]], marks: Marks, notes: list[str]) -> None:
    def within(ranges: list[range], size: int) -> list[int]:
        return sorted(
            {k for each in ranges for k in range(max(each.start, 0), min(each.stop, size))}
        )

    rows = [i for i in within(marks.hidden_rows, len(grid)) if any(map(is_filled, grid[i]))]
    if rows:
        notes.append(
            Caution(
                f"The sheet hides or filters out {len(rows):,} row(s), first row {rows[0] + 1}. "
                "They were read like the others; to leave them out, delete them."
            )
        )
    columns = [
        f"{column_name(j)} ({quote(top)})"
        for j in within(marks.hidden_columns, len(grid[0]) if grid else 0)
        if (top := next((row[j] for row in grid if is_filled(row[j])), None)) is not None
    ]
    if columns:
        notes.append(
            Caution(
                f"The sheet hides {len(columns):,} column(s): {', '.join(columns[:6])}"
                f"{' and more' * (len(columns) > 6)}. They were read like the others; to leave "
                "them out, give --exclude."
            )
        )


def _note_formulas(marks: Marks, notes: list[str]) -> None:
    cure = "Open the workbook in a spreadsheet program, recalculate it and save it."
    if empty := [place for place, value in marks.formulas.items() if value is None]:
        notes.append(
            Caution(
                f"{len(empty):,} formula(s) have no stored value, first {place_name(empty[0])}, "
                f"and count as missing. {cure}"
            )
        )
    elif len(marks.formulas) > 1 and set(marks.formulas.values()) == {"0"}:
        notes.append(
            Caution(
                f"All {len(marks.formulas):,} formulas have the stored value 0, as when a program "
                f"writes them without computing them. {cure}"
            )
        )


def _fill_merged(
    grid: list[list[Cell]], merged: list[tuple[Place, Place]], notes: list[str]
) -> None:
    """A merged cell holds for each of its rows, and a merged name for each of its columns."""
    filled, spanning = [], []
    for (top, left), (bottom, right) in sorted(merged):
        if top >= len(grid) or left >= len(grid[top]) or not is_filled(value := grid[top][left]):
            continue
        name = f"{place_name((top, left))}:{place_name((bottom, right))}"
        at_margin = not any(is_filled(cell) for row in grid[top : top + 5] for cell in row[:left])
        if right > left and at_margin and is_title(Row(top, grid[top])):
            continue
        if right > left and kind_of(value) != "word":
            spanning.append(name)  # one number is not a value of several variables
            right = left
        if (bottom, right) != (top, left):
            filled.append(name)
        for row in grid[top : bottom + 1]:
            row[left : right + 1] = [value] * len(row[left : right + 1])
    if filled:
        notes.append(
            f"{len(filled):,} merged range(s), first {filled[0]}, gave their value to each of "
            "their cells."
        )
    if spanning:
        notes.append(
            f"{len(spanning):,} merged range(s), first {spanning[0]}, hold one number across "
            "several columns; it counts for the first of them only."
        )
