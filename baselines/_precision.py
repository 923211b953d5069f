"""The graphical lasso on a given correlation matrix, by block ascent on its dual.

The dual maximises log det W over |W − S| ≤ λ with a unit diagonal, and Θ = W⁻¹. One column of W is
W β, where β minimises βᵀWβ / 2 − S_k β + λ‖β‖₁.
"""

from dataclasses import dataclass

import numpy as np

from baselines._cholesky import extend_factor, solve_factored
from baselines._method import Method, Step, require_fraction
from baselines._models import LinearModel, Model
from baselines._table import Standardised
from mqgm._utils.kernels import compiled
from mqgm._utils.types import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class GaussianModel(LinearModel):
    """A joint normal distribution, with the precision matrix of the standardised columns."""

    precision: Floats

    def _joint(self, n: int, rng: np.random.Generator) -> Floats:
        if not _is_positive_definite(self.precision):
            raise ValueError("The fit did not reach a valid precision matrix; raise max_iter.")
        root = np.linalg.cholesky(self.precision)
        return np.linalg.solve(root.T, rng.standard_normal((len(root), n))).T


@dataclass(frozen=True, kw_only=True)
class PrecisionMethod(Method):
    """The settings of a method that `PrecisionSolver` solves.

    Parameters
    ----------
    tol : float
        Stop when a pass moves no entry of Θ⁻¹ by more than `tol` times λ.
    """

    tol: float = 1e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fraction("tol", self.tol)


class PrecisionSolver:
    """The graphical lasso for a positive semidefinite correlation matrix."""

    def __init__(self, correlation: Floats, tol: float, max_iter: int) -> None:
        self._correlation = (correlation + correlation.T) / 2
        np.fill_diagonal(self._correlation, 1.0)
        self._tol = tol
        self._max_iter = max_iter
        self._covariance = np.eye(len(correlation))
        self._precision = np.eye(len(correlation))
        self._coef = np.zeros_like(self._covariance)
        self.null_pull = np.abs(self._correlation - self._covariance)

    def solve(self, lam: float) -> Step:
        S, W = self._correlation, self._covariance
        # Block ascent keeps W positive definite only from a feasible start. The last solution is
        # not one, but a point between it and S is, and is still positive definite.
        if (distance := np.abs(W - S).max()) > lam:
            W += (1 - lam / distance) * (S - W)
        converged = _ascend(S, lam, self._tol * lam, self._max_iter, W, self._coef)
        diagonal = 1 / (1 - np.einsum("kj,kj->k", W, self._coef))
        half = self._coef * diagonal[:, None] / -2
        precision = half + half.T
        # Freed of its bound, W_jk would move by the covariance of j and k given the rest.
        minors = np.maximum(np.outer(diagonal, diagonal) - precision**2, 1e-12)
        pull = np.abs(W - S) + np.abs(precision) / minors
        np.fill_diagonal(precision, diagonal)
        self._precision = precision
        return Step(precision != 0, pull, converged and _is_positive_definite(precision))

    def model(self, table: Standardised, converged: bool) -> Model:
        diagonal = np.diag(self._precision)
        return GaussianModel(
            table=table,
            precision=self._precision,
            coef=np.eye(len(diagonal)) - self._precision / diagonal[:, None],
            intercept=np.zeros(len(diagonal)),
            noise_scale=diagonal**-0.5,
            converged=converged,
        )


def _is_positive_definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


@compiled(fastmath=True)
def _ascend(S: Floats, lam: float, tol: float, max_iter: int, W: Floats, coef: Floats) -> bool:
    """Update each column of W in turn until a pass moves no entry by more than tol."""
    d = len(S)
    factor, support = np.empty((d, d)), np.empty(d, np.int64)
    column, target, sign = np.empty(d), np.empty(d), np.empty(d)
    for _ in range(max_iter):
        moved = 0.0
        for k in range(d):
            if not _lasso(W, S[k], k, lam, coef[k], column, factor, support, target, sign):
                return False
            column[k] = 1.0
            for j in range(d):
                moved = max(moved, abs(column[j] - W[k, j]))
                W[k, j] = W[j, k] = column[j]
        if moved <= tol:
            return True
    return False


@compiled(fastmath=True)
def _lasso(
    W: Floats,
    s: Floats,
    k: int,
    lam: float,
    beta: Floats,
    column: Floats,
    factor: Floats,
    support: Ints,
    target: Floats,
    sign: Floats,
) -> bool:
    """Solve one column's lasso exactly by an active set method, and leave W β in `column`.

    Coordinate descent would be inexact when W is nearly singular, and an inexact column can make W
    indefinite: the usual way for the graphical lasso to fail.
    """
    d, size, factored = len(s), 0, 0
    for j in range(d):
        sign[j] = np.sign(beta[j])
        if beta[j] != 0:
            support[size] = j
            size += 1
    for _ in range(20 * d):
        if not extend_factor(factor, W, support, factored, size):
            return False
        factored = size
        for i in range(size):
            target[i] = s[support[i]] - lam * sign[support[i]]
        solve_factored(factor, size, target)

        # Move toward the minimum for these signs, as far as the first coefficient to reach zero.
        reach, leaving = 1.0, -1
        for i in range(size):
            j = support[i]
            if target[i] * sign[j] < 0 and beta[j] / (beta[j] - target[i]) < reach:
                reach, leaving = beta[j] / (beta[j] - target[i]), i
        for i in range(size):
            beta[support[i]] += reach * (target[i] - beta[support[i]])
        if leaving >= 0:
            beta[support[leaving]] = sign[support[leaving]] = 0.0
            size, factored = size - 1, leaving
            for i in range(leaving, size):
                support[i] = support[i + 1]
            continue

        for j in range(d):
            column[j] = 0.0
        for i in range(size):
            row, weight = W[support[i]], beta[support[i]]
            for j in range(d):
                column[j] += row[j] * weight
        largest, joining = lam * (1 + 1e-10) + 1e-13, -1
        for j in range(d):
            if abs(s[j] - column[j]) > largest and sign[j] == 0 and j != k:
                largest, joining = abs(s[j] - column[j]), j
        if joining < 0:
            return True
        sign[joining] = np.sign(s[joining] - column[joining])
        support[size] = joining
        size += 1
    return False
