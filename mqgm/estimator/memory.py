"""Refuse at once a problem that cannot fit in memory."""

from mqgm._utils.memory import memory_limit
from mqgm.conditionals.spec import Spec
from mqgm.notes import Note
from mqgm.solver.batches import BATCH_ENTRIES

Needs = dict[tuple[str, ...], int]  # bytes, by what reduces them


def check_memory(spec: Spec, n: int, d: int, q: int) -> None:
    """Raise an error unless n rows of d variables and q exogenous columns would fit."""
    graph = _needs_of_tests(n, d, q)
    needs = graph if spec.graph_alone and spec.tested else _needs(spec, n, d, q)
    need, limit = sum(needs.values()), memory_limit()
    if need > limit:
        alone = spec.tested and sum(graph.values()) <= limit
        blocks = spec.tested and not alone and sum(graph.values()) - graph["columns",] <= limit
        cures = {"reduce": max(needs, key=needs.__getitem__), "alone": alone, "blocks": blocks}
        sizes = {"need": _size(need), "limit": _size(limit)}
        raise ValueError(Note("too large", rows=n, width=d, **sizes, **cures))


def _needs_of_tests(n: int, d: int, q: int) -> Needs:
    """``p_values_`` and ``adjacency_`` are 9 of the bytes for each pair, and saving takes 6."""
    return {
        ("rows", "columns"): 170 * n * d,
        ("columns",): 20 * d * d,
        ("exog", "rows"): 40 * n * q,
    }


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
