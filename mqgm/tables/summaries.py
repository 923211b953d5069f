"""Find the rows that sum up other rows: totals, means, standard deviations and their like.

A label alone proves nothing, since Total is a company, Max a name and SD a state. So a row is a
summary only if its numbers are also that statistic of the rows around it.
"""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mqgm._utils.types import Floats
from mqgm.tables.cells import Cell, fold
from mqgm.tables.grid import Row, RowProfile, is_filled


class _Statistic(NamedTuple):
    words: str
    compute: Callable[[Floats], list[float]]  # each way in which it is usually computed


def _deviations(x: Floats) -> list[float]:
    return [x.std(), x.std(ddof=1)] if len(x) > 1 else []


_STATISTICS = {
    "total": _Statistic(
        r"(grand |sub ?|sous )?totals?|totale|totaal|sum|summe|zwischensumme|(ins)?gesamt|suma"
        r"|合計|合计|小計|小计|итого|всего|all|overall",
        lambda x: [x.sum(), x.mean()],  # a row of totals gives the mean of a rate
    ),
    "mean": _Statistic(
        r"means?|averages?|avg|mittelwert|durchschnitt|moyenne|media|promedio|平均",
        lambda x: [x.mean()],
    ),
    "deviation": _Statistic(
        r"s ?d|std|st(d|andard)? ?dev(iation|p)?|standardabweichung|écart type", _deviations
    ),
    "error": _Statistic(
        r"sem?|st(d|andard)? ?err(or)?", lambda x: [s / math.sqrt(len(x)) for s in _deviations(x)]
    ),
    "variance": _Statistic(r"var(iance)?", lambda x: [s * s for s in _deviations(x)]),
    "median": _Statistic(r"median", lambda x: [float(np.median(x))]),
    "quartile": _Statistic(
        r"(25|50|75) %|p(25|50|75)|(1st|3rd|first|third|lower|upper) qu(artile)?",
        lambda x: np.quantile(x, [0.25, 0.5, 0.75]).tolist(),
    ),
    "minimum": _Statistic(r"min(imum)?", lambda x: [x.min()]),
    "maximum": _Statistic(r"max(imum)?", lambda x: [x.max()]),
    "count": _Statistic(r"n|count", lambda x: [len(x)]),
}
_WORDS = "|".join(f"(?P<{name}>{each.words})" for name, each in _STATISTICS.items())
_WHOLE, _FIRST, _LAST = (re.compile(form % _WORDS) for form in ("(?:%s)$", "(?:%s) ", ".* (?:%s)$"))
_ANY_WORD = re.compile(r"[^\W\d_eE]|%")
_PLAIN_WORDS = re.compile(r"(grand |sub ?)?totals?|sum|mean|average|std|st(d|andard)? ?dev\w*")
_LABEL_COLUMNS, _CHECKED_COLUMNS = 4, 8
_CHANCE = 1e-3  # at most this share of ordinary rows would agree as well as a summary must
_PER_MISS = 100  # how much likelier a row is ordinary for each column that does not agree
_FEW = 20  # rows with one label; of more, only this many are tried before the rest


class Summaries(NamedTuple):
    """Positions among the rows."""

    proven: list[int]
    doubtful: list[int]  # plainly labelled as summaries, but their numbers do not agree


class _Label(NamedTuple):
    statistic: str
    column: int
    whole: bool  # the cell holds nothing but the statistic's name


def find_summaries(rows: list[Row], profile: RowProfile) -> Summaries:
    if not profile.number_columns or len(rows) < 3:
        return Summaries([], [])
    labels = _find_labels(rows, profile)
    sums = _Arithmetic(rows, profile, labels)
    alike = defaultdict(list)
    for i, label in labels.items():
        alike[label.statistic].append(i)

    # Among dates or numbers, a word cannot be an observation's own label, though "25%" can.
    proven = {
        i
        for i, label in labels.items()
        if label.whole and label.statistic != "quartile" and _is_key(label.column, rows, profile)
    }
    for statistic, members in alike.items():
        # A category that is called "Average" will agree now and then, but not most of the time.
        chances = np.array([sums.chance(i, statistic, members) for i in members[:_FEW]])
        n_sure = (chances <= _CHANCE).sum()
        together = (chances < 1).all() and chances.prod() <= _CHANCE**2
        if together or n_sure > len(chances) / 2 or (statistic == "total" and min(chances) == 0):
            proven.update(i for i in members if sums.chance(i, statistic, members) < 1)
    for i in [*labels, *reversed(labels)]:  # a minimum of 1 proves little, except beside a mean
        statistic = labels[i].statistic
        if i not in proven and proven & {i - 1, i + 1} and labels[i].whole:
            proven.update([i] if sums.chance(i, statistic, alike[statistic]) < 1 else [])
    if len(rows) - 1 not in proven and sums.ends_in_summary():
        proven.add(len(rows) - 1)
    doubtful = [
        i
        for i, label in labels.items()
        if i not in proven
        and (label.statistic == "total" or len(alike[label.statistic]) == 1)
        and _PLAIN_WORDS.search(_words(rows[i].cells[label.column]))
        and (label.whole or label.statistic == "total")
    ]
    return Summaries(sorted(proven), doubtful) if len(proven) < len(rows) else Summaries([], [])


def _words(cell: Cell) -> str:
    return " ".join(re.findall(r"[^\W_]+|(?<=\d)%", fold(cell)))


