"""From an xlsx workbook to rows of cells."""

import datetime
import io
import warnings
import zipfile
import zlib
from itertools import islice
from typing import Any

from mqgm.tables import limits
from mqgm.tables.cells import Cell, kind_of, quote, quote_some
from mqgm.tables.layout import Row


def split_workbook(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of ``sheet``, or of the first visible sheet that holds a table of numbers."""
    import openpyxl  # slow to import, and most tables are text

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            for each in sheets.values():
                each.reset_dimensions()  # many programs declare a wrong size
            if sheet is None:
                tables = (name for name, each in sheets.items() if _holds_table(each))
                sheet = next(tables, book.worksheets[0].title)
                if len(sheets) > 1:
                    notes.append(f"Read the sheet {quote(sheet)}; --sheet chooses another.")
            elif sheet not in sheets:
                raise ValueError(f"it has no sheet {quote(sheet)}, only {quote_some([*sheets])}")
            return _rows(sheets[sheet])
    except (LookupError, OSError, SyntaxError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"it is not a readable xlsx workbook ({error}); save it again") from error


def _holds_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 200)
    numbers = (sum(kind_of(_cell(v)) in ("number", "quantity") for v in row[:50]) for row in rows)
    return sheet.sheet_state == "visible" and sum(count > 1 for count in numbers) > 1


def _rows(sheet: Any) -> list[Row]:
    rows: list[Row] = []
    width = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
            width = max(width, len(cells))
            limits.check_shape(len(rows), width)
    return [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value)
