"""What a family of functions is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Floats
from mqgm.basis.table import FeatureTable
from mqgm.solver.penalty import Term

_MOST_KNOTS, _GRID = 1024, 129
_EXACT_UP_TO = 120


@dataclass(frozen=True)
class BasisSettings:
    n_basis: int | None = None
    bandwidth: float = 1.0
    smoothness: float = 1.0


@dataclass(frozen=True)
class Expansion:
    """One variable's features. Each part is a run of them that is penalised as one block."""

    table: FeatureTable
    parts: tuple[int, ...]
    term: Term | None = None  # a further penalty, for an expansion with one part
    stretch: bool = False  # whether the last part may only stretch the quantiles about their middle

    def without_stretch(self) -> "Expansion":
        if not self.stretch:
            return self
        kept = self.table.values[:, : sum(self.parts[:-1])]
        return Expansion(self.table.with_values(kept), self.parts[:-1], self.term)


def tabulate(
    x: Floats, function: Callable[[Floats], Floats], margin: float, extrapolate: bool = False
) -> FeatureTable:
    """Tabulate at the observed values, and on a grid that reaches ``margin`` beyond them."""
    grid = np.linspace(x.min() - margin, x.max() + margin, _GRID)
    knots = np.union1d(even_points(x, _MOST_KNOTS), grid)
    return FeatureTable(knots, function(knots), extrapolate).centred_on(x)


def even_points(x: Floats, count: int) -> Floats:
    """The distinct values, or ``count`` of them at even steps of rank."""
    distinct = np.unique(x)
    ranks = np.linspace(0, len(distinct) - 1, min(count, len(distinct)))
    return distinct[ranks.round().astype(int)]


def representer_points(x: Floats, n_basis: int | None, low_rank: int) -> Floats:
    """Every distinct value of a small sample, which is exact; otherwise some at even ranks."""
    return even_points(x, n_basis or (len(x) if len(np.unique(x)) <= _EXACT_UP_TO else low_rank))
