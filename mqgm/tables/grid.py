"""Rows of cells as a file has them, and the rectangle of data that is found in them."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mqgm.tables.cells import TRUTH, Cell, Kind, fold, has_status, kind_of, read_limit, read_number

# What a file with types says of a column. A "time" is in seconds, and may be a time of day.
Stored = Literal["text", "duration", "time", "lists"]

SEARCHED_ROWS, SEARCHED_COLUMNS = 200, 60
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]

    def cell(self, j: int) -> Cell:
        return self.cells[j] if j < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [j for j, cell in enumerate(self.cells) if is_filled(cell)]

    def number_at(self, j: int) -> float | None:
        if isinstance(cell := self.cell(j), str) and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell)  # several times faster
        reading = read_number(cell)
        if reading is None:
            return None
        return reading.comma if reading.point is None else reading.point


class ValueLabels(NamedTuple):
    """What a file says about the numbers of one column."""

    labels: dict[float, str]
    ordered: bool  # False where the file does not say


@dataclass(frozen=True)
class Body:
    """A rectangle of cells. ``names`` is None for a table with no header."""

    names: Sequence[Cell] | None
    columns: Sequence[Sequence[Cell]]
    row_numbers: list[int]
    value_labels: dict[int, ValueLabels] = field(default_factory=dict)
    n_row_labels: int = 0  # how many of the first columns only label the rows
    stored: dict[int, Stored] = field(default_factory=dict)


class Likeness(NamedTuple):
    """How many of a row's cells are like the values below them, and how many are not."""

    values: int
    words: int


@dataclass(frozen=True)
class RowProfile:
    """What the data looks like, so that a row of something else stands out."""

    kinds: dict[int, Kind]  # of the columns that mostly hold numbers or dates
    answers: frozenset[tuple[int, Cell]]  # words that recur in those columns, like "<0.01"
    truths: frozenset[int]  # the columns of yes and no; above any other, "Yes" is a name

    @classmethod
    def of(cls, rows: list[Row]) -> "RowProfile":
        sample = rows[:SEARCHED_ROWS]
        found = [[kind_of(cell) for cell in row.cells[:SEARCHED_COLUMNS]] for row in sample]
        tallies: dict[int, Counter[Kind]] = defaultdict(Counter)
        for row_kinds in found[len(found) // 2 :]:  # below any title lines
            for j, kind in enumerate(row_kinds):
                if kind != "missing":
                    tallies[j][kind] += 1
        usual = {j: tallies[j].most_common(1)[0][0] for j in sorted(tallies)}
        kinds: dict[int, Kind] = {j: kind for j, kind in usual.items() if kind != "word"}
        words: Counter[tuple[int, Cell]] = Counter()
        beside_values = set()
        distinct = {tuple(row.cells): each for row, each in zip(sample, found, strict=True)}
        for cells, row_kinds in distinct.items():
            judged = [(j, kind) for j, kind in enumerate(row_kinds) if j in kinds]
            words.update(
                row_words := [(j, cells[j]) for j, kind in judged if kind in ("word", "quantity")]
            )
            if any(kind == kinds[j] for j, kind in judged):
                beside_values.update(row_words)
        answers = frozenset(word for word in beside_values if words[word] > 1)
        # Limits and status letters recur as a kind, though their numbers differ.
        marked = Counter(j for j, cell in words.elements() if _is_marked(cell))
        answers |= {
            (j, cell)
            for cells, row_kinds in distinct.items()
            for j, (cell, kind) in enumerate(zip(cells, row_kinds, strict=False))
            if marked[j] > 1 and (kind == "number" or _is_marked(cell))
        }
        later = sample[len(sample) // 2 :][:20]
        truths = frozenset(j for j in kinds if any(fold(row.cell(j)) in TRUTH for row in later))
        return cls(kinds, answers, truths)

    @property
    def number_columns(self) -> list[int]:
        return [j for j, kind in self.kinds.items() if kind != "date"]

    def likeness(self, row: Row) -> Likeness:
        alike = [
            (kind == usual and (j in self.truths or fold(row.cell(j)) not in TRUTH))
            or (j, row.cell(j)) in self.answers
            for j, usual in self.kinds.items()
            if (kind := kind_of(row.cell(j))) != "missing"
        ]
        return Likeness(sum(alike), len(alike) - sum(alike))

    def is_remark(self, row: Row) -> bool:
        """A title or a footnote: words in the first cell, and nothing beside them."""
        if len(self.kinds) < 2 or not is_title(row):
            return False
        j = row.filled()[0]
        return j <= min(self.kinds) and (j, row.cells[j]) not in self.answers


def _is_marked(cell: Cell) -> bool:
    return has_status(cell) or read_limit(cell) is not None


def is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def is_value(cell: Cell) -> bool:
    return kind_of(cell) not in ("word", "missing")


def is_title(row: Row) -> bool:
    """Whether the row has words in one cell, and nothing else."""
    filled = filter(is_filled, row.cells)
    first = next(filled, "")
    return next(filled, None) is None and kind_of(first) == "word"
