"""The program that reads workbooks and statistics files, in a process of its own.

It is run by isolated.py, as a script. It imports nothing from the package, so that it starts fast.
"""

import contextlib
import datetime
import math
import pickle
import sys
from pathlib import Path
from typing import Any


def read_sheets(file: str, max_cells: int, sheet: str | None) -> list[dict[str, Any]]:
    """Every worksheet, with its rows unless another ``sheet`` is asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with Path(file).open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    sheets = []
    for each in book.sheets_metadata:
        if each.typ != SheetTypeEnum.WorkSheet:
            continue
        found: dict[str, Any] = {"name": each.name, "shape": (0, 0), "rows": [], "merged": []}
        found["visible"] = each.visible == SheetVisibleEnum.Visible
        sheets.append(found)
        if sheet not in (None, each.name):
            continue
        cells = book.get_sheet_by_name(each.name)
        if cells.end is not None:
            found["shape"] = n_rows, n_columns = cells.end[0] + 1, cells.end[1] + 1
            if n_rows * n_columns <= max_cells:
                rows = cells.to_python(skip_empty_area=False)
                found["rows"] = [[_cell(value) for value in row] for row in rows]
                found["merged"] = cells.merged_cell_ranges or []
    return sheets


def read_statistics(file: str, max_cells: int, kind: str, encoding: str | None) -> dict[str, Any]:
    """The columns of an SPSS, Stata or SAS file, and what it declares about them."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    options = {"output_format": "dict"} | ({"encoding": encoding} if kind != "por" else {})
    declared = {"user_missing": True} if kind == "sav" else {}
    _, about = read(file, metadataonly=True, **options, **declared)
    shape = (max(about.number_rows or 0, 0), about.number_columns)
    if shape[0] * shape[1] > max_cells:
        return {"shape": shape}
    columns, _ = read(file, **options)
    return {
        "shape": (max(map(len, columns.values()), default=0), len(columns)),
        "columns": {name: [_cell(value) for value in cells] for name, cells in columns.items()},
        "labels": about.variable_value_labels,
        "measures": about.variable_measure,
        "missing": about.missing_ranges,
    }


def _cell(value: object) -> str | float:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    return str(value)


def _limit(seconds: int, memory: int) -> None:
    if sys.platform != "win32":
        import resource

        wanted = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: seconds, resource.RLIMIT_AS: memory}
        for what, most in wanted.items():
            with contextlib.suppress(ValueError, OSError):  # a lower limit is already set
                resource.setrlimit(what, (most, most))


def main() -> None:
    reader, arguments, seconds, memory, answer = pickle.load(sys.stdin.buffer)
    _limit(seconds, memory)
    try:
        result = globals()[reader](*arguments)
    except BaseException as error:  # a panic in Rust is no Exception
        result = str(error) or type(error).__name__
    Path(answer).write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    main()
