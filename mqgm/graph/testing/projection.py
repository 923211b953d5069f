"""Weighted least squares for many small problems at once.

A series lies along the last axis, and is already multiplied by the root of its rows' weights.
The weights sum to 1, so inner products are weighted means.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mqgm._utils.types import Floats, Ints

# A series of unit size that keeps less variance than this is fixed by those taken out of it.
NEGLIGIBLE = 1e-10


def inner(first: Floats, second: Floats) -> Floats:
    """(..., a, n) and (..., b, n) to (..., a, b)."""
    return first @ second.swapaxes(-1, -2)


def squared_norms(series: Floats) -> Floats:
    return np.einsum("...n,...n->...", series, series)


def divided(top: Floats, bottom: Floats) -> Floats:
    """The ratio, or 0 where the divisor is not positive."""
    return top * np.divide(1, bottom, out=np.zeros_like(bottom), where=bottom > 0)


def unit_length(series: Floats) -> Floats:
    """Each series at length 1, or 0 if it is negligible."""
    size = squared_norms(series)[..., None]
    return divided(series, np.sqrt(size) * (size > NEGLIGIBLE))


def whitening(series: Floats) -> Floats:
    """The matrix that does Gram-Schmidt in order. A series fixed by earlier ones becomes 0."""
    ridge = NEGLIGIBLE * np.eye(series.shape[-2])
    inverse = np.linalg.inv(np.linalg.cholesky(inner(series, series) + ridge))
    kept = 1 - NEGLIGIBLE * squared_norms(inverse)  # the squared length of each result
    return divided(inverse, np.sqrt(np.where(kept > 0.5, kept, 0))[..., None])


def orthonormal(series: Floats) -> Floats:
    return whitening(series) @ series


@dataclass(frozen=True)
class Projection:
    """Takes each subject's mean, and then some orthonormal series, out of other series."""

    root: Floats  # (B, 1, n): the roots of the weights; 0 for a row that is left out
    starts: Ints  # the first row of each subject
    bases: tuple[Floats, ...] = ()  # each (B, width, n)

    def centred(self, series: Floats) -> Floats:
        if len(self.starts) == 1:
            return series - inner(series, self.root) * self.root
        totals = np.add.reduceat(series * self.root, self.starts, axis=-1)
        means = divided(totals, np.add.reduceat(self.root**2, self.starts, axis=-1))
        lengths = np.diff(self.starts, append=series.shape[-1])
        return series - np.repeat(means, lengths, axis=-1) * self.root

    def residual(self, series: Floats) -> Floats:
        series = self.centred(series)
        for basis in self.bases:
            series -= inner(series, basis) @ basis
        return series

    def extended(self, series: Floats) -> Self:
        """A projection that takes these series out too."""
        return replace(self, bases=(*self.bases, orthonormal(self.residual(series))))

    def unweighted(self, series: Floats) -> Floats:
        return divided(series, self.root)

    def n_means(self) -> Floats:
        """(B,): the subjects that have a row."""
        return (np.add.reduceat(self.root[:, 0], self.starts, axis=-1) > 0).sum(axis=-1)

    def rank(self) -> Floats:
        """(B,): the series taken out, besides the means."""
        ranks = (squared_norms(basis).sum(axis=-1).round() for basis in self.bases)
        return sum(ranks, np.zeros(len(self.root)))
