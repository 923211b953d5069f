"""From text to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mqgm.tables import limits
from mqgm.tables.cells import kind_of
from mqgm.tables.grid import Row

# A tie goes to the earlier: a comma may be a decimal mark, and the others cannot.
_DELIMITERS = "\t;|,"
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ \t]*(?=[\r\n])', re.IGNORECASE)
_CODE_FENCE = re.compile(r"^```\w*(?=\s*$)", re.MULTILINE)
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 100, 50


def split_text(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """Rows, numbered by the line on which each begins, and the delimiter that split them."""
    if text.startswith("```"):
        text = _CODE_FENCE.sub("", text)
    if hint := _EXCEL_HINT.match(text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    if re.match(r'\s*(<\?xml|<!doctype|<html|\[?\s*\{\s*")', text[:200], re.IGNORECASE):
        raise ValueError("it is a web page, XML or JSON; save the table as CSV, xlsx or Parquet")
    head = text[:2_000_000]
    delimiter = _NAMED.get(delimiter or "", delimiter) or max(
        (d for d in _DELIMITERS if _usual_width(head, d) > 1),
        key=lambda d: _share_in_values(head, d),
        default=" " if _share_in_values(head, " ") > _share_in_values(head, ",") else ",",
    )
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    limits.check_shape(max(text.count("\n"), text.count("\r")), _usual_width(head, delimiter))
    return list(_rows(text, delimiter, check_quotes=True)), delimiter


def _rows(text: str, delimiter: str, *, check_quotes: bool = False) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.strip().removeprefix("# ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, width = 1, 0
    try:
        for cells in reader:
            if (
                check_quotes
                and reader.line_num > number
                and _swallows_rows(cells, delimiter, width)
            ):
                raise csv.Error
            yield Row(number, list(cells))
            number, width = reader.line_num + 1, len(cells) or width
    except csv.Error:
        if check_quotes:
            raise ValueError(
                f"row {number} has a quotation mark that is not closed, or a cell of over "
                f"{csv.field_size_limit():,} characters; correct that row"
            ) from None


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell of several lines holds whole rows, as it does after an unclosed quote."""
    inner = [line for cell in cells for line in cell.split("\n")[1:-1]]
    whole_rows = sum(line.count(delimiter) == width - 1 for line in inner)
    return len(cells) < width or (width > 1 and whole_rows > len(inner) / 2)


def _sample(text: str, delimiter: str) -> list[Row]:
    rows = (row for row in _rows(text, delimiter) if any(row.cells))
    return list(islice(rows, _SAMPLE_ROWS))


def _usual_width(text: str, delimiter: str) -> int:
    widths = Counter(len(row.cells) for row in _later_half(_sample(text, delimiter)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _later_half(rows: list[Row]) -> list[Row]:
    return rows[len(rows) // 2 :]  # below any title lines


def _share_in_values(text: str, delimiter: str) -> float:
    """The right delimiter leaves the largest share of the text in cells that are numbers."""
    sample = _later_half(_sample(text, delimiter))
    cells = [str(cell) for row in sample for cell in row.cells[:_SAMPLE_COLUMNS]]
    in_values = sum(len(cell) + 1 for cell in cells if kind_of(cell) != "word")
    return in_values / max(sum(len(cell) + 1 for cell in cells), 1)
