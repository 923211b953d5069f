"""The values of many terms at the rows of a table, with their Gram matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mqgm._utils.types import Floats, Ints

_MOST_TERMS = 2500  # beyond it, parts of the Gram matrix are computed when they are needed
_CHUNK_CELLS = 2**19


def gram_of(values: Floats, weights: Floats) -> Floats:
    """Σ_i w_i x_i x_iᵀ in double precision, for terms (P, n)."""
    gram = np.zeros((len(values),) * 2)
    for rows in _chunks(values):
        scaled = values[:, rows] * np.sqrt(weights[rows], dtype=float)
        gram += scaled @ scaled.T
    return gram


def _squares(values: Floats, weights: Floats) -> Floats:
    """Σ_i w_i x_i² for each of (B, n) weights, with shape (B, P)."""
    squares, weights = np.zeros((len(weights), len(values))), weights.astype(values.dtype)
    for rows in _chunks(values):
        squares += weights[:, rows] @ np.square(values[:, rows]).T
    return squares


def _chunks(values: Floats) -> Iterator[slice]:
    step = max(_CHUNK_CELLS // max(len(values), 1), 256)
    return (slice(low, low + step) for low in range(0, values.shape[1], step))


@dataclass(frozen=True)
class TermMatrix:
    values: Floats  # (P, n), in single precision
    weights: Floats  # (n,)
    gram: Floats | None = None  # (P, P): sums under the weights, if they are kept

    @classmethod
    def with_gram(cls, values: Floats, weights: Floats) -> Self:
        return cls(
            values, weights, gram_of(values, weights) if len(values) <= _MOST_TERMS else None
        )

    @cached_property
    def squares(self) -> Floats:
        """The Gram matrix's diagonal."""
        if self.gram is None:
            return _squares(self.values, self.weights[None])[0]
        return self.gram.diagonal()

    def head(self, count: int) -> "TermMatrix":
        """The first terms."""
        gram = None if self.gram is None else self.gram[:count, :count]
        return TermMatrix(self.values[:count], self.weights, gram)

    def inner(self, weighted: Floats) -> Floats:
        """The products (..., P) with series (..., n) that come times their weights."""
        flat = weighted.reshape(-1, weighted.shape[-1]).astype(self.values.dtype, copy=False)
        return (flat @ self.values.T).reshape(*weighted.shape[:-1], -1)

    def block(self, terms: Ints, weights: Floats | None = None) -> Floats:
        """The Gram matrix of some terms, by default under the matrix's own weights."""
        weights = self.weights if weights is None else weights
        changed = np.flatnonzero(weights != self.weights)
        if self.gram is None or 2 * len(changed) > len(weights):
            return gram_of(self.values[terms], weights)
        gram = self.gram.take(terms, 0).take(terms, 1)
        if len(changed):
            values = self.values[terms[:, None], changed].astype(float)
            gram += (values * (weights - self.weights)[changed]) @ values.T
        return gram

    def moments(self, terms: Ints, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """The means and the covariance of some terms, if term 0 is the constant."""
        gram = self.block(np.concatenate([[0], terms]), weights)
        means = gram[0, 1:] / gram[0, 0]
        return means, gram[1:, 1:] / gram[0, 0] - np.outer(means, means)


class Reweighted:
    """A Gram matrix for each of B sets of weights. Rows that keep their weight cost nothing."""

    def __init__(self, matrix: TermMatrix, weights: Floats) -> None:
        changed = np.flatnonzero((weights != matrix.weights).any(axis=0))
        self._gram, self._values, self._weights = None, matrix.values, weights
        if 2 * len(changed) > weights.shape[1]:
            self.squares = _squares(matrix.values, weights)
        else:
            values, changes = matrix.values[:, changed], (weights - matrix.weights)[:, changed]
            self.squares = matrix.squares + _squares(values, changes)
            if matrix.gram is not None:
                self._gram, self._values, self._weights = matrix.gram, values, changes
        self._weights = self._weights.astype(self._values.dtype)

    def rows(self, which: Ints, terms: Ints) -> Floats:
        """Row ``terms[i]`` of the matrix ``which[i]``, with shape (len(terms), P)."""
        rows = (self._values[terms] * self._weights[which]) @ self._values.T
        return rows.astype(float) if self._gram is None else self._gram[terms] + rows
