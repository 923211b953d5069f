"""SpaceJam: joint additive models (Voorman, Shojaie and Witten, 2014)."""

from dataclasses import dataclass

import numpy as np

from baselines._coupled_descent import descend
from baselines._method import SamplingMethod, Step, require_count, require_fraction
from baselines._models import Model
from baselines._table import Standardised
from mqgm._utils.types import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class SpaceJam(SamplingMethod):
    """Minimise Σ_k ‖z_k − Σ_j Ψ_j β_kj‖² / 2n + λ Σ_{j<k} ‖(β_kj, β_jk)‖.

    Ψ_j is a centred polynomial basis of variable j with Ψ_jᵀΨ_j = nI.

    Parameters
    ----------
    degree : int
        Degree of the polynomials.
    tol : float
        Stop when every optimality condition holds to `tol` times λ.
    """

    degree: int = 3
    tol: float = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("degree", self.degree, 1)
        require_fraction("tol", self.tol)

    def solver(self, z: Floats) -> "SpaceJamSolver":
        return SpaceJamSolver(z, self.degree, self.tol, self.max_iter)


@dataclass(frozen=True)
class Polynomials:
    """Orthonormal polynomials of each variable, constant beyond its observed range.

    A cubic that went on growing would drive a Gibbs chain to infinity.
    """

    low: Floats
    high: Floats
    means: Floats  # (d, degree)
    whitening: Floats  # (d, degree, degree)

    @classmethod
    def of(cls, z: Floats, degree: int) -> "Polynomials":
        low, high = z.min(axis=0), z.max(axis=0)
        powers = _powers(z, low, high, degree)
        means = powers.mean(axis=1)
        _, sizes, axes = np.linalg.svd(powers - means[:, None], full_matrices=False)
        # A variable with few distinct values spans fewer functions; the others are left at zero.
        weights = np.sqrt(len(z)) / np.where(sizes > 1e-10 * sizes[:, :1], sizes, np.inf)
        return cls(low, high, means, axes.transpose(0, 2, 1) * weights[:, None])

    def __call__(self, z: Floats, variables: Ints) -> Floats:
        """Return the blocks Ψ_j of the given variables side by side."""
        powers = _powers(
            z[:, variables], self.low[variables], self.high[variables], self.means.shape[1]
        )
        blocks = (powers - self.means[variables, None]) @ self.whitening[variables]
        return np.asarray(blocks.transpose(1, 0, 2).reshape(len(z), -1))


def _powers(z: Floats, low: Floats, high: Floats, degree: int) -> Floats:
    clipped = np.clip(z, low, high).T
    return np.repeat(clipped[..., None], degree, axis=2).cumprod(axis=2)


@dataclass(frozen=True, kw_only=True)
class AdditiveModel(Model):
    """z_k = Σ_j Ψ_j coef[k, j] + noise."""

    basis: Polynomials
    coef: Floats

    def _location(self, z: Floats, k: int) -> Floats:
        neighbours = np.flatnonzero(self.coef[k].any(axis=1))
        return self.basis(z, neighbours) @ self.coef[k, neighbours].ravel()


class SpaceJamSolver:
    """Descends on a working set of edges, and widens it until no other edge wants to enter."""

    def __init__(self, z: Floats, degree: int, tol: float, max_iter: int) -> None:
        n, d = z.shape
        self._tol = tol
        self._max_iter = max_iter
        self._basis = Polynomials.of(z, degree)
        self._design = self._basis(z, np.arange(d))
        self._gram = self._design.T @ self._design / n
        self._correlations = (z.T @ self._design / n).reshape(d, d, -1)
        self._coef = np.zeros_like(self._correlations)
        self._gradient = self._correlations
        self.null_pull = self._pull = _edge_norms(self._correlations)

    def solve(self, lam: float) -> Step:
        d, passes = len(self._coef), 0
        while True:
            norms = _edge_norms(self._coef)
            selected = norms > 0
            wanted = self._gradient - lam * self._coef / np.where(selected, norms, 1)[..., None]
            violation = np.where(selected, _edge_norms(wanted), self._pull - lam).max()
            converged = bool(violation <= self._tol * lam)
            if converged or passes >= self._max_iter or not np.isfinite(violation):
                return Step(selected, self._pull, converged)
            passes += descend(
                self._gram,
                self._gradient,
                selected | (self._pull > 0.95 * lam),
                lam,
                self._tol * lam / 2,
                self._max_iter - passes,
                self._coef,
            )
            explained = self._coef.reshape(d, -1) @ self._gram
            self._gradient = self._correlations - explained.reshape(self._coef.shape)
            self._pull = _edge_norms(self._gradient + self._coef)

    def model(self, table: Standardised, converged: bool) -> Model:
        residuals = table.z - self._design @ self._coef.reshape(len(self._coef), -1).T
        return AdditiveModel(
            table=table,
            basis=self._basis,
            coef=self._coef.copy(),
            noise_scale=residuals.std(axis=0, ddof=1),
            converged=converged,
        )


def _edge_norms(blocks: Floats) -> Floats:
    """Return ‖(blocks[k, j], blocks[j, k])‖ for each pair, and zero on the diagonal."""
    squares = np.einsum("kja,kja->kj", blocks, blocks)
    np.fill_diagonal(squares, 0)
    return np.asarray(np.sqrt(squares + squares.T))


METHOD = SpaceJam
