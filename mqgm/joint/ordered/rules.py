"""Keeping drawn cells to the relations among a table's columns.

A cell that a relation fixes is computed. One that a relation only limits is drawn again until it
keeps it. All ``values`` have shape (n, p), with NaN in the cells that are still to be drawn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqgm._utils.types import Bools, Floats
from mqgm.variables.margins.margin import Margin
from mqgm.variables.relations.records import Derivation, Formula, Ordering, Relation, Skip


def leaves_empty(relation: Relation) -> bool:
    return isinstance(relation, Skip) and relation.filler is None


@dataclass(frozen=True)
class Rules:
    relations: tuple[Relation, ...]  # derivations first, each after those of its parts
    margins: Sequence[Margin]

    @cached_property
    def _by_column(self) -> dict[int, list[Relation]]:
        found: dict[int, list[Relation]] = {}
        for one in self.relations:
            for k in () if leaves_empty(one) else (one.column, *one.parts):
                found.setdefault(k, []).append(one)
        return found

    def on(self, k: int) -> "Rules":
        """Those that bear on column k of a complete row."""
        return Rules(tuple(self._by_column.get(k, ())), self.margins)

    def without_slips(self, values: Floats) -> Floats:
        """With NaN for the parts from which a formula would fill a cell far outside its range.

        That is only for a formula that some training rows broke, as where a size is entered as 0.
        """
        trusted = values.copy()
        for one in self.relations:
            if isinstance(one, Formula) and one.share < 1:
                seen = self.margins[one.column].seen
                far = np.abs(one.exact(values) - seen.mean()) > np.ptp(seen)
                trusted[np.ix_(far & np.isnan(values[:, one.column]), one.parts)] = np.nan
        return trusted

    def deduce(self, values: Floats) -> None:
        """Fill the cells that the others fix."""
        for one in self.relations:
            own = values[:, one.column]
            if isinstance(one, Derivation):
                np.copyto(own, one.compute(values), where=np.isnan(own))
            elif isinstance(one, Skip) and one.filler is not None:
                own[np.isnan(own) & one.skipped(values)] = one.filler
                if len(one.answers) == 1:
                    part = values[:, one.parts[0]]
                    part[np.isnan(part) & (own == one.filler)] = one.answers[0]
        for one in self.relations[::-1]:
            if isinstance(one, Formula):
                self._solve(one, values)

    def _solve(self, formula: Formula, values: Floats) -> None:
        """For the part that a row lacks, where it has the result and all other parts."""
        lacking = np.isnan(values[:, formula.parts])
        solvable = (lacking.sum(axis=1) == 1) & ~np.isnan(values[:, formula.column])
        for place in np.flatnonzero(lacking[solvable].any(axis=0)):
            rows, k = solvable & lacking[:, place], formula.parts[place]
            trial, weight = values[rows], formula.weights[place]
            trial[:, k] = 0 if formula.form == "linear" else 1
            result, rest = trial[:, formula.column], formula.exact(trial)
            with np.errstate(all="ignore"):
                if formula.form == "product":
                    x = (result / rest) ** (1 / weight)
                else:
                    x = (result - rest) / weight
                    x = x if formula.form == "linear" else np.exp(x)
            values[rows, k] = np.where(np.isfinite(x), self.margins[k].nearest(x), np.nan)

    def clipped(self, rows: Floats, k: int) -> Floats:
        """Column k, moved no further than the orderings with its rows' other cells require."""
        x, margin = rows[:, k], self.margins[k]
        for one in self.relations:
            if isinstance(one, Ordering) and one.column == k:
                x = np.fmax(x, rows[:, one.parts[0]] + margin.step * one.strict)
            elif isinstance(one, Ordering) and one.parts[0] == k:
                x = np.fmin(x, rows[:, one.column] - margin.step * one.strict)
        return margin.nearest(x)

    def mended(self, rows: Floats, drawn: Bools) -> Floats:
        """Complete ``rows``, in which a ``drawn`` cell gives way to each formula that fails."""
        rows = rows.copy()
        for one in self.relations:
            if not isinstance(one, Derivation):
                continue
            trial, failing = rows.copy(), ~one.holds(rows)
            for k in (one.column, *one.parts[::-1]):
                trial[failing & drawn[:, k], k] = np.nan
                failing &= ~drawn[:, k]
            Rules((one,), self.margins).deduce(trial)
            np.copyto(rows, trial, where=~np.isnan(trial))
        return rows

    def broken(self, rows: Floats, known: Floats) -> Bools:
        """The rows that break a relation, or a column's limits, which their ``known`` cells keep.

        A drawn answer to a skipped question breaks nothing: it is what would have been said.
        """
        broken = np.zeros(len(rows), bool)
        for one in self.relations:
            k, (low, high) = one.column, self.margins[one.column].limits
            failing, drawn = ~one.holds(rows), np.isnan(known[:, k])
            if leaves_empty(one):
                failing &= ~drawn
            broken |= failing & one.holds(known)
            if isinstance(one, Formula):
                broken |= drawn & ((rows[:, k] < low) | (rows[:, k] > high))
                # A part can leave a formula with no value, as a divisor of zero does.
                whole = ~np.isnan(rows[:, one.parts]).any(axis=1)
                free = np.isnan(known[:, one.parts]).any(axis=1)
                broken |= whole & free & np.isnan(one.exact(rows))
        return broken
