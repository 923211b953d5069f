"""Fitted conditional quantiles: plain arrays in the data's own units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.basis.table import FeatureTable
from mqgm.conditionals.interactions import Interaction
from mqgm.notes import Note


@dataclass(frozen=True)
class Conditionals:
    """The quantiles of each of d variables given the others, at r levels.

    Q_k = intercept[k] + sum_j features[j](x_j) @ components[k, j] + exog @ exog_coef[k]
    + interactions[k], if there is one
    """

    levels: Floats  # (r,)
    features: tuple[FeatureTable, ...]  # p: the variables, then any columns that only predict
    intercept: Floats  # (d, r)
    components: dict[tuple[int, int], Floats]  # (response, predictor) -> (m, r); nonzero only
    exog_coef: Floats  # (d, q, r); q may be 0
    exog_range: Floats  # (q, 2): exogenous values are clipped to it; infinite if they are not
    bounds: Floats  # (d, 2); infinite where a variable has none
    support: tuple[Floats, ...]  # d: the sorted values of a discrete variable, else empty
    rounded: bool = False  # whether a discrete variable's quantiles keep to its support
    interactions: Mapping[int, Interaction] = field(default_factory=dict)

    def offsets(self, exog: Floats) -> Floats:
        """Intercept plus exogenous part, of shape (n, d, r), for ``exog`` of shape (n, q)."""
        clipped = np.clip(exog, self.exog_range[:, 0], self.exog_range[:, 1])
        return np.ascontiguousarray((clipped @ self.exog_coef).transpose(1, 0, 2) + self.intercept)

    def raw_quantiles(self, values: Floats, exog: Floats) -> Floats:
        """The model as fitted, of shape (n, d, r): neither sorted nor bounded."""
        quantiles = self.offsets(exog)
        features = [table(column) for table, column in zip(self.features, values.T, strict=True)]
        for (response, predictor), coef in self.components.items():
            quantiles[:, response] += features[predictor] @ coef
        for k, interaction in self.interactions.items():
            quantiles[:, k] += interaction(features.__getitem__)
        return quantiles

    def quantiles(self, values: Floats, exog: Floats) -> Floats:
        """Quantiles of shape (n, d, r), in order and within bounds."""
        quantiles = self.raw_quantiles(values, exog)
        quantiles.sort(axis=2)
        np.clip(quantiles, self.bounds[:, :1], self.bounds[:, 1:], out=quantiles)
        for k, support in enumerate(self.support if self.rounded else ()):
            if len(support):
                midpoints = (support[1:] + support[:-1]) / 2
                quantiles[:, k] = support[np.searchsorted(midpoints, quantiles[:, k])]
        return quantiles

    def quantiles_at_draws(
        self, k: int, values: Floats, exog: Floats, drawn: Mapping[int, tuple[Ints, Floats]]
    ) -> Floats:
        """Variable k's quantiles at S draws of each row's gaps, with shape (n, S, r).

        ``drawn`` has, for each column, the m rows in which it is NaN and their draws (m, S).
        """
        fixed, n_draws = self.offsets(exog)[:, k], max(x.shape[1] for _, x in drawn.values())
        used = [j for j in range(len(self.features)) if (k, j) in self.components]
        known = {j: self.features[j](values[:, j]) for j in used}
        fixed += sum(known[j] @ self.components[k, j] for j in used)
        quantiles, filled = np.repeat(fixed[:, None], n_draws, axis=1), {}
        for j in sorted(drawn.keys() & used):
            rows, x = drawn[j]
            filled[j] = self.features[j](x.ravel()).reshape(*x.shape, -1)
            quantiles[rows] += filled[j] @ self.components[k, j]

        def at_draws(j: int) -> Floats:
            if j not in filled:
                return known[j][:, None]
            features = np.repeat(known[j][:, None], n_draws, axis=1)
            features[drawn[j][0]] = filled[j]
            return features

        if k in self.interactions:
            quantiles += self.interactions[k](at_draws)
        quantiles.sort(axis=2)
        return np.clip(quantiles, *self.bounds[k], out=quantiles)


@dataclass(frozen=True)
class Outcome:
    conditionals: Conditionals
    gap: Floats  # (d,); NaN for a response that was not fitted
    n_iter: Ints  # (d,)
    notes: tuple[Note, ...] = ()

    @property
    def used(self) -> Bools:
        """(d, p): the columns that each response's quantiles depend on."""
        used = np.zeros((len(self.gap), len(self.conditionals.features)), bool)
        for pair in self.conditionals.components:
            used[pair] = True
        return used
