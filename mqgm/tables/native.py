"""The program that reads workbooks and statistics files, in a process of its own.

It is run by isolated.py, as a script. It imports nothing from the package, so that it starts fast.
"""

import codecs
import contextlib
import datetime
import faulthandler
import math
import pickle
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Where a file does not count its rows, pyreadstat sets aside 0.8 MB for each column that it reads.
_COLUMNS_AT_ONCE = 500


@dataclass
class Allowance:
    """What this process may use before the system ends it."""

    seconds: float
    memory: int
    seconds_per_cell: float
    memory_per_cell: int
    wait_per_second: float
    max_cells: int

    def extend(self, n_cells: int) -> None:
        self.seconds += self.seconds_per_cell * min(n_cells, self.max_cells)
        self.memory += self.memory_per_cell * min(n_cells, self.max_cells)
        faulthandler.dump_traceback_later(self.wait_per_second * self.seconds, exit=True)
        if sys.platform != "win32":
            import resource

            for what, most in (
                (resource.RLIMIT_CORE, 0),
                (resource.RLIMIT_CPU, math.ceil(self.seconds)),
                (resource.RLIMIT_AS, self.memory),
            ):
                ceiling = resource.getrlimit(what)[1]
                most = most if ceiling == resource.RLIM_INFINITY else min(most, ceiling)
                with contextlib.suppress(ValueError, OSError):  # macOS cannot limit memory
                    resource.setrlimit(what, (most, ceiling))


def read_sheets(
    file: str, allowance: Allowance, suffix: str, sheet: str | None
) -> list[dict[str, Any]]:
    """Every worksheet, with its rows unless another ``sheet`` is asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if suffix == "ods":  # its repeated cells are spread out before its shape is known
        allowance.extend(allowance.max_cells // 10)
    # Left to guess the format, calamine would hide the cause of a failure, such as a password.
    book = CalamineWorkbook.from_path(str(Path(file).rename(f"{file}.{suffix}")))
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
            if n_rows * n_columns <= allowance.max_cells:
                allowance.extend(n_rows * n_columns)
                rows = cells.to_python(skip_empty_area=False)
                found["rows"] = [[_cell(value) for value in row] for row in rows]
                found["merged"] = cells.merged_cell_ranges or []
    return sheets


def read_statistics(
    file: str, allowance: Allowance, kind: str, encoding: str | None
) -> dict[str, Any]:
    """The columns of an SPSS, Stata or SAS file, and what it declares about them.

    Numbers come as arrays, and so do dates, which pyreadstat knows by a few of their formats only.
    """
    import numpy as np
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    options: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    codec = None
    if encoding and kind != "por":
        # pyreadstat knows iconv's names. Latin-1 hands over the bytes, for Python to decode.
        with contextlib.suppress(LookupError):
            codec = codecs.getincrementaldecoder(encoding)
        options["encoding"] = "ISO-8859-1" if codec else encoding

    def decoded(value: Any) -> Any:
        if isinstance(value, dict):
            return {decoded(key): decoded(inner) for key, inner in value.items()}
        # A field of fixed width may end in the middle of a character.
        return codec().decode(value.encode("latin-1")) if codec and type(value) is str else value

    declared = {"user_missing": True} if kind == "sav" else {}
    _, about = read(file, metadataonly=True, **options, **declared)
    names, n_rows = about.column_names, max(about.number_rows or 0, 0)
    # A long text takes as much work as many numbers.
    row_bytes = sum(about.variable_storage_width.values())
    row_cells = max(len(names), row_bytes // 8, 1)
    if kind == "xport" and row_bytes:  # each column has 140 bytes of header, and a name 600 more
        least_rows = (Path(file).stat().st_size - 740 * len(names) - 1000) // row_bytes
    else:
        least_rows = n_rows
    if least_rows * len(names) > allowance.max_cells:
        return {"shape": (least_rows, len(names))}
    allowance.extend(n_rows * row_cells if n_rows else allowance.max_cells)

    parts = [None]
    if not n_rows:
        options["row_limit"] = allowance.max_cells // max(len(names), 1) + 1
        if len(names) > _COLUMNS_AT_ONCE:
            parts = [
                names[j : j + _COLUMNS_AT_ONCE] for j in range(0, len(names), _COLUMNS_AT_ONCE)
            ]
    columns: dict[str, Any] = {}
    for part in parts:
        found, about_part = read(file, usecols=part, **options)
        for name in list(found):
            cells = found.pop(name)
            if about_part.readstat_variable_types[name] == "string":
                columns[name] = [decoded(cell) if isinstance(cell, str) else "" for cell in cells]
            else:
                columns[name] = np.array(cells, dtype=float)
    if len(columns) != len(names):
        raise ValueError("some of its columns have the same name")
    return {
        "shape": (max(map(len, columns.values()), default=0), len(columns)),
        "columns": decoded(columns),
        "labels": decoded(about.variable_value_labels),
        "measures": decoded(about.variable_measure),
        "missing": decoded(about.missing_ranges),
        "formats": decoded(about.original_variable_types),
    }


def _cell(value: object) -> str | float:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, float) or (type(value) is int and float(value) == value):
        return "" if math.isnan(value) else float(value)
    return str(value)


def _cause(error: BaseException) -> str:
    """A cause that isolated.py knows by name, or else the library's words, which alone tell it."""
    text = str(error) or type(error).__name__
    if "password" in f"{type(error).__name__} {text}".lower():
        return "password"
    if isinstance(error, UnicodeError) or "encoding" in text or "character set" in text:
        return "encoding"
    return "cells" if "cell limit" in text.lower() else text


def main() -> None:
    reader, file, allowed, arguments, answer = pickle.load(sys.stdin.buffer)
    allowance = Allowance(**allowed)
    allowance.extend(0)
    try:
        result = globals()[reader](file, allowance, *arguments)
    except BaseException as error:  # a panic in Rust is no Exception
        result = _cause(error)
    with Path(answer).open("wb") as stream:
        pickle.dump(result, stream)


if __name__ == "__main__":
    main()
