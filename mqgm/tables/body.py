"""Find the header and the data among titles, units, totals and blank rows."""

import re
from collections import Counter
from itertools import pairwise

from mqgm.tables.blocks import main_block, note_other_blocks, split_blocks
from mqgm.tables.cells import Cell, fold, kind_of, tidy
from mqgm.tables.grid import Body, Row, RowProfile, is_filled
from mqgm.tables.header import Header, find_header, names_the_row_labels
from mqgm.tables.notes import Caution, count_rows, note_skipped, show_row
from mqgm.tables.summaries import find_summaries

_CODES = re.compile(r"[\w ]+:|t?codes?|transform(ation)?s?( codes?)?")
_MAX_LABEL_ROWS = 5


def find_body(rows: list[Row], header_row: int | None, notes: list[str]) -> Body:
    """Split ``rows`` into names and columns, with a note for each row that is passed over."""
    above, rows = _choose_block(rows, header_row, notes)
    profile = RowProfile.of(rows)
    if header_row is None:
        header = find_header(rows, profile, notes)
    else:
        header = Header(rows[0].cells, 0, 1) if header_row else None

    start = stop = 0
    if header is not None:
        start, stop = header.start, header.stop
    elif header_row is None:
        while start < len(rows) - 1 and profile.is_remark(rows[start]):
            start = stop = start + 1
        notes.append(
            f"Row {rows[start].number} looks like data, so the columns are named by position. "
            f"If it holds the names, give --header-row {rows[start].number}."
        )
    note_skipped(above + rows[:start], "above the table", notes)

    names, data = None, rows[stop:]
    if header is not None:
        names, data = _below_header(header, data, profile, notes)
        data = _without_repeats(data, rows[: len(rows) - len(data)], header, notes)
    data = _without_summaries(_without_remarks(data, profile, notes), profile, notes)
    if not data:
        raise ValueError("it has no rows of data below its header")
    return _rectangle(names, data, notes)


def _choose_block(
    rows: list[Row], header_row: int | None, notes: list[str]
) -> tuple[list[Row], list[Row]]:
    """The rows above the table's block, and those in it. None is blank."""
    filled = [row for row in rows if any(map(is_filled, row.cells))]
    if not filled:
        raise ValueError("it is empty")
    if header_row == 0:
        return [], filled
    if header_row is None:
        blocks = split_blocks(rows)
        chosen = main_block(blocks)
        return note_other_blocks(blocks, chosen, notes), blocks[chosen]
    if not any(row.number == header_row for row in filled):
        raise ValueError(f"--header-row {header_row} names an empty row")
    blocks = split_blocks([row for row in rows if row.number >= header_row])
    note_other_blocks(blocks, 0, notes)
    return [row for row in filled if row.number < header_row], blocks[0]


def _below_header(
    header: Header, data: list[Row], profile: RowProfile, notes: list[str]
) -> tuple[list[Cell], list[Row]]:
    """The names and the data, without the rows between them that describe the columns."""
    names, labels, codes = list(header.names), [], []
    n_taken = 0
    for row in data[: min(_MAX_LABEL_ROWS, len(data) - 1)]:
        values, words = profile.likeness(row)
        if names_the_row_labels(row, header, profile):
            names[0] = row.cells[0]
            notes.append(f"Took the name of the first column from {show_row(row)}.")
        elif values == 0 < words:
            labels.append(row)
        elif _holds_codes(row, data[_MAX_LABEL_ROWS:] or data[-1:], profile):
            codes.append(row)
        else:
            break
        n_taken += 1
    note_skipped(labels, "of units or labels below the header", notes)
    cure = "If that is an observation, label it like the rows below."
    note_skipped(codes, "of codes below the header", notes, cure=cure)
    return names, data[n_taken:]


def _holds_codes(row: Row, later: list[Row], profile: RowProfile) -> bool:
    """Whether the row's label, like "Transform:" above dates, shows that it is no observation."""
    label = fold(row.cells[0])
    if kind_of(label) != "word" or re.search(r"\d", label) or (0, row.cells[0]) in profile.answers:
        return False
    if profile.kinds.get(0) == "date":
        return True
    return bool(_CODES.fullmatch(label)) and not any(
        _CODES.fullmatch(fold(other.cells[0])) for other in later[:50]
    )


def _without_repeats(
    data: list[Row], top: list[Row], header: Header, notes: list[str]
) -> list[Row]:
    """Files that were joined, and pages that were printed, repeat the rows at the top."""
    names = top[header.start]
    if not any(row.cells == names.cells for row in data):
        return data
    repeated = {tuple(row.cells) for row in top}
    after_gap = any(
        b.number > a.number + 1 for a, b in pairwise(data) if tuple(b.cells) in repeated
    )
    cure = "The rows on both sides were read as one table; if they are two, save them apart."
    note_skipped(
        [row for row in data if tuple(row.cells) in repeated],
        "repeating the header",
        notes,
        cure=cure if after_gap else "",
    )
    return [row for row in data if tuple(row.cells) not in repeated]


def _without_remarks(data: list[Row], profile: RowProfile, notes: list[str]) -> list[Row]:
    stop = len(data)
    while stop > 1 and profile.is_remark(data[stop - 1]):
        stop -= 1
    note_skipped(data[stop:], "of remarks below the data", notes)
    data = data[:stop]
    # In a column of names, a name with nothing beside it may be an observation with no values.
    if 0 in profile.kinds:
        headings = {row.number: row for row in data if profile.is_remark(row)}
        note_skipped(list(headings.values()), "of headings among the data", notes)
        data = [row for row in data if row.number not in headings]
    return data


def _without_summaries(data: list[Row], profile: RowProfile, notes: list[str]) -> list[Row]:
    proven, doubtful = find_summaries(data, profile)
    note_skipped([data[i] for i in proven], "of totals or other summaries of the data", notes)
    if kept := [data[i] for i in doubtful]:
        notes.append(
            Caution(
                f"Kept {count_rows(kept)} with the label of a summary, but not the numbers of one "
                f"({show_row(kept[0])}). Delete any that is not an observation."
            )
        )
    skipped = set(proven)
    return [row for i, row in enumerate(data) if i not in skipped]


def _rectangle(names: list[Cell] | None, data: list[Row], notes: list[str]) -> Body:
    usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    if names is not None and usual == len(names) + 1:
        labels = [row.cells[0] for row in data]
        last_filled = any(is_filled(row.cells[-1]) for row in data if len(row.cells) == usual)
        if last_filled and len(set(labels)) == len(labels) and _are_row_names(labels):
            names = ["", *names]  # R writes no name above its row names
    width = usual if names is None else len(names)
    for row in data:
        if any(map(is_filled, row.cells[width:])):
            raise ValueError(
                f"row {row.number} has {len(row.cells)} cells where {width} are expected; put "
                "quotes around cells that hold the separator, or give --delimiter or --header-row"
            )
    if short := [row.number for row in data if len(row.cells) < min(width, usual)]:
        notes.append(
            f"{len(short)} row(s) end early, first row {short[0]}; their last cells count as "
            "missing. Check that the file is whole."
        )
    cells = (r.cells if len(r.cells) == width else (r.cells + [""] * width)[:width] for r in data)
    return Body(names, list(zip(*cells, strict=True)), [row.number for row in data])


def _are_row_names(labels: list[Cell]) -> bool:
    return all(tidy(label).isdigit() or kind_of(label) != "number" for label in labels[:200])
