"""Further penalties and constraints on one block; see ``Term``."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize import isotonic_regression, nnls

from mqgm._utils.kernels import kernel
from mqgm._utils.types import Bools, Floats


@dataclass(frozen=True)
class Inequalities:
    """At each level, the rows of ``matrix`` that ``applies`` there give matrix @ theta >= 0."""

    ties_levels: ClassVar[bool] = False
    matrix: Floats  # (K, m)
    applies: Bools  # (r, K)

    def prox(self, block: Floats, steps: Floats) -> Floats:
        projected = block.copy()
        broken = ((self.matrix @ block).T < 0) & self.applies
        for level in np.flatnonzero(broken.any(axis=1)):
            normals = self.matrix[self.applies[level]].T
            # Moreau: a point is its projection on a cone plus its projection on the polar cone.
            theta = block[:, level]
            moved = theta + normals @ nnls(normals, -theta, maxiter=30 * normals.size)[0]
            projected[:, level] = moved if moved @ moved > 1e-20 * (theta @ theta) else 0.0
        return projected

    def value(self, block: Floats) -> float:
        return 0.0


@dataclass(frozen=True)
class RisingOverLevels:
    """Each coefficient is nondecreasing in the level."""

    ties_levels: ClassVar[bool] = True

    def prox(self, block: Floats, steps: Floats) -> Floats:
        return np.array([isotonic_regression(row).x for row in block])

    def value(self, block: Floats) -> float:
        return 0.0


@dataclass(frozen=True)
class WeightedNorm:
    """The sum over levels of |weights * theta|, for positive ``weights``."""

    ties_levels: ClassVar[bool] = False
    weights: Floats  # (m,)

    def prox(self, block: Floats, steps: Floats) -> Floats:
        return _weighted_shrink(np.ascontiguousarray(block), self.weights, steps)

    def value(self, block: Floats) -> float:
        return float(np.linalg.norm(self.weights[:, None] * block, axis=0).sum())


@kernel
def _weighted_shrink(block: Floats, unit_weights: Floats, steps: Floats) -> Floats:
    """theta = v x / (x + weights^2), where x >= 0 solves |weights v / (x + weights^2)| = 1."""
    out = np.empty_like(block)
    for level in range(block.shape[1]):
        x, weights = 0.0, unit_weights * steps[level]
        for _ in range(100):  # Newton on the inverse norm, which is concave: it cannot overshoot
            size = slope = 0.0
            for j in range(len(weights)):
                part = (weights[j] * block[j, level] / (x + weights[j] ** 2)) ** 2
                size += part
                slope += part / (x + weights[j] ** 2)
            if size <= 1 + 1e-13:
                break
            x += size * (np.sqrt(size) - 1) / slope
        for j in range(len(weights)):
            out[j, level] = block[j, level] * x / (x + weights[j] ** 2)
    return out
