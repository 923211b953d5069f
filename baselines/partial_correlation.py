"""A test of each partial correlation of the normal scores, under Benjamini and Hochberg's rule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from scipy.special import ndtri, stdtr

from baselines._method import require_fraction
from baselines._table import read_table
from mqgm._utils.types import Bools, Floats


@dataclass(frozen=True, kw_only=True)
class PartialCorrelation:
    """Keep the pairs that Student's test finds, at the false discovery rate ``error_rate``."""

    error_rate: float = 0.05

    def __post_init__(self) -> None:
        require_fraction("error_rate", self.error_rate)

    def p_values(self, X: ArrayLike) -> Floats:
        """Two-sided, from t = r √((n − d) / (1 − r²)): (d, d), with NaN on the diagonal."""
        from scipy.stats import rankdata  # slow to import, and the other baselines do without

        z = read_table(X).z
        n, d = z.shape
        correlation = np.corrcoef(ndtri(rankdata(z, axis=0) / (n + 1)), rowvar=False)
        if n <= d or np.linalg.matrix_rank(correlation) < d:
            raise np.linalg.LinAlgError(
                f"The normal scores of these {n} rows and {d} columns are collinear, so they have "
                "no partial correlations; give more rows than columns, and drop copied columns."
            )
        precision = np.linalg.inv(correlation)
        scale = np.sqrt(np.diag(precision))
        r = squareform(precision / np.outer(scale, scale), checks=False)
        p_values = squareform(2 * stdtr(n - d, -np.abs(r) * np.sqrt((n - d) / (1 - r**2))))
        np.fill_diagonal(p_values, np.nan)
        return np.asarray(p_values)

    def select(self, X: ArrayLike) -> Bools:
        """Return the chosen graph as a symmetric (d, d) matrix."""
        from scipy.stats import false_discovery_control

        q_values = false_discovery_control(squareform(self.p_values(X), checks=False))
        return np.asarray(squareform(q_values <= self.error_rate))


SELECTOR = PartialCorrelation
