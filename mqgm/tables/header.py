"""Find the row or rows that name the columns."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from mqgm.tables.cells import Cell, fold, kind_of, tidy
from mqgm.tables.grid import SEARCHED_ROWS, Row, RowProfile, is_filled, is_title
from mqgm.tables.notes import Caution

_UNIT = re.compile(r"[(\[].*[)\]]|[%$€£-]|units?|[kmcμn]?[gmlsvw](/\w+)?|°.?|min|h|pa|usd|eur")
_PROSE = 15  # characters to a cell, from which a row reads as questions and not as names
_COMPARED_ROWS = 50


@dataclass(frozen=True)
class Header:
    """The names, which come from ``rows[start:stop]``."""

    names: list[Cell]
    start: int
    stop: int


def find_header(rows: list[Row], profile: RowProfile, notes: list[str]) -> Header | None:
    if not profile.kinds:
        return Header(rows[0].cells, 0, 1)
    candidates = []
    for i, row in enumerate(rows[:SEARCHED_ROWS]):
        values, words = profile.likeness(row)
        if words > values and not profile.is_remark(row):
            candidates.append(i)
        elif values > max(words, len(profile.kinds) / 2) or (values and not words and candidates):
            below = rows[i + 1 : i + 1 + _COMPARED_ROWS]
            if not candidates and _has_numbers_for_names(row, below, profile):
                notes.append(
                    Caution(
                        f"Row {row.number} holds numbers, but unlike those below it, and was read "
                        "as the names of the columns. If it is data, give --header-row 0."
                    )
                )
                return Header(row.cells, i, i + 1)
            if i - 1 in candidates and _numbers_the_groups(rows[i - 1], row, below, profile):
                candidates.append(i)
            break
    if not candidates:
        return None

    def merit(i: int) -> tuple[bool, int, bool, int]:
        explains = i - 1 in candidates and _explains(rows[i], rows[i - 1])
        return not explains, len(set(_labels(rows[i]))), not profile.likeness(rows[i]).values, i

    best = max(candidates, key=merit)
    start, stop = best, best + 1
    if not _names_all(rows[best].cells, profile) or profile.likeness(rows[best]).values > 1:
        while start - 1 in candidates and len(rows[start - 1].cells) == len(rows[best].cells):
            start -= 1
        while stop in candidates and not _is_units(rows[stop]):
            stop += 1
    if stop - start == 1:
        return Header(rows[best].cells, start, stop)
    names = _join(rows[start:stop])
    notes.append(f"Rows {rows[start].number} to {rows[stop - 1].number} were joined into names.")
    return Header(names, start, stop)


def names_the_row_labels(row: Row, header: Header, profile: RowProfile) -> bool:
    """Whether ``row`` only names the first column, as below a header of several levels."""
    if not is_title(row) or not is_filled(row.cells[0]) or len(profile.kinds) < 2:
        return False
    return profile.kinds.get(0) == "date" or header.stop - header.start > 1


def _labels(row: Row) -> list[str]:
    return [fold(cell) for cell in row.cells if is_filled(cell)]


def _is_units(row: Row) -> bool:
    labels = _labels(row)
    return sum(bool(_UNIT.fullmatch(label)) for label in labels) > len(labels) / 2


def _explains(row: Row, above: Row) -> bool:
    """Whether ``row`` gives the units of the names above it, or says them again at length."""
    if len(row.cells) != len(above.cells):
        return False
    labels, names = _labels(row), _labels(above)
    if _is_units(row):
        return True
    if len(set(names)) < len(set(labels)):
        return False
    squeezed = ([re.sub(r"[\W_]", "", fold(cell)) for cell in each.cells] for each in (row, above))
    repeats = any(a and a == b for a, b in zip(*squeezed, strict=True))
    return repeats or len("".join(labels)) > max(_PROSE * len(labels), len("".join(names)))


def _names_all(names: list[Cell], profile: RowProfile) -> bool:
    """Whether each column of numbers has a name of its own. Row labels need none."""
    found = [fold(names[j]) if j < len(names) else "" for j in profile.number_columns]
    if found and not found[0] and profile.number_columns[0] == min(Row(0, names).filled()) - 1:
        found.pop(0)
    return all(found) and len(set(found)) == len(found)


def _join(levels: list[Row]) -> list[Cell]:
    """A name for each column from its cells, top to bottom."""
    parts: list[list[str]] = [[] for _ in range(max(len(row.cells) for row in levels))]
    for row in reversed(levels):
        texts = [tidy(row.cell(j)) for j in range(len(parts))]
        # A group is named either above each of its columns, or once, above the first.
        named_once = not any(a and a == b for a, b in pairwise(texts))
        group = ""
        for text, below in zip(texts, parts, strict=True):
            group = text or (group if named_once and below else "")
            if group and group not in below[:1]:
                below.insert(0, group)
    return [" ".join(name) for name in parts]


def _numbers(row: Row, profile: RowProfile) -> list[float]:
    return [x for j in profile.number_columns if (x := row.number_at(j)) is not None]


def _has_numbers_for_names(row: Row, below: list[Row], profile: RowProfile) -> bool:
    """Whether the names are numbers, such as years, wavelengths or the ids of species."""
    numbers = _numbers(row, profile)
    if not below or len(numbers) < 2 or len(set(numbers)) < len(numbers):
        return False
    if _is_evenly_spaced(row, below, profile) or _are_the_only_years(row, below, profile):
        return True
    whole = all(x.is_integer() for x in numbers)
    if not (whole or numbers in (sorted(numbers), sorted(numbers, reverse=True))):
        return False
    if any(kind_of(row.cell(j)) == "date" for j in profile.kinds):
        return False
    return _has_corner(row, below, profile) or _is_out_of_range(row, below, profile)


def _numbers_the_groups(groups: Row, row: Row, below: list[Row], profile: RowProfile) -> bool:
    """Whether ``row`` is a header's lower level, such as the same years under each group."""
    numbers = _numbers(row, profile)
    if _names_all(groups.cells, profile) or not all(x.is_integer() for x in numbers):
        return False
    repeats = Counter(numbers)
    in_turn = len(repeats) > 1 and min(repeats.values()) > 1
    return in_turn and (_has_corner(row, below, profile) or _is_out_of_range(row, below, profile))


