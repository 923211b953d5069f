"""Weighted least squares for a batch of pairs, each on its own rows and terms.

A series lies along the last axis, and is already multiplied by the root of its rows' weights.
The weights sum to 1, so inner products are weighted means.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mqgm._utils.series import divided, inner, orthonormal, squared_norms
from mqgm._utils.types import Floats, Ints
from mqgm.variables.subjects import subject_means, subject_sums


@dataclass(frozen=True)
class Projection:
    """Takes each subject's mean, some terms and some further series out of other series.

    The terms' orthonormal basis is never formed. It is whitening @ terms[places], which comes from
    their Gram matrix, so a pair costs n h and not n h² for h terms.
    """

    root: Floats  # (B, 1, n): the roots of the weights; 0 for a row that is left out
    starts: Ints  # the first row of each subject
    terms: Floats  # (U, n): all that the batch holds fixed, unweighted
    places: Ints  # (B, h): each pair's own; U fills up a short list
    whitening: Floats  # (B, h, h)
    basis: Floats  # (B, width, n): the further series, orthonormal
    n_held: Floats  # (B,): the series that the pair's ends were cleared of, which may be more

    @classmethod
    def of_means(cls, root: Floats, starts: Ints) -> Self:
        none = root[:, :0]
        return cls(
            root,
            starts,
            none[0],
            np.empty((len(root), 0), int),
            none[..., :0],
            none,
            np.zeros(len(root)),
        )

    def extended(self, series: Floats) -> Self:
        """A projection that takes these series out too."""
        return replace(self, basis=np.hstack([self.basis, orthonormal(self.residual(series))]))

    def centred(self, series: Floats) -> Floats:
        if len(self.starts) == 1:
            return series - inner(series, self.root) * self.root
        return series - subject_means(series * self.root, self.root**2, self.starts) * self.root

    def _on_terms(self, centred: Floats) -> Floats:
        flat = (centred * self.root).reshape(-1, centred.shape[-1])
        products = np.zeros((*centred.shape[:2], len(self.terms) + 1), centred.dtype)
        products[..., :-1] = (flat @ self.terms.T).reshape(*centred.shape[:2], -1)
        return inner(np.take_along_axis(products, self.places[:, None], 2), self.whitening)

    def residual(self, series: Floats) -> Floats:
        series = self.centred(series)
        if len(self.terms):
            coef = np.zeros((*series.shape[:2], len(self.terms) + 1), series.dtype)
            own = self._on_terms(series) @ self.whitening
            np.put_along_axis(coef, self.places[:, None], own, 2)
            fit = (coef.reshape(-1, coef.shape[2])[:, :-1] @ self.terms).reshape(series.shape)
            fit *= self.root
            series -= fit if self._has_all_rows else self.centred(fit)
        if self.basis.shape[1]:
            series -= inner(series, self.basis) @ self.basis
        return series

    def coordinates(self, series: Floats) -> Floats:
        """The part that would be taken out, in an orthonormal basis."""
        sums = subject_sums(series * self.root, self.starts)
        on_means = divided(sums, np.sqrt(self._subject_weights))
        on_terms = self._on_terms(series if self._has_all_rows else self.centred(series))
        return np.dstack([on_means, on_terms, inner(series, self.basis)])

    def unweighted(self, series: Floats) -> Floats:
        return series * self._inverse_root

    @cached_property
    def n_means(self) -> Floats:
        """(B,): the subjects that have a row."""
        return (self._subject_weights[:, 0] > 0).sum(axis=-1)

    @cached_property
    def rank(self) -> Floats:
        """(B,): the series taken out, besides the means."""
        further = squared_norms(self.basis).sum(axis=-1).round()
        return np.count_nonzero(self.whitening.diagonal(axis1=1, axis2=2), axis=1) + further

    @cached_property
    def _has_all_rows(self) -> bool:
        """If so, the terms are centred already."""
        return bool(self.root.all())

    @cached_property
    def _inverse_root(self) -> Floats:
        return divided(np.ones(1, self.root.dtype), self.root)

    @cached_property
    def _subject_weights(self) -> Floats:
        return subject_sums(self.root**2, self.starts)
