"""Holding the model's rank correlations to the data's.

A step is fitted to predict single rows, so it discounts outliers and shrinks weak effects. Many
small omissions of that kind weaken the correlations of the samples.
"""

from dataclasses import replace

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered.design import Layout
from mqgm.joint.ordered.product import Factor
from mqgm.joint.ordered.steps import Step

# A correlation's tolerance, in standard errors of the data's own.
_TOLERANCE = 0.2
_CLEAR = 2.0  # standard errors; a smaller correlation may be chance, and is not held


class Correlations:
    """The ranks of the data, and of the columns that calibration has drawn so far."""

    def __init__(self, layout: Layout, values: Floats, weights: Floats, n_draws: int) -> None:
        self._layout, self._n = layout, weights.sum() ** 2 / (weights @ weights)
        self._shares = (weights / weights.sum()).astype(np.float32)
        self._data = np.array([_standard_ranks(column, weights) for column in values.T])
        self._drawn = np.zeros((values.shape[1], n_draws), np.float32)
        self._added = np.zeros(values.shape[1], bool)

    def add(self, k: int, drawn: Floats) -> None:
        self._drawn[k], self._added[k] = _standard_ranks(drawn), True

    def held(self, k: int, factor: Factor, design: Floats, latent: Floats) -> tuple[Factor, Floats]:
        """Column k's factor and its latent draws, with its clear correlations nearer the data's."""
        (step,), layout = factor.steps, self._layout
        if not step.neighbours.relative:  # then the draws do not follow the location
            return factor, latent
        rows, second = step.location_terms.T
        columns = layout.owners[rows]
        terms = np.flatnonzero((second == 0) & (rows == layout.starts[columns]))
        wanted = self._data[columns[terms]] @ (self._data[k] * self._shares)
        kept = self._added[columns[terms]] & (wanted**2 * self._n > _CLEAR**2)
        if not kept.any():
            return factor, latent
        terms, ranks = terms[kept], self._drawn[columns[terms[kept]]]
        gaps = wanted[kept] - ranks @ _standard_ranks(factor.margin.values(latent)) / len(latent)
        step, latent = _tilted(step, terms, design[rows[terms]], latent, ranks, gaps, self._n)
        return replace(factor, steps=(step,)), latent


def _standard_ranks(x: Floats, weights: Floats | None = None) -> Floats:
    """Midranks with mean 0 and variance 1 under the weights; all 0 for a constant."""
    codes = np.unique(x, return_inverse=True)[1]
    masses = np.bincount(codes, weights)
    shares = masses / masses.sum()
    ranks = np.cumsum(shares) - shares / 2 - 0.5
    return np.asarray(ranks / np.sqrt(shares @ ranks**2 + 1e-12), np.float32)[codes]


def _tilted(
    step: Step, terms: Ints, trends: Floats, latent: Floats, ranks: Floats, gaps: Floats, n: float
) -> tuple[Step, Floats]:
    """The step with new slopes for some of its location's terms, and its draws moved to match.

    ``trends`` (m, S) are those terms at the S draws, ``ranks`` (m, S) are their columns' ranks, and
    ``gaps`` (m,) is what the draws' rank correlations lack. The change b of the slopes minimises
    |gaps - J b|² / tolerance² + n Var(b trends) / deviation², where J is the correlations'
    derivative and the second part is the likelihood that n rows lose. So a column that the others
    nearly determine hardly moves.
    """
    size, means = len(latent), trends.mean(axis=1, dtype=float)
    trends, spread = trends - means[:, None], latent.std() + 1e-12
    standard = (latent - latent.mean()) / spread
    # The part of a trend that only stretches the column changes none of its ranks.
    turning = trends - np.outer(trends @ standard / size, standard)
    slopes = ranks @ turning.T / (size * spread)
    # The draws' own noise widens the tolerance.
    cost = (_TOLERANCE**2 + n / size) / step.deviation**2
    system = slopes.T @ slopes + cost * (trends @ trends.T / size + 1e-6 * np.eye(len(terms)))
    change = np.linalg.solve(system, slopes.T @ gaps)
    coef = step.location_coef.copy()
    coef[0] -= change @ means
    coef[1 + terms] += change
    return replace(step, location_coef=coef), latent + change @ trends
