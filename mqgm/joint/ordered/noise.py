"""Random numbers that belong to a row, whatever other rows are drawn with it."""

import zlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats, Ints

_GOLDEN = 0x9E3779B97F4A7C15


def _mixed(state: Ints) -> Ints:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@dataclass(frozen=True)
class Noise:
    """A stream for each row, which is read by position: ``uniform(3)`` is always the same."""

    keys: Ints
    stratified: bool = False  # whether a row's copies form a Latin hypercube, or are independent
    n_copies: int = 1

    @classmethod
    def fresh(cls, rng: np.random.Generator, n: int) -> Self:
        return cls(rng.integers(2**64, size=n, dtype=np.uint64))

    @classmethod
    def of_rows(cls, values: Floats) -> Self:
        """Streams that depend on the rows' contents alone, for averages over a row's copies.

        They are stratified, since equal rows share their error and it would never average out.
        """
        rows = np.where(np.isnan(values), np.inf, values + 0.0)
        keys = _mixed(np.array([zlib.crc32(row.tobytes()) for row in rows], np.uint64))
        return cls(keys, stratified=True)

    def __getitem__(self, rows: Ints | slice) -> "Noise":
        return replace(self, keys=self.keys[rows])

    def _at(self, position: int | Ints) -> Ints:
        places = np.asarray(position, np.uint64)[..., None] + np.uint64(1)
        return _mixed(self.keys + places * np.uint64(_GOLDEN))

    def branch(self, number: int) -> "Noise":
        return replace(self, keys=_mixed(self._at(number)))

    def repeated(self, times: int) -> "Noise":
        """Streams for ``times`` consecutive copies of each row."""
        return replace(self, keys=_mixed(self._at(np.arange(times))).T.ravel(), n_copies=times)

    def uniform(self, position: int | Ints) -> Floats:
        """Strictly between 0 and 1, with shape (n,), or (m, n) for m positions."""
        bits = self._at(position)
        if not self.stratified:
            return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52
        # The high bits deal out the strata, and the low ones give a place within each.
        strata = bits.reshape(-1, self.n_copies).argsort(axis=1).reshape(bits.shape)
        return (strata + (bits.astype(np.uint32) + 0.5) * 2.0**-32) / self.n_copies

    def normal(self, position: int | Ints) -> Floats:
        return ndtri(self.uniform(position))
