"""The values of many terms at the rows of a table, with their Gram matrix."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mqgm._utils.types import Floats, Ints

# With more terms, parts of the Gram matrix are computed when they are needed.
_MOST_TERMS, _MOST_PER_ROW = 2500, 3
_CHUNK_CELLS = 2**19
_KNOWN_PER_TARGET = 2  # rows of a Gram matrix that is not kept; each is as long as it is wide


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
        kept = len(values) <= min(_MOST_TERMS, _MOST_PER_ROW * len(weights))
        return cls(values, weights, gram_of(values, weights) if kept else None)

    @property
    def is_wide(self) -> bool:
        return len(self.values) > _MOST_TERMS

    @property
    def precision(self) -> np.dtype:
        """For work on rows of the Gram matrix. A wide one's are no more exact than the values."""
        return self.values.dtype if self.is_wide and self.gram is None else np.dtype(float)

    @cached_property
    def squares(self) -> Floats:
        """The Gram matrix's diagonal."""
        if self.gram is None:
            return _squares(self.values, self.weights[None])[0]
        return self.gram.diagonal()

    @cached_property
    def means(self) -> Floats:
        return self.inner(self.weights / self.weights.sum())

    def head(self, count: int) -> "TermMatrix":
        """The first terms."""
        gram = None if self.gram is None else self.gram[:count, :count]
        head = TermMatrix(self.values[:count], self.weights, gram)
        vars(head)["squares"] = self.squares[:count]
        return head

    def extended(self, values: Floats) -> "TermMatrix":
        """With more terms at the end."""
        both, old = np.vstack([self.values, values]), len(self.values)
        if self.gram is None:
            return TermMatrix(both, self.weights)
        gram = np.zeros((len(both),) * 2)
        gram[:old, :old] = self.gram
        for rows in _chunks(both):
            gram[old:] += (values[:, rows] * self.weights[rows]) @ both[:, rows].T.astype(float)
        gram[:old, old:] = gram[old:, :old].T
        return TermMatrix(both, self.weights, gram)

    def inner(self, weighted: Floats) -> Floats:
        """The products (..., P) with series (..., n) that come times their weights."""
        flat = weighted.reshape(-1, weighted.shape[-1]).astype(self.values.dtype, copy=False)
        return (flat @ self.values.T).reshape(*weighted.shape[:-1], -1)

    def inner_of_runs(self, weighted: Floats) -> Floats:
        """`inner` for (B, n) series, of which one that repeats the one before costs nothing."""
        new = np.append(True, (weighted[1:] != weighted[:-1]).any(axis=1))
        return self.inner(weighted) if new.all() else self.inner(weighted[new])[new.cumsum() - 1]

    def block(self, terms: Ints, weights: Floats | None = None) -> Floats:
        """The Gram matrix of some terms, by default under the matrix's own weights."""
        weights = self.weights if weights is None else weights
        changed = np.flatnonzero(weights != self.weights)
        if self.gram is None or 2 * len(changed) > len(weights):
            kept = slice(None) if weights.all() else weights > 0
            return gram_of(self.values[terms][:, kept], weights[kept])
        gram = self.gram.take(terms, 0).take(terms, 1)
        if len(changed):
            values = self.values[terms].take(changed, axis=1).astype(float)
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
        self._matrix, self._weights = matrix, weights.astype(matrix.values.dtype)
        self._known: dict[int, Floats] = {}
        # Those that differ in few rows correct the kept matrix; the others start from nothing.
        differs, self._groups = weights != matrix.weights, []
        self.unchanged, near = not differs.any(), 2 * differs.sum(axis=1) <= weights.shape[1]
        for members, added in () if self.unchanged else ((near, True), (~near, False)):
            rows = (differs if added else weights > 0)[members].any(axis=0)
            values = matrix.values if rows.all() else matrix.values[:, rows]
            changes = (weights[:, rows] - added * matrix.weights[rows]).astype(values.dtype)
            self._groups.append((members, values, changes, added))
        self.squares = np.tile(matrix.squares, (1 if self.unchanged else len(weights), 1))
        for members, values, changes, added in self._groups:
            if len(changes.T):
                self.squares[members] = added * matrix.squares + _squares(values, changes[members])

    def rows(self, which: Ints, terms: Ints) -> Iterable[Floats]:
        """For each i, row ``terms[i]`` of the matrix ``which[i]``."""
        matrix = self._matrix
        if matrix.gram is None and self.unchanged:  # targets often pick the same terms
            if len(self._known) > _KNOWN_PER_TARGET * len(self._weights):
                self._known.clear()
            if new := sorted(set(terms.tolist()) - self._known.keys()):
                rows = matrix.inner(matrix.values[new] * self._weights[0])
                self._known |= zip(new, rows, strict=True)
            return [self._known[term] for term in terms.tolist()]
        if matrix.gram is None:
            return matrix.inner(matrix.values[terms] * self._weights[which])
        rows = matrix.gram[terms]
        for members, values, changes, added in self._groups:
            if len(changes.T) and len(own := np.flatnonzero(members[which])):
                rows[own] = (
                    added * rows[own] + (values[terms[own]] * changes[which[own]]) @ values.T
                )
        return rows
