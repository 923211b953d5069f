"""Cholesky factors of small principal submatrices, grown a row at a time."""

import numpy as np

from mqgm._utils.kernels import compiled
from mqgm._utils.types import Floats, Ints


@compiled(fastmath=True)
def extend_factor(factor: Floats, gram: Floats, members: Ints, start: int, size: int) -> bool:
    """Fill rows start to size − 1 of L, where L Lᵀ = gram[members, members]. False if singular."""
    for a in range(start, size):
        for b in range(a + 1):
            rest = gram[members[a], members[b]]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            if b < a:
                factor[a, b] = rest / factor[b, b]
            elif rest > 1e-13:
                factor[a, a] = np.sqrt(rest)
            else:
                return False
    return True


@compiled(fastmath=True)
def solve_factored(factor: Floats, size: int, x: Floats) -> None:
    """Overwrite x with (L Lᵀ)⁻¹ x."""
    for a in range(size):
        rest = x[a]
        for b in range(a):
            rest -= factor[a, b] * x[b]
        x[a] = rest / factor[a, a]
    for a in range(size - 1, -1, -1):
        solved = x[a] / factor[a, a]
        x[a] = solved
        for b in range(a):
            x[b] -= factor[a, b] * solved
