"""The one way into the package for a user's file."""

import os
import re
from dataclasses import replace
from itertools import compress
from pathlib import Path

from mqgm._utils.text import unescape_csv
from mqgm.tables.answers import label_values, read_answers
from mqgm.tables.body import find_body
from mqgm.tables.cells import fold, quote, quote_some, tidy
from mqgm.tables.columns import FileColumn, decimal_marks, read_column
from mqgm.tables.decode import decode
from mqgm.tables.delimited import split_text
from mqgm.tables.grid import Body, Row
from mqgm.tables.notes import Caution
from mqgm.tables.options import ReadOptions
from mqgm.tables.parquet import is_parquet, split_parquet
from mqgm.tables.parquet_parts import split_parts
from mqgm.tables.stamps import find_stamps
from mqgm.tables.stat_files import split_statistics, statistics_kind
from mqgm.tables.table import GAPS_IN_TEXT, Table
from mqgm.tables.transpose import note_if_transposed, transpose
from mqgm.tables.unpack import OLD_OFFICE, ZIP, unpack
from mqgm.tables.workbook import split_workbook

_UNNAMED = re.compile(r"|Unnamed: \d+|__index_level_\d+__")


def read_table(file: str | os.PathLike[str], options: ReadOptions | None = None) -> Table:
    """Read a text table, a workbook, or a Parquet, SPSS, Stata or SAS file, compressed or not.

    Parameters
    ----------
    file : path
        It may also be a folder of Parquet parts.
    options : ReadOptions, optional
        Needed only where the file is ambiguous; the error says which to give.

    Returns
    -------
    Table
        ``to_frame()`` gives a DataFrame, and ``notes`` says what was skipped or assumed.
        ``warnings`` has those of the notes that may mean a wrong result.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or too large.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("people.csv").write_text("height;weight\\n1,82;80,5\\n1,65;61,0\\n")
    >>> read_table("people.csv").to_frame()["height"].tolist()
    [1.82, 1.65]
    """
    file, options = Path(file), options or ReadOptions()
    file = file if file.name else file.absolute()  # "." has no name for a message
    notes: list[str] = []
    try:
        body, marks = _read_body(file, options, notes)
    except ValueError as error:
        causes = [tidy(str(error)), *(note for note in notes if isinstance(note, Caution))]
        raise ValueError(f"{file.name}: {'. '.join(causes[:2])}") from error

    columns = _read_columns(body, marks, options)
    headings = [unescape_csv(tidy(name)) for name in body.names or [""] * len(columns)]
    named = {
        j: f"column {j + 1}" if _UNNAMED.fullmatch(heading) else heading
        for j, (heading, column) in enumerate(zip(headings, columns, strict=True))
        if heading or column.kind != "empty"
    }
    if not named or not body.row_numbers:
        raise ValueError(f"{file.name}: it has no rows of data")
    names = dict(zip(_make_unique(list(named.values()), notes), named, strict=True))
    unnamed = frozenset(name for name, j in names.items() if named[j] != headings[j])
    by_name = find_stamps({name: columns[j] for name, j in names.items()}, unnamed, notes)
    _note_readings(by_name, notes)
    n_row_labels = body.n_row_labels
    if options.transpose:
        n_row_labels = int(columns[0].kind == "text" and _are_distinct(columns[0]))
    else:
        note_if_transposed(by_name, notes)
    return Table(
        file.name,
        by_name,
        body.row_numbers,
        tuple(map(str, notes)),
        unnamed,
        options.date_order,
        warnings=tuple(str(note) for note in notes if isinstance(note, Caution)),
        row_labels=frozenset(name for name, j in names.items() if j < n_row_labels),
    )


def _read_columns(body: Body, marks: set[str], options: ReadOptions) -> list[FileColumn]:
    gaps = {fold(word) for word in options.missing}
    columns = [read_column(c, body.row_numbers, options.decimal, marks, gaps) for c in body.columns]
    for j, labels in body.value_labels.items():
        columns[j] = label_values(columns[j], labels, gaps)
    columns = read_answers(columns, gaps)
    for j, stored in body.stored.items():
        column = replace(columns[j], stored=stored)
        if stored == "lists":
            column = replace(column, kind="text", remark="lists, which are not read")
        columns[j] = column
    return columns


def _note_readings(columns: dict[str, FileColumn], notes: list[str]) -> None:
    """One note for each way of reading that the values alone do not show."""
    examples = {
        "a cell such as {} was read as that limit": [c.limit for c in columns.values()],
        "status letters, as in {}, were taken off": [c.status for c in columns.values()],
        "{} is stored as text, so it is a label unless --missing declares it": [
            _gap_word(column) for column in columns.values()
        ],
        "lengths of time were read as seconds": [
            "time" * (column.stored in ("duration", "time")) for column in columns.values()
        ],
    }
    for sentence, cells in examples.items():
        if names := list(compress(columns, cells)):
            first = quote(next(filter(None, cells)))
            notes.append(f"In {quote_some(names)}, {sentence.format(first)}.")


def _gap_word(column: FileColumn) -> str:
    """The first label that would have been a missing cell in a text file."""
    gaps = GAPS_IN_TEXT - column.gaps - {""}
    cells = dict.fromkeys(column.cells) if column.is_literal else ()
    return next((tidy(cell) for cell in cells if fold(cell) in gaps), "")


def _are_distinct(column: FileColumn) -> bool:
    return len(set(column.cells)) == len(column.cells)


def _split(file: Path, options: ReadOptions, notes: list[str]) -> tuple[Body | list[Row], str]:
    """Columns where the format has them and rows otherwise, and the delimiter if there is one."""
    if file.is_dir():
        return split_parts(file, options.encoding, notes), ""
    if is_parquet(content := unpack(file)):
        return split_parquet(content, options.encoding, notes), ""
    if kind := statistics_kind(content):
        return split_statistics(content, kind, options.encoding, notes), ""
    if content.startswith((ZIP, OLD_OFFICE)):
        return split_workbook(content, options.sheet, notes), ""
    return split_text(decode(content, options.encoding, notes), options.delimiter)


def _as_rows(body: Body) -> list[Row]:
    lines = [body.names or [], *zip(*body.columns, strict=True)]
    return [Row(i, ["" if c != c else c for c in cells]) for i, cells in enumerate(lines)]


def _read_body(file: Path, options: ReadOptions, notes: list[str]) -> tuple[Body, set[str]]:
    """The cells, and the decimal marks that they may use."""
    cells, delimiter = _split(file, options, notes)
    if options.transpose:
        cells = transpose(_as_rows(cells) if isinstance(cells, Body) else cells, notes)
    body = cells if isinstance(cells, Body) else find_body(cells, options.header_row, notes)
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
