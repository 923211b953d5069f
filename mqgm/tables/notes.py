"""Sentences about what was skipped or assumed, or could not be read."""

from collections.abc import Iterator
from contextlib import contextmanager

from mqgm.tables.cells import quote, tidy
from mqgm.tables.grid import Row


class Caution(str):
    """A note that may mean a wrong result, and so is also one of a table's warnings."""


def show_row(row: Row) -> str:
    return f"row {row.number}: {quote(' '.join(map(tidy, row.cells[:10])))}"


def count_rows(rows: list[Row]) -> str:
    return "a row" if len(rows) == 1 else f"{len(rows):,} rows"


def note_skipped(rows: list[Row], what: str, notes: list[str], *, cure: str = "") -> None:
    """Say that ``rows`` were left out. A guess comes with its ``cure``, and is a warning."""
    if rows:
        sentence = f"Skipped {count_rows(rows)} {what} ({show_row(rows[0])})."
        notes.append(Caution(f"{sentence} {cure}") if cure else sentence)


@contextmanager
def unreadable(what: str) -> Iterator[None]:
    """Turn any failure into one line. Libraries raise errors of every type on damaged files."""
    try:
        yield
    except Exception as error:
        cause = tidy(str(error))[:200] or type(error).__name__
        raise ValueError(f"it is not a readable {what} ({cause}); save it again") from error
