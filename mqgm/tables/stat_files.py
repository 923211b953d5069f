"""From an SPSS, Stata or SAS file to columns of cells."""

import re

from mqgm.tables import limits
from mqgm.tables.cells import quote_some
from mqgm.tables.grid import Body, Stored, ValueLabels
from mqgm.tables.isolated import read_isolated
from mqgm.tables.stat_times import read_times, time_family

# How each kind of file begins, by the name that pyreadstat gives it.
_KINDS = {
    "sav": ("SPSS", rb"\$FL[23]"),
    "por": ("SPSS", rb".{40}ASCII SPSS PORT FILE|.{400,480}SPSSPORT"),
    "dta": ("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "sas7bdat": ("SAS", rb"\0{12}\xc2\xea\x81\x60"),
    "xport": ("SAS", rb"HEADER RECORD\*{7}LIB"),
}
_XPORT_RECORD = 80


def statistics_kind(content: bytes) -> str | None:
    return next((k for k, (_, start) in _KINDS.items() if re.match(start, content, re.S)), None)


def split_statistics(content: bytes, kind: str, encoding: str | None, notes: list[str]) -> Body:
    """The columns with their value labels. Values that the file declares missing are empty."""
    program = _KINDS[kind][0]
    what = f"{program} file"
    if kind == "xport" and len(content) % _XPORT_RECORD:  # it does not store its number of rows
        raise ValueError(f"it is a {what} that was cut short; copy it again")
    file = read_isolated(what, "read_statistics", content, kind, encoding)
    limits.check_shape(*file["shape"])
    columns, value_labels, stored = [], {}, dict[int, Stored]()
    for j, (name, cells) in enumerate(file["columns"].items()):
        if len(cells) != file["shape"][0]:
            raise ValueError(f"it is a damaged {what}, with columns of unequal length")
        labels, missing = file["labels"].get(name, {}), file["missing"].get(name, [])
        if isinstance(cells, list):
            cells, stored[j] = [str(labels.get(cell, cell)) for cell in cells], "text"
        elif family := time_family(program, file["formats"].get(name) or ""):
            cells, span = read_times(cells, family, program)
            stored |= {j: span} if span else {}
        else:
            cells = cells.tolist()
            if codes := {
                float(value): str(label)
                for value, label in labels.items()
                if isinstance(value, int | float) and not _is_declared(value, missing)
            }:
                value_labels[j] = ValueLabels(codes, file["measures"].get(name) == "ordinal")
        columns.append(cells)
    if declared := [str(name) for name in file["missing"]]:
        notes.append(f"In {quote_some(declared)}, the file's codes for missing values were used.")
    names = [name or "" for name in file["columns"]]
    return Body(names, columns, list(range(1, file["shape"][0] + 1)), value_labels, stored=stored)


def _is_declared(value: float, ranges: list[dict[str, float]]) -> bool:
    return any(isinstance(r["lo"], int | float) and r["lo"] <= value <= r["hi"] for r in ranges)
