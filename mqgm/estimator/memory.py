"""Refuse at once a problem that cannot fit in memory."""

from contextlib import suppress
from pathlib import Path

import psutil

from mqgm.conditionals.spec import Spec
from mqgm.solver.batches import BATCH_ENTRIES


def memory_limit() -> int:
    """Bytes: the machine's, or the container's if that is less."""
    limit = int(psutil.virtual_memory().total)
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def check_memory(spec: Spec, n: int, d: int, q: int) -> None:
    """The multipliers are bytes, counted from the arrays that a fit holds at its peak."""
    r, width = len(spec.levels), spec.basis_settings.n_basis or 10
    together = spec.coupled or isinstance(spec.lambda1, str)
    needs = {
        "rows, columns or n_basis": 28 * n * d * width,
        "columns": 350 * d * d,
        "rows, columns or levels, or set grouping='level' and a number for lambda1": (
            32 * (n * r * d if together else max(n * r, BATCH_ENTRIES))
        ),
        "exogenous columns or levels": 16 * d * r * q + 40 * n * q,
    }
    need, limit = sum(needs.values()), memory_limit()
    if need > limit:
        raise ValueError(
            f"{n:,} rows by {d:,} columns at {r} levels would need about {need / 1e9:,.1f} GB, and "
            f"there are {limit / 1e9:.1f} GB. Use fewer {max(needs, key=needs.__getitem__)}."
        )
