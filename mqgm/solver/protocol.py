"""What every solver takes and gives. Code outside this folder needs nothing else of them."""

from dataclasses import dataclass
from typing import Protocol

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.solver.penalty import Penalty


@dataclass(frozen=True)
class Coefficients:
    """One response's solution, by level."""

    blocks: dict[int, Floats]  # block -> (m, r); block 0, and the nonzero ones
    wide: Floats  # (r, k), along the singular vectors of the design's wide ridge


@dataclass(frozen=True)
class Status:
    """How far a solver came, for each of B responses."""

    loss: Floats  # (B,)
    gap: Floats  # (B,): the solver's measure of optimality, which it took to ``tol`` if it could
    n_iter: Ints  # (B,)
    active: Bools  # (B, G): the blocks that are nonzero


class Solver(Protocol):
    """Solves one problem for a sequence of penalties, each from the solution before.

    The parts of a solution are asked for one by one, because a path needs few of them.
    """

    def solve(self, penalty: Penalty, tol: float, max_iter: int) -> Status: ...

    def coefficients(self) -> list[Coefficients]: ...

    def scores(self, penalty: Penalty) -> Floats:
        """(B, G): the weight below which each zero group would enter."""

    def slopes(self) -> Floats:
        """(B, s, n): minus the loss's slope in each row's fit, along the loss's s patterns."""
