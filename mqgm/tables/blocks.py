"""Tell apart the tables that one file holds, one below another."""

import re

from mqgm.tables.cells import TRUTH, fold, kind_of, tidy
from mqgm.tables.grid import SEARCHED_ROWS, Row, is_filled, is_title, is_value
from mqgm.tables.notes import Caution, note_skipped, show_row
from mqgm.tables.scales import numbered_answers

_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?")
_YEAR = re.compile(r"(19|20)\d\d")


def split_blocks(rows: list[Row]) -> list[list[Row]]:
    """The rows that are not blank, divided where a gap or a title leads to another table."""
    blocks: list[list[Row]] = [[]]
    titles: list[Row] = []
    after_gap = False
    for row in rows:
        if not any(map(is_filled, row.cells)):
            after_gap = True
        elif is_title(row):
            titles.append(row)
        else:
            if (after_gap or titles) and _begins_table(row, titles, blocks[-1]):
                blocks.append([])
            blocks[-1] += [*titles, row]
            titles, after_gap = [], False
    blocks[-1] += titles
    return blocks


def main_block(blocks: list[list[Row]]) -> int:
    """The first table, passing over settings and summaries that come before a far larger one."""
    if len(blocks) == 1:
        return 0
    shapes = [(len(data := _with_values(block)), _width(data)) for block in blocks]
    largest = max(n * width for n, width in shapes)
    return next(
        k
        for k, (n, width) in enumerate(shapes)
        # Settings come as pairs of a name and a value.
        if n * width >= (0.2 if n >= 5 and width > 2 else 0.8) * largest
    )


def note_other_blocks(blocks: list[list[Row]], chosen: int, notes: list[str]) -> list[Row]:
    """Say which tables were not read. Returns the other rows above the chosen one."""
    above: list[Row] = []
    tables = []
    for k, block in enumerate(blocks):
        if k == chosen:
            continue
        if len(_with_values(block)) > (2 if k < chosen else 0):
            tables.append(block)
        elif k < chosen:
            above += block
        else:
            note_skipped(block, "of remarks below the data", notes)
    if tables:
        first = next(row for row in tables[0] if not is_title(row))
        cure = "save it as a file of its own"
        if not any(map(is_value, first.cells)):
            cure = f"give --header-row {first.number}"
        notes.append(
            Caution(
                f"The file holds {len(tables) + 1} blocks of rows, and only rows "
                f"{blocks[chosen][0].number} to {blocks[chosen][-1].number} were read. Another "
                f"block begins at {show_row(tables[0][0])}; to read that one, {cure}."
            )
        )
    return above


def _begins_table(row: Row, titles: list[Row], block: list[Row]) -> bool:
    last = next((each for each in reversed(block[-5:]) if any(map(is_value, each.cells))), None)
    if last is None:
        return False
    if any(map(is_value, row.cells)):
        return _turns_to_years(last, row)
    top = [each.cells for each in block[:SEARCHED_ROWS]]
    if all(each.cells in top for each in [*titles, row]):
        return False  # the same table goes on, as on a new page
    words = [
        tidy(row.cell(j))
        for j, cell in enumerate(last.cells)
        if is_value(cell) and fold(cell) not in TRUTH and kind_of(row.cell(j)) == "word"
    ]
    if not words or numbered_answers(words):
        return False
    # One word in place of a number may be a stray, such as "absent".
    set_apart = bool(titles) or tidy(row.cells[0]).endswith(":")
    return len(set(words)) > 1 or set_apart or len(row.cells) != len(last.cells)


def _turns_to_years(last: Row, row: Row) -> bool:
    """Whether yearly figures follow daily or monthly ones, with no header of their own."""
    before = last.cells[0]
    dated = kind_of(before) == "date" or _COMPACT_DATE.fullmatch(tidy(before))
    return bool(dated and _YEAR.fullmatch(tidy(row.cells[0])))


def _with_values(block: list[Row]) -> list[Row]:
    return [row for row in block if any(map(is_value, row.cells))]


def _width(rows: list[Row]) -> int:
    return max((len(row.filled()) for row in rows[:SEARCHED_ROWS]), default=0)
