"""Neighbourhood selection with the absolute loss."""

import numpy as np

from baselines._method import SamplingMethod, Step
from baselines._models import LinearModel, Model
from baselines._simplex import pivot_all
from baselines._table import Standardised
from mqgm._utils.types import Floats

# Ties make the simplex method cycle, so each response is shifted by up to _JITTER. Coefficients
# under _ZERO only fit that shift.
_JITTER = 1e-9
_ZERO = 1e-7


class Laplace(SamplingMethod):
    """For each variable k, minimise ‖z_k − b − Zβ‖₁ / n + λ‖β‖₁ over the other variables."""

    def solver(self, z: Floats) -> "LaplaceSolver":
        return LaplaceSolver(z, self.max_iter)


class LaplaceSolver:
    """Holds one vertex of the linear programme per variable; column d is the intercept."""

    def __init__(self, z: Floats, max_iter: int) -> None:
        n, d = z.shape
        self._max_iter = max_iter
        self._design = np.column_stack([z, np.ones(n)])
        self._columns = np.ascontiguousarray(self._design.T)
        self._responses = self._columns[:d] + np.random.default_rng(0).uniform(0, _JITTER, (d, n))
        median_row = np.argsort(self._responses, axis=1)[:, n // 2]
        self._sizes = np.ones(d, dtype=np.int64)
        self._support = np.full((d, min(n, d) + 1), d)
        self._pinned = np.repeat(median_row[:, None], min(n, d) + 1, axis=1)
        self._coef = np.zeros((d, d + 1))
        self._coef[:, d] = self._responses[np.arange(d), median_row]
        self._dual = np.sign(self._responses - self._coef[:, d:])
        self._dual[np.arange(d), median_row] = -self._dual.sum(axis=1)
        self.null_pull = np.abs(self._dual @ z) / n

    def solve(self, lam: float) -> Step:
        n = len(self._design)
        pivot_all(
            self._design,
            self._columns,
            self._responses,
            n * lam,
            self._max_iter,
            self._sizes,
            self._support,
            self._pinned,
            self._coef,
            self._dual,
        )
        slopes, loss = np.abs(self._coef[:, :-1]), self._mean_absolute_residual()
        gradient = np.abs(self._dual @ self._design[:, :-1]) / n
        np.fill_diagonal(gradient, 0)
        # A feasible dual point with the same objective proves the solution optimal.
        gap = loss + lam * slopes.sum(axis=1) - np.mean(self._dual * self._responses, axis=1)
        violation = max(gradient.max() / lam, np.abs(self._dual).max()) - 1
        # Under normal noise the expected loss has curvature 2 / (π E|residual|).
        curvature = 2 / np.pi / np.maximum(loss, _ZERO)
        pull = gradient + curvature[:, None] * slopes
        return Step(slopes > _ZERO, pull, bool(max(gap.max(), violation) < 1e-6))

    def model(self, table: Standardised, converged: bool) -> Model:
        slopes = self._coef[:, :-1]
        return LinearModel(
            table=table,
            coef=np.where(np.abs(slopes) > _ZERO, slopes, 0.0),
            intercept=self._coef[:, -1].copy(),
            noise="laplace",
            noise_scale=self._mean_absolute_residual(),
            converged=converged,
        )

    def _mean_absolute_residual(self) -> Floats:
        return np.asarray(np.abs(self._responses - self._coef @ self._columns).mean(axis=1))


METHOD = Laplace
