"""Which block of the design belongs to which column, and which responses may use it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqgm._utils.types import Bools, Ints

FREE_BLOCK = 0  # the intercept, with any exogenous columns that carry no penalty


@dataclass(frozen=True)
class Layout:
    """After the free block come ``n_parts`` blocks for each of p columns, then the exogenous one.

    The first d columns are the responses, and the others only predict. A block may be empty.
    """

    allowed: Bools  # (d, p): whether a response may use a column
    n_parts: int
    widths: Ints  # (G,)

    @property
    def exog_block(self) -> int:
        return len(self.widths) - 1

    @cached_property
    def column(self) -> Ints:
        """(G,): each block's column, or -1."""
        return np.r_[-1, np.repeat(np.arange(self.allowed.shape[1]), self.n_parts), -1]

    @cached_property
    def part(self) -> Ints:
        """(G,): each block's place among those of its column, or -1."""
        return np.r_[-1, np.tile(np.arange(self.n_parts), self.allowed.shape[1]), -1]

    @cached_property
    def _blocks(self) -> Ints:
        return np.flatnonzero(self.column >= 0).reshape(-1, self.n_parts)

    def blocks_of(self, column: int) -> Ints:
        return self._blocks[column]

    def by_block(self, by_column: Bools) -> Bools:
        """Repeat a mask (..., p) over each column's blocks that are not empty: (..., G)."""
        return by_column[..., self.column] & (self.column >= 0) & (self.widths > 0)

    def by_column(self, by_block: np.ndarray) -> np.ndarray:
        """The largest entry of (B, G) over each column's blocks: (B, p)."""
        return np.maximum.reduce([by_block[:, blocks] for blocks in self._blocks.T])

    def to_graph(self, by_block: np.ndarray) -> np.ndarray:
        """The largest entry of (d, G) over each edge's blocks, in both directions: (d, d)."""
        directed = self.by_column(by_block)[:, : len(self.allowed)]
        return np.maximum(directed, directed.T)

    @cached_property
    def usable(self) -> Bools:
        """(d, G): the blocks of columns that each response may use."""
        return self.by_block(self.allowed)

    @cached_property
    def mirror(self) -> Ints:
        """(d, G): the flat index of the same part in the edge's other direction, or -1."""
        d, n_blocks = self.usable.shape
        is_response = (self.column >= 0) & (self.column < d)
        mirror = np.where(is_response, self.column * n_blocks + self._blocks[:d, self.part], 0)
        return np.where(self.usable & is_response & self.usable.ravel()[mirror], mirror, -1)
