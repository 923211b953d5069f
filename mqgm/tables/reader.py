"""The one way into the package for a user's file."""

import os
import re
from pathlib import Path

from mqgm._utils.text import unescape_csv
from mqgm.tables.cells import fold, quote, quote_some, tidy
from mqgm.tables.columns import decimal_marks, read_column
from mqgm.tables.decode import decode
from mqgm.tables.delimited import split_text
from mqgm.tables.layout import Body, find_body
from mqgm.tables.options import ReadOptions
from mqgm.tables.parquet import split_parquet
from mqgm.tables.table import Table
from mqgm.tables.unpack import ZIP, unpack
from mqgm.tables.workbook import split_workbook

_UNNAMED = re.compile(r"|Unnamed: \d+|__index_level_\d+__")


def read_table(file: str | os.PathLike[str], options: ReadOptions | None = None) -> Table:
    """Read a CSV, TSV, xlsx or Parquet file, compressed or not.

    Parameters
    ----------
    file : path
    options : ReadOptions, optional
        Needed only where the file is ambiguous; the error says which to give.

    Returns
    -------
    Table
        ``to_frame()`` gives a DataFrame, and ``notes`` says what was skipped or assumed.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or too large.
    """
    file, options = Path(file), options or ReadOptions()
    notes: list[str] = []
    try:
        body, marks = _read_body(unpack(file), options, notes)
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from error

    gaps = {fold(word) for word in options.missing}
    columns = [read_column(c, body.row_numbers, options.decimal, marks, gaps) for c in body.columns]
    headings = [unescape_csv(tidy(name)) for name in body.names or [""] * len(columns)]
    named = {
        j: f"column {j + 1}" if _UNNAMED.fullmatch(heading) else heading
        for j, (heading, column) in enumerate(zip(headings, columns, strict=True))
        if heading or column.kind != "empty"
    }
    names = _make_unique(list(named.values()), notes)
    by_name = {name: columns[j] for name, j in zip(names, named, strict=True)}
    unnamed = frozenset(n for n, j in zip(names, named, strict=True) if named[j] != headings[j])
    return Table(file.name, by_name, body.row_numbers, tuple(notes), unnamed, options.date_order)


def _read_body(content: bytes, options: ReadOptions, notes: list[str]) -> tuple[Body, set[str]]:
    """The cells, and the decimal marks that they may use."""
    delimiter = ""
    if content.startswith(b"PAR1") and b"\0" in content:
        body = split_parquet(content)
    elif content.startswith(ZIP):
        body = find_body(split_workbook(content, options.sheet, notes), options.header_row, notes)
    else:
        rows, delimiter = split_text(decode(content, options.encoding, notes), options.delimiter)
        body = find_body(rows, options.header_row, notes)
    marks = decimal_marks(body.columns)
    if marks == {","} and not options.decimal:
        notes.append("Commas in numbers were read as decimal marks.")
    # Semicolons come from countries where 1.234 is over a thousand.
    return body, marks or ({".", ","} if delimiter == ";" else set())


def _make_unique(names: list[str], notes: list[str]) -> list[str]:
    taken = set(names)
    copies: dict[str, int] = {}
    unique = []
    for name in names:
        new = name
        while name in copies and new in taken:
            copies[name] += 1
            new = f"{name} ({copies[name]})"
        copies.setdefault(name, 1)
        taken.add(new)
        unique.append(new)
    if renamed := [(old, new) for old, new in zip(names, unique, strict=True) if old != new]:
        notes.append(
            f"The name {quote(renamed[0][0])} is repeated; later copies of a name are numbered: "
            f"{quote_some([new for _, new in renamed])}."
        )
    return unique
