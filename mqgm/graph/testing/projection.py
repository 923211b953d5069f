"""Weighted least squares for many small problems at once.

A series lies along the last axis, and is already multiplied by the root of its rows' weights.
The weights sum to 1, so inner products are weighted means.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.lapack import dtrtri

from mqgm._utils.types import Floats, Ints

# A series of unit size that keeps less variance than this is fixed by those taken out of it.
NEGLIGIBLE = 1e-10
_SMALL_MATRIX = 12  # up to this size, one call for all beats a triangular inverse of each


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
    size = series.shape[-2]
    lower = np.linalg.cholesky(inner(series, series) + NEGLIGIBLE * np.eye(size))
    if size > _SMALL_MATRIX:
        inverse = np.array([dtrtri(one.T)[0].T for one in lower.reshape(-1, size, size)])
        inverse = inverse.reshape(lower.shape)
    else:
        inverse = np.linalg.inv(lower)
    kept = 1 - NEGLIGIBLE * squared_norms(inverse)  # the squared length of each result
    return inverse * ((kept > 0.5) / np.sqrt(np.maximum(kept, 0.5)))[..., None]


def orthonormal(series: Floats) -> Floats:
    return whitening(series) @ series


@dataclass(frozen=True)
class Projection:
    """Takes each subject's mean, and some orthonormal series, out of other series."""

    root: Floats  # (B, 1, n): the roots of the weights; 0 for a row that is left out
    starts: Ints  # the first row of each subject
    basis: Floats  # (B, width, n); with one subject, the first is the mean's

    @classmethod
    def of_means(cls, root: Floats, starts: Ints) -> Self:
        return cls(root, starts, root if len(starts) == 1 else root[:, :0])

    def extended(self, series: Floats) -> Self:
        """A projection that takes these series out too."""
        series, width = self.residual(series), self.basis.shape[1]
        basis = np.empty((len(series), width + series.shape[1], series.shape[2]))
        basis[:, :width] = self.basis
        np.matmul(whitening(series), series, out=basis[:, width:])
        return replace(self, basis=basis)

    def centred(self, series: Floats) -> Floats:
        if len(self.starts) == 1:
            return series - inner(series, self.root) * self.root
        lengths = np.diff(self.starts, append=series.shape[-1])
        return series - np.repeat(self._on_means(series), lengths, axis=-1) * self._means_basis

    def residual(self, series: Floats) -> Floats:
        series = self.centred(series) if len(self.starts) > 1 else series
        fit = inner(series, self.basis) @ self.basis
        return np.subtract(series, fit, out=fit)

    def coordinates(self, series: Floats) -> Floats:
        """The part that would be taken out, in an orthonormal basis."""
        along = inner(series, self.basis)
        return np.dstack([along, self._on_means(series)]) if len(self.starts) > 1 else along

    def unweighted(self, series: Floats) -> Floats:
        return series * self._inverse_root

    @cached_property
    def n_means(self) -> Floats:
        """(B,): the subjects that have a row."""
        return (np.add.reduceat(self.root[:, 0], self.starts, axis=-1) > 0).sum(axis=-1)

    @cached_property
    def rank(self) -> Floats:
        """(B,): the series taken out, besides the means."""
        size = squared_norms(self.basis).sum(axis=-1).round()
        return size - self.n_means if len(self.starts) == 1 else size

    @cached_property
    def _inverse_root(self) -> Floats:
        return divided(np.ones(1), self.root)

    @cached_property
    def _means_basis(self) -> Floats:
        """The roots, at unit length within each subject."""
        lengths = np.diff(self.starts, append=self.root.shape[-1])
        totals = np.add.reduceat(self.root**2, self.starts, axis=-1)
        return divided(self.root, np.repeat(np.sqrt(totals), lengths, axis=-1))

    def _on_means(self, series: Floats) -> Floats:
        return np.add.reduceat(series * self._means_basis, self.starts, axis=-1)
