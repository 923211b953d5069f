"""Tables that have a variable in each row: turning them, and telling when one needs it."""

import re
from collections import Counter
from itertools import zip_longest

import numpy as np

from mqgm.tables import limits
from mqgm.tables.cells import fold, kind_of, quote, quote_some
from mqgm.tables.columns import FileColumn
from mqgm.tables.grid import SEARCHED_COLUMNS, SEARCHED_ROWS, Row, is_value
from mqgm.tables.notes import Caution, note_skipped

_MEASURED = (
    r"(z?otu|asv|gene|probe|probeset|transcript|taxon|protein|metabolite|analyte|feature|variable"
    r"|indicator|parameter|ens[a-z]*g)"
)
_VARIABLES_HEADING = re.compile(rf"#? ?{_MEASURED}s?[ _.]?(id|name|symbol)?|id_ref")
_VARIABLE = re.compile(rf"{_MEASURED}[ _.-]?\d+(\.\d+)?")
_OBSERVATION = re.compile(
    r"(sample|subject|patient|participant|respondent|obs|observation|gsm|[sed]rr)[ _.-]?\d+"
)
_ROW_SHARE = 0.95  # of the variance in the numbers' magnitudes; the columns have it as a rule


def transpose(rows: list[Row], notes: list[str]) -> list[Row]:
    """The file's columns as rows, without the titles and the columns of remarks around them."""
    rows = [row for row in rows if row.filled()]
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0
    inside = [i for i, row in enumerate(rows) if len(row.filled()) > 1 + (len(row.cells) < width)]
    if not inside:
        raise ValueError("it has no row of several cells, so --transpose leaves no table")
    note_skipped(rows[: inside[0]], "above the table", notes)
    note_skipped(rows[inside[-1] + 1 :], "of remarks below the data", notes)
    grid = [row.cells for row in rows[inside[0] : inside[-1] + 1]]
    if len(grid[0]) == width - 1:
        grid[0] = ["", *grid[0]]  # R writes no name above its row names
    limits.check_shape(max(map(len, grid)), len(grid))
    turned = [Row(j, list(cells)) for j, cells in enumerate(zip_longest(*grid, fillvalue=""), 1)]
    notes.append("Rows and columns were swapped, so a row's number is that of the file's column.")

    with_values = [j for j, row in enumerate(turned) if any(map(is_value, row.cells[1:]))]
    stop = with_values[-1] + 1 if len(with_values) > len(turned) / 2 else len(turned)
    remarks = [row for row in turned[stop:] if any(kind_of(c) == "word" for c in row.cells[1:])]
    note_skipped(remarks, "of text that describes the variables", notes)
    return [row for row in turned if row not in remarks]


def note_if_transposed(columns: dict[str, FileColumn], notes: list[str]) -> None:
    """Warn if the rows, each with a name of its own, look more like variables than the columns."""
    numbers = {name: c.values for name, c in columns.items() if c.values is not None}
    heading, first = next(iter(columns.items()))
    labels = [fold(cell) for cell in first.cells[:SEARCHED_ROWS]]
    if first.kind != "text" or len(numbers) < 3 or not 1 < len(set(labels)) == len(labels):
        return
    if _VARIABLES_HEADING.fullmatch(fold(heading)):
        sign = f"its rows are headed {quote(heading)}"
    elif all(map(_VARIABLE.fullmatch, labels)):
        sign = f"its rows have names like {quote(first.cells[0])}"
    elif all(_OBSERVATION.fullmatch(fold(name)) or _is_time(name) for name in numbers):
        sign = f"its columns are {quote_some(list(numbers), 2)}"
    elif len(numbers) > len(first.cells) and _rows_set_the_scale(np.array([*numbers.values()])):
        sign = "each row has a scale of its own, and the columns are alike"
    else:
        return
    notes.append(
        Caution(
            f"The table may have its variables in rows: {sign}. The graph joins columns; to join "
            "the rows instead, give --transpose."
        )
    )


def _is_time(name: str) -> bool:
    return kind_of(name) == "date" or bool(re.fullmatch(r"(19|20)\d\d", name))


def _rows_set_the_scale(by_column: np.ndarray) -> bool:
    sizes = np.abs(by_column[:SEARCHED_COLUMNS, :SEARCHED_ROWS])
    sizes = np.log10(sizes[:, (np.isfinite(sizes) & (sizes > 0)).all(axis=0)])
    if sizes.shape[1] < 3:
        return False
    rows = sizes.mean(axis=0)
    return bool(np.ptp(rows) > 1 and rows.var() > _ROW_SHARE * sizes.var())
