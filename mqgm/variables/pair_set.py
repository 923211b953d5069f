"""A set of pairs of columns that needs no matrix of all pairs."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from mqgm._utils.types import Bools, Ints


def as_pairs(pairs: Collection[Any]) -> Ints:
    """(m, 2), also if there are none."""
    return np.asarray(pairs, int).reshape(-1, 2)


def both_ways(pairs: Collection[Any]) -> Ints:
    """(2 m, 2): the pairs, and then each turned round."""
    listed = as_pairs(pairs)
    return np.vstack([listed, listed[:, ::-1]])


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
