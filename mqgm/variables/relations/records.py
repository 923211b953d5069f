"""Rules that a table's rows keep, as records that can be stored and evaluated.

Each limits one ``column``, given its ``parts``. Both count variables, and every method takes
``values`` of shape (n, d or more), with codes for categories. A row that lacks a value which a rule
needs is said to keep it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Literal

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.notes.note import listing
from mqgm.variables.labels import Labels

Form = Literal["linear", "product", "logarithm"]
_PRECISION = 1e-12


@dataclass(frozen=True)
class Formula:
    """A column that is computed from others, with weights w and a constant c.

    It is c + Σ w x if "linear", c Π x^w if a "product", and c + Σ w log x if a "logarithm".
    """

    column: int
    parts: tuple[int, ...]
    form: Form
    weights: tuple[float, ...]
    constant: float
    decimals: int | None  # to which the column is rounded, if it is
    tolerance: float  # how far the column may be from the formula, if the parts are exact
    errors: tuple[float, ...]  # of the parts, if they were rounded after the column was computed
    share: float = 1.0  # of the rows that kept the rule

    @property
    def kind(self) -> str:
        if self.form == "product":
            return "ratio" if min(self.weights) < 0 else "product"
        if self.form == "logarithm":
            return "logarithm"
        if len(self.parts) == 1:
            return "copy"
        if set(self.weights) == {-1}:
            return "total"
        return "mean" if set(self.weights) == {1 / len(self.parts)} else "sum"

    def exact(self, values: Floats) -> Floats:
        """The formula before rounding; NaN where it has no value."""
        x, w = values[:, self.parts], np.array(self.weights)
        with np.errstate(all="ignore"):
            if self.form == "product":
                y = self.constant * (x**w).prod(axis=1)
            else:
                y = self.constant + (x if self.form == "linear" else np.log(x)) @ w
        return np.where(np.isfinite(y), y, np.nan)

    def compute(self, values: Floats) -> Floats:
        y = self.exact(values)
        return y if self.decimals is None else y.round(self.decimals) + 0.0

    def allowances(self, values: Floats) -> Floats:
        """(n, 1 + parts): how far each column's rounding can move a row off the formula."""
        x, y = values[:, self.parts], np.abs(self.exact(values))[:, None]
        with np.errstate(all="ignore"):
            slopes = {"linear": np.ones_like(x), "product": y / x, "logarithm": 1 / x}[self.form]
            moved = np.nan_to_num(np.abs(slopes * self.weights) * self.errors, posinf=0)
        return np.hstack([self.tolerance + _PRECISION * y, moved])

    def holds(self, values: Floats) -> Bools:
        miss = np.abs(values[:, self.column] - self.exact(values))
        return ~(miss > self.allowances(values).sum(axis=1))

    def words(self, names: Sequence[str], labels: Mapping[int, Labels]) -> str:
        parts, own = [names[j] for j in self.parts], names[self.column]
        if self.kind == "total":
            rule = " + ".join(names[j] for j in sorted((*self.parts, self.column)))
            rule += f" = {self.constant:.10g}"
        elif self.form == "product":
            rule = f"{own} = {_product(parts, self.weights, self.constant)}"
        else:
            terms = parts if self.form == "linear" else [f"log({name})" for name in parts]
            rule = f"{own} = {_sum(terms, self.weights, self.constant)}"
        return rule if self.share == 1 else f"{rule}, in {min(self.share, 0.999):.1%} of the rows"


def _sum(terms: list[str], weights: Sequence[float], constant: float) -> str:
    if len(terms) > 1 and set(weights) == {1 / len(terms)}:
        terms, weights = [f"({' + '.join(terms)}) / {len(terms)}"], [1]
    signed = [
        (w, term if abs(w) == 1 else f"{abs(w):.6g} * {term}")
        for w, term in zip(weights, terms, strict=True)
    ]
    signed += [(constant, f"{abs(constant):.10g}")] if constant else []
    signed.sort(key=lambda pair: pair[0] < 0)
    return " ".join(f"{'-' if w < 0 else '+'} {term}" for w, term in signed).removeprefix("+ ")


