"""A set of pairs of columns that needs no matrix of all pairs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mqgm._utils.types import Bools, Ints


@dataclass(frozen=True)
class PairSet:
    """Some cells of a matrix: those that are listed, or if ``inverted`` all the others."""

    shape: tuple[int, int]
    listed: Ints  # (m, 2)
    inverted: bool = False

    @classmethod
    def of(cls, mask: Bools) -> Self:
        inverted = 2 * np.count_nonzero(mask) > mask.size
        return cls((len(mask), mask.shape[1]), np.argwhere(mask != inverted), bool(inverted))

    @cached_property
    def mask(self) -> Bools:
        """The whole matrix."""
        return self.block(*map(np.arange, self.shape))

    def block(self, rows: Ints, columns: Ints) -> Bools:
        """The matrix on some rows and columns, each in rising order."""
        listed = self.listed[np.isin(self.listed[:, 0], rows)]
        j, k = listed[np.isin(listed[:, 1], columns)].T
        block = np.full((len(rows), len(columns)), self.inverted)
        block[rows.searchsorted(j), columns.searchsorted(k)] = not self.inverted
        return block

    def holds(self, pairs: Ints) -> Bools:
        """For each of (m, 2) cells."""
        numbers = [self.shape[1], 1]
        return np.isin(pairs @ numbers, self.listed @ numbers, invert=self.inverted)
