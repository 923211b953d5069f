"""The optimisation problem: several responses that share one design."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.solver.losses import Loss


@dataclass(frozen=True)
class WideRidge:
    """Many ridge-only columns X = left @ diag(singular) @ right, folded into the n x n system."""

    left: Floats  # (n, k)
    singular: Floats  # (k,)
    strength: float

    @cached_property
    def kernel(self) -> Floats:
        """X X' / strength."""
        scaled = self.left * self.singular
        return scaled @ scaled.T / self.strength


@dataclass(frozen=True)
class Design:
    """Columns in blocks. Block 0 carries no penalty, and its first column is the intercept's."""

    columns: Floats  # (p, n): stored by column, so that a working set is gathered quickly
    starts: Ints  # (G + 1,): block g is columns[starts[g] : starts[g + 1]], and may be empty
    wide_ridge: WideRidge | None = None

    @classmethod
    def from_blocks(cls, blocks: list[Floats], wide_ridge: WideRidge | None = None) -> Self:
        """Join blocks of shape (n, m)."""
        starts = np.cumsum([0] + [block.shape[1] for block in blocks])
        columns = np.empty((starts[-1], len(blocks[0])))
        np.concatenate([block.T for block in blocks], out=columns)
        return cls(columns, starts, wide_ridge)

    @cached_property
    def widths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def _single(self) -> Floats:
        return self.columns.astype(np.float32)

    def as_type(self, dtype: np.dtype[np.floating]) -> Floats:
        return self._single if dtype == np.float32 else self.columns

    @property
    def free(self) -> Floats:
        return self.columns[: self.starts[1]]

    def span(self, block: int) -> slice:
        return slice(self.starts[block], self.starts[block + 1])


@dataclass(frozen=True)
class Problem:
    """The sum over responses, rows and levels of row_weight * loss(y - F)."""

    design: Design
    y: Floats  # (B, n), of order 1
    row_weight: Floats  # (B, n), at least 0; a row of weight 0 is still held in order
    loss: Loss

    def select(self, responses: Ints) -> Self:
        y, row_weight = self.y[responses], self.row_weight[responses]
        return replace(self, y=y, row_weight=row_weight, loss=self.loss.select(responses))


def orthonormal_span(matrix: Floats) -> tuple[Floats, Floats]:
    """Orthogonal columns of mean square 1 that span ``matrix``, and T with matrix @ T = them."""
    n_rows = len(matrix)
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1.0
    left, singular, right = np.linalg.svd(matrix / norms, full_matrices=False)
    kept = singular > 1e-10 * singular.max(initial=0.0)
    transform = right[kept].T / singular[kept] / norms[:, None]
    return left[:, kept] * np.sqrt(n_rows), transform * np.sqrt(n_rows)