def _product(names: list[str], powers: Sequence[float], constant: float) -> str:
    above, below = ([] if constant == 1 else [f"{constant:.6g}"]), list[str]()
    for name, power in zip(names, powers, strict=True):
        (above if power > 0 else below).append(name + f"^{abs(power):g}" * (abs(power) != 1))
    return " / ".join([" * ".join(above) or "1", *below])


@dataclass(frozen=True)
class Nesting:
    """Each value of the one part goes with one value of the column, as a town with its region."""

    column: int
    parts: tuple[int, ...]
    keys: tuple[float, ...]  # the part's values, increasing
    results: tuple[float, ...]  # and the column's value for each

    @property
    def kind(self) -> str:
        return "copy" if len(set(self.results)) == len(self.keys) else "nested"

    def compute(self, values: Floats) -> Floats:
        """A value that was never seen counts as the nearest that was."""
        x, keys = values[:, self.parts[0]], np.array(self.keys)
        nearest = np.searchsorted((keys[1:] + keys[:-1]) / 2, x)
        return np.where(np.isnan(x), np.nan, np.array(self.results)[nearest])

    def holds(self, values: Floats) -> Bools:
        differs = np.abs(values[:, self.column] - self.compute(values)) > 0
        return ~(differs & np.isin(values[:, self.parts[0]], self.keys))

    def words(self, names: Sequence[str], labels: Mapping[int, Labels]) -> str:
        own, part = names[self.column], names[self.parts[0]]
        if self.kind == "copy":
            return f"{own} is {part} under other labels"
        return f"each value of {part} has one value of {own}"


@dataclass(frozen=True)
class Skip:
    """Some ``answers`` to the one part leave the column empty, or fix it at a ``filler``.

    A filler, such as 0 or "no garage", stands nowhere else. An empty cell may.
    """

    column: int
    parts: tuple[int, ...]
    answers: tuple[float, ...]
    filler: float | None = None
    kind = "skip"

    def skipped(self, values: Floats) -> Bools:
        return np.isin(values[:, self.parts[0]], self.answers)

    def holds(self, values: Floats) -> Bools:
        own, skipped = values[:, self.column], self.skipped(values)
        if self.filler is None:
            return np.isnan(own) | ~skipped
        return np.isnan(own + values[:, self.parts[0]]) | ((own == self.filler) == skipped)

    def words(self, names: Sequence[str], labels: Mapping[int, Labels]) -> str:
        def said(j: int, codes: Sequence[float]) -> str:
            if j in labels:
                return listing(labels[j].values[int(code)] for code in codes)
            return listing(int(x) if x % 1 == 0 else x for x in codes)

        (part,) = self.parts
        state = "empty" if self.filler is None else f"{said(self.column, [self.filler])} exactly"
        answers = "one of " * (len(self.answers) > 1) + said(part, self.answers)
        return f"{names[self.column]} is {state} where {names[part]} is {answers}"


@dataclass(frozen=True)
class Ordering:
    """The column is never below the one part, as an end is never before its start."""

    column: int
    parts: tuple[int, ...]
    strict: bool  # whether the two are never equal either
    kind = "order"

    def holds(self, values: Floats) -> Bools:
        excess = values[:, self.column] - values[:, self.parts[0]]
        return ~(excess <= 0 if self.strict else excess < 0)

    def words(self, names: Sequence[str], labels: Mapping[int, Labels]) -> str:
        return f"{names[self.column]} {'>' if self.strict else '>='} {names[self.parts[0]]}"


Derivation = Formula | Nesting  # those that can `compute` their column
Relation = Formula | Nesting | Skip | Ordering


def in_order(derivations: Sequence[Derivation]) -> list[Derivation]:
    """Each after those of its parts."""
    own = {one.column: one for one in derivations}
    order = TopologicalSorter({k: one.parts for k, one in own.items()}).static_order()
    return [own[k] for k in order if k in own]


def sources_of(relations: Iterable[Relation]) -> dict[int, Ints]:
    """For each computed column, its parts, their parts, and so on; given them `in_order`."""
    sources: dict[int, Ints] = {}
    for one in relations:
        if isinstance(one, Derivation):
            further = (sources[j] for j in one.parts if j in sources)
            sources[one.column] = np.unique(np.concatenate([one.parts, *further]))
    return sources
