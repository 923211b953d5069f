"""Refuse at once a problem that cannot fit in memory."""

from collections.abc import Mapping

from mqgm._utils.memory import memory_limit
from mqgm.conditionals.spec import Spec
from mqgm.solver.batches import BATCH_ENTRIES

Needs = dict[tuple[str, ...], int]  # bytes, by what reduces them

_IN_PYTHON = {
    "rows": "fewer rows",
    "columns": "fewer columns",
    "exog": "fewer exogenous columns",
    "levels": "fewer levels",
    "n_basis": "a smaller n_basis",
    "grouping": "grouping='level' with a number for lambda1",
}


class TooLargeError(ValueError):
    """A fit that would not fit in memory.

    Attributes
    ----------
    problem : a sentence that gives the size, the need and the limit
    reduce : what would help most, among "rows", "columns", "exog", "levels", "n_basis" and
        "grouping"; one of the first three is always there
    """

    def __init__(self, problem: str, reduce: tuple[str, ...]) -> None:
        super().__init__(problem, reduce)
        self.problem, self.reduce = problem, reduce

    def worded(self, cures: Mapping[str, str]) -> str:
        """The message in a caller's own terms. A cure that it has no words for is left out."""
        *others, last = (cures[name] for name in self.reduce if name in cures)
        return f"{self.problem} Use {', '.join(others) + ' or ' if others else ''}{last}."

    def __str__(self) -> str:
        return self.worded(_IN_PYTHON)


def check_memory(spec: Spec, n: int, d: int, q: int) -> None:
    """Raise ``TooLargeError`` unless n rows of d variables and q exogenous columns would fit."""
    needs = _needs(spec, n, d, q)
    need, limit = sum(needs.values()), memory_limit()
    if need > limit:
        raise TooLargeError(
            f"{n:,} rows by {d:,} columns would need about {_size(need)} of memory, and this "
            f"process may use {_size(limit)}.",
            max(needs, key=needs.__getitem__),
        )


def _needs(spec: Spec, n: int, d: int, q: int) -> Needs:
    """The multipliers are bytes, counted from the arrays that a fit holds at its peak."""
    r = len(spec.levels)
    exog: Needs = {("exog", "levels"): 16 * d * r * q, ("exog", "rows"): 40 * n * q}
    if spec.smooth:
        return {("rows", "columns"): 170 * n * d, ("columns",): 250 * d * d, **exog}
    needs: Needs = {
        ("rows", "columns", "n_basis"): 28 * n * d * (spec.basis_settings.n_basis or 10),
        ("columns",): 350 * d * d,
        **exog,
    }
    if spec.paper and not isinstance(spec.lambda1, str):  # responses then go in batches
        return needs | {("rows", "levels"): 32 * max(n * r, BATCH_ENTRIES)}
    return needs | {("rows", "columns", "levels", "grouping"): 32 * n * r * d}


def _size(n_bytes: int) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"