def _find_labels(rows: list[Row], profile: RowProfile) -> dict[int, _Label]:
    labels: dict[int, _Label] = {}
    first = min(row.filled()[0] for row in rows[:_FEW])
    for j in range(first, first + _LABEL_COLUMNS):
        if j > first and profile.kinds.get(j) in ("number", "quantity"):
            continue
        found: dict[Cell, _Label] = {}
        for cell in {row.cell(j) for row in rows}:
            if isinstance(cell, str) and _ANY_WORD.search(cell):
                text = _words(cell)
                if match := _WHOLE.match(text) or _LAST.match(text) or _FIRST.match(text):
                    found[cell] = _Label(str(match.lastgroup), j, match.re is _WHOLE)
        if found:
            labels |= {i: found[row.cell(j)] for i, row in enumerate(rows) if row.cell(j) in found}
    return dict(sorted(labels.items()))


def _is_key(j: int, rows: list[Row], profile: RowProfile) -> bool:
    """Whether column ``j`` holds dates or rising numbers, and no measurement."""
    if profile.kinds.get(j) != "number":
        return profile.kinds.get(j) == "date"
    numbers = [x for row in rows[:50] if (x := row.number_at(j)) is not None]
    return len(set(numbers)) > 2 and numbers == sorted(numbers)


class _Arithmetic:
    """Checks rows against the statistics of the other rows."""

    def __init__(self, rows: list[Row], profile: RowProfile, labels: dict[int, _Label]) -> None:
        self.rows, self.labels = rows, labels
        self.columns = profile.number_columns[:_CHECKED_COLUMNS]
        self.plain = np.ones(len(rows), dtype=bool)
        self.plain[list(labels)] = False

    @cached_property
    def values(self) -> Floats:
        cells = [[row.number_at(j) for j in self.columns] for row in self.rows]
        values = np.array(cells, dtype=float)
        return np.where(np.abs(values) < 1e100, values, np.nan)

    @cached_property
    def ordinary(self) -> Floats:
        plain = self.values[:-1][self.plain[:-1]]  # the last may be a summary with no label
        return plain[:: 1 + len(plain) // 500]

    def chance(self, i: int, statistic: str, alike: list[int]) -> float:
        """The share of ordinary rows that would agree as well as row ``i``; 1 if it does not."""
        pools = (self.values[pool] for pool in self._pools(i, alike) if len(pool))
        return min((self._chance(i, statistic, pool) for pool in pools), default=1.0)

    def ends_in_summary(self) -> bool:
        """Whether the last row is a summary on other evidence than a label that agrees."""
        last = len(self.rows) - 1
        if last in self.labels:  # the total of more rows than the file shows
            label = self.labels[last]
            if not (label.whole and label.statistic == "total" and len(self.ordinary) > 1):
                return False
            highest = np.fmax.reduce(self.values[self.plain])
            return bool(np.mean((self.values[last] > 2 * highest) & (highest > 0)) > 0.5)
        if not 5 < len(self.rows) <= 5000:
            return False
        row, pool = self.values[last], self.values[:last][self.plain[:last]]
        given = ~np.isnan(row) & (row != 0)
        if given.sum() < 2:
            return False
        is_sum = np.isclose(np.nansum(pool, axis=0), row, rtol=1e-9, atol=0)
        if (is_sum & (pool != row).all(axis=0))[given].all():
            return True
        firsts = [is_filled(each.cells[0]) for each in self.rows]
        lacks_label = all(firsts[:-1]) and not firsts[-1]
        return lacks_label and self._chance(last, "mean", pool) <= _CHANCE**2

    def _pools(self, i: int, alike: list[int]) -> Iterator[list[int]]:
        """The sets of rows that row ``i`` may sum up."""
        for step in (-1, 1):
            run, k = [], i
            while k in self.labels and abs(k - i) <= len(_STATISTICS):
                k += step
            while 0 <= k < len(self.rows) and k not in self.labels:
                run.append(k)
                k += step
            yield run
        at = bisect_left(alike, i)
        yield list(range(alike[at - 1] + 1 if at else 0, i))  # a real row may bear such a label
        if len(alike) <= _FEW or at in (0, len(alike) - 1):
            yield np.flatnonzero(self.plain).tolist()
            yield [k for k in range(len(self.rows)) if k != i]

    def _chance(self, i: int, statistic: str, pool: Floats) -> float:
        chances, n_given = [], 0
        for value, column, ordinary in zip(self.values[i], pool.T, self.ordinary.T, strict=True):
            column, ordinary = column[~np.isnan(column)], ordinary[~np.isnan(ordinary)]
            if np.isnan(value) or not len(column) or not len(ordinary):
                continue
            n_given += 1
            tolerance = _rounding(value)
            if statistic == "total" and (column != np.rint(column)).any():
                tolerance = max(tolerance, min(map(_rounding, column[:5])) * math.sqrt(len(column)))
            if all(abs(x - value) > tolerance for x in _STATISTICS[statistic].compute(column)):
                continue
            highest = max(ordinary.max(), column.max(), 10 * tolerance)
            if statistic == "total" and len(column) > 2 and value > 2 * highest:
                return 0.0  # no ordinary row comes near this sum, whatever the other columns hold
            share_near = np.mean(np.abs(ordinary - value) <= tolerance)
            by_rounding = tolerance / (ordinary.std() + abs(value - ordinary.mean()) + tolerance)
            # Neighbours are often alike, so to agree with a single row proves little.
            chances.append(max(share_near, by_rounding) if len(column) > 1 else 0.9)
        n_missed = n_given - len(chances)
        if n_missed >= len(chances):
            return 1.0
        return min(math.prod(chances) * _PER_MISS**n_missed, 1.0)


def _rounding(value: float) -> float:
    """How far a number can be from one that is shown as ``value``."""
    decimals = len(np.format_float_positional(value, trim="-").partition(".")[2])
    return 0.5 * 10.0**-decimals + 1e-9 * abs(value)
