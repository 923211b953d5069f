"""Holding the model's rank correlations to the data's.

A regression is fitted to predict single rows, so it discounts outliers and shrinks weak effects.
Many small omissions of that kind weaken the correlations of the samples. The cure is one
penalised Gauss-Newton step of the method of simulated moments (McFadden, 1989).
"""

from dataclasses import replace

import numpy as np

from mqgm._utils.types import Floats
from mqgm.joint.ordered.dictionary import Dictionary
from mqgm.joint.ordered.product import Factor

# A correlation's tolerance, in standard errors of the data's own.
_TOLERANCE = 0.2
_CLEAR = 2.0  # standard errors; a smaller correlation may be chance, and is not held


class Correlations:
    """The ranks of the data, and of the columns that matching has drawn so far."""

    def __init__(
        self, dictionary: Dictionary, values: Floats, weights: Floats, n_draws: int
    ) -> None:
        self._dictionary, self._n = dictionary, weights.sum() ** 2 / (weights @ weights)
        self._shares = (weights / weights.sum()).astype(np.float32)
        self._data = np.array([_standard_ranks(column, weights) for column in values.T])
        self._drawn = np.zeros((values.shape[1], n_draws), np.float32)
        self._added = np.zeros(values.shape[1], bool)

    def add(self, k: int, drawn: Floats) -> None:
        self._drawn[k], self._added[k] = _standard_ranks(drawn), True

    def tilted(
        self, k: int, factor: Factor, design: Floats, latent: Floats
    ) -> tuple[Factor, Floats]:
        """Column k's factor and its latent draws, with its clear correlations nearer the data's."""
        (regression,), dictionary = factor.regressions, self._dictionary
        rows, second = regression.location_terms.T
        columns = dictionary.owners[rows]
        terms = np.flatnonzero((second == 0) & (rows == dictionary.starts[columns]))
        wanted = self._data[columns[terms]] @ (self._data[k] * self._shares)
        kept = self._added[columns[terms]] & (wanted**2 * self._n > _CLEAR**2)
        # A borrowed value, unlike a borrowed residual, does not follow the location.
        if not (kept.any() and regression.donors.relative):
            return factor, latent
        terms, ranks = terms[kept], self._drawn[columns[terms[kept]]]
        gaps = wanted[kept] - ranks @ _standard_ranks(factor.margin.values(latent)) / len(latent)
        means = design[rows[terms]].mean(axis=1)
        trends, coef = design[rows[terms]] - means[:, None], np.zeros_like(regression.location_coef)
        change = _shift(trends, ranks, gaps, self._n, latent, regression.deviation**2)
        coef[0], coef[1 + terms] = -change @ means, change
        regression = replace(regression, location_coef=regression.location_coef + coef)
        return replace(factor, regressions=(regression,)), latent + change @ trends


def _standard_ranks(x: Floats, weights: Floats | None = None) -> Floats:
    """Midranks with mean 0 and variance 1 under the weights; all 0 for a constant."""
    codes = np.unique(x, return_inverse=True)[1]
    masses = np.bincount(codes, weights)
    shares = masses / masses.sum()
    ranks = np.cumsum(shares) - shares / 2 - 0.5
    return np.asarray(ranks / np.sqrt(shares @ ranks**2 + 1e-12), np.float32)[codes]


def _shift(
    trends: Floats, ranks: Floats, gaps: Floats, n: float, drawn: Floats, variance: float
) -> Floats:
    """The slopes b, such that adding b trends to the draws brings their correlations nearer.

    ``trends`` (m, S) are centred terms at the S draws, ``ranks`` (m, S) are their columns' ranks,
    and ``gaps`` (m,) is what the draws' rank correlations lack. b minimises
    |gaps - J b|² / tolerance² + n Var(b trends) / variance, where J is the correlations'
    derivative, and the second part is the likelihood that n rows with that conditional variance
    lose. So a column that the others nearly determine hardly moves.
    """
    size, deviation = len(drawn), drawn.std() + 1e-12
    standard = (drawn - drawn.mean()) / deviation
    # The part of a trend that only stretches the column changes none of its ranks.
    standard = standard.astype(ranks.dtype)
    slopes = (ranks @ trends.T - np.outer(ranks @ standard, trends @ standard) / size) / (
        size * deviation
    )
    # The draws' own noise widens the tolerance.
    cost = (_TOLERANCE**2 + n / size) / variance
    system = slopes.T @ slopes + cost * (
        (trends @ trends.T).astype(float) / size + 1e-5 * np.eye(len(gaps))
    )
    return np.asarray(np.linalg.solve(system, slopes.T @ gaps))