def _has_corner(row: Row, below: list[Row], profile: RowProfile) -> bool:
    """Whether the first cell cannot be one of the distinct labels that stand below it."""
    labels = [other.cell(0) for other in below]
    if len(labels) < 3 or not all(map(is_filled, labels)) or len(set(labels)) < len(labels):
        return False
    if profile.kinds.get(0) in ("number", "quantity"):
        counts = [other.number_at(0) for other in below]
        if any(a is None or b is None or b - a != 1 for a, b in pairwise(counts)):
            return False
    return not is_filled(row.cell(0)) or (0 in profile.kinds and kind_of(row.cell(0)) == "word")


def _is_out_of_range(row: Row, below: list[Row], profile: RowProfile) -> bool:
    """Whether each number is further from its column's values than they are from each other."""
    outside = []
    for j in profile.number_columns:
        column = [x for other in below if (x := other.number_at(j)) is not None]
        if (first := row.number_at(j)) is not None and len(column) >= 8:
            low, high = min(column), max(column)
            outside.append(not 2 * low - high <= first <= 2 * high - low)
    return len(outside) >= 3 and all(outside)


def _are_the_only_years(row: Row, below: list[Row], profile: RowProfile) -> bool:
    def years(of: Row) -> list[bool]:
        return [x.is_integer() and 1900 <= x < 2100 for x in _numbers(of, profile)]

    numbers = _numbers(row, profile)
    in_order = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    return in_order and all(years(row)) and not any(any(years(other)) for other in below)


def _is_evenly_spaced(row: Row, below: list[Row], profile: RowProfile) -> bool:
    def steps(of: Row) -> set[float]:
        return {round(b - a, 9) for a, b in pairwise(_numbers(of, profile))}

    if len(steps(row)) != 1 or min(steps(row)) <= 0:
        return False
    whole_below = all(x.is_integer() for other in below[:20] for x in _numbers(other, profile))
    if len(_numbers(row, profile)) == 2:
        return _numbers(row, profile) == [0, 1] and not whole_below
    unlike_below = all(len(steps(other)) > 1 for other in below[:3])
    return unlike_below and (len(profile.kinds) >= 6 or not whole_below)
