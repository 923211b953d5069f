"""Exact paths of the lasso and the square-root lasso, for every variable on the others.

On a support A with signs s, the lasso at penalty μ is β = p − μq, where G_AA p = G_Ak and
G_AA q = s. Its gradient is then linear in μ too, so the next change of support is known in closed
form. The square-root lasso at λ is the lasso at μ = λσ, where σ² = a + bμ² is the mean squared
residual, a = 1 − G_kA p and b = sᵀq. One walk therefore serves both, and does not slow down as the
fit comes close to interpolating.
"""

import numpy as np

from baselines._cholesky import extend_factor, solve_factored
from baselines._method import Step
from baselines._models import Model, gaussian_regressions
from baselines._table import Standardised
from mqgm._utils.kernels import compiled
from mqgm._utils.types import Floats, Ints

# Once a fit interpolates, σ is 0 and the gradient of its square root is undefined.
_MIN_VARIANCE = 1e-12


class LassoSolver:
    """Neighbourhood selection with the squared loss, or with its square root."""

    def __init__(self, z: Floats, square_root: bool, max_iter: int) -> None:
        self._gram = z.T @ z / len(z)
        self._square_root = square_root
        self._max_iter = max_iter
        self._signs = np.zeros_like(self._gram)
        self._coef = np.zeros_like(self._gram)
        self.null_pull = np.abs(self._gram)

    def solve(self, lam: float) -> Step:
        pull = np.empty_like(self._gram)
        converged = _walk_all(
            self._gram, lam, self._square_root, self._max_iter, self._signs, self._coef, pull
        )
        return Step(self._coef != 0, pull, converged)

    def model(self, table: Standardised, converged: bool) -> Model:
        return gaussian_regressions(table, self._coef.copy(), converged)


@compiled()
def _walk_all(
    gram: Floats,
    lam: float,
    square_root: bool,
    max_iter: int,
    signs: Floats,
    coef: Floats,
    pull: Floats,
) -> bool:
    """Move each response from its support in `signs` down to `lam`; fill `coef` and `pull`."""
    d = len(gram)
    factor, support = np.empty((d, d)), np.empty(d, np.int64)
    p, q, u, v = np.empty(d), np.empty(d), np.empty(d), np.empty(d)
    converged = True
    for k in range(d):
        sign, size, factored, mu = signs[k], 0, 0, lam
        for j in range(d):
            if sign[j] != 0:
                support[size] = j
                size += 1
        for step in range(max_iter + 1):
            if not extend_factor(factor, gram, support, factored, size):
                # The newcomer is a combination of the others: the check below judges the rest.
                size -= 1
                sign[support[size]] = 0
                break
            factored = size
            a, b = _segment(gram, k, support, size, sign, factor, p, q, u, v)
            if square_root:
                mu = lam * np.sqrt(max(a, _MIN_VARIANCE) / max(1 - lam**2 * b, 1e-12))
            changing = _next_change(k, support, size, sign, p, q, u, v, mu)
            if changing < 0 or step == max_iter:
                break
            if sign[changing] == 0:
                sign[changing] = np.sign(u[changing])
                support[size] = changing
                size += 1
            else:
                sign[changing] = 0
                factored = 0
                while support[factored] != changing:
                    factored += 1
                size -= 1
                for i in range(factored, size):
                    support[i] = support[i + 1]
        for j in range(d):
            coef[k, j] = 0
            pull[k, j] = 0 if j == k else lam * abs(u[j] / mu + v[j])
            converged &= pull[k, j] <= lam * (1 + 1e-4)
        for i in range(size):
            j = support[i]
            coef[k, j] = p[i] - mu * q[i]
            pull[k, j] += abs(coef[k, j]) * lam / mu
            converged &= coef[k, j] * sign[j] > -1e-9
    return converged


@compiled(fastmath=True)
def _segment(
    gram: Floats,
    k: int,
    support: Ints,
    size: int,
    sign: Floats,
    factor: Floats,
    p: Floats,
    q: Floats,
    u: Floats,
    v: Floats,
) -> tuple[float, float]:
    """Fill p and q, and the residual's correlations u + μv with each variable; return a and b."""
    for i in range(size):
        p[i], q[i] = gram[k, support[i]], sign[support[i]]
    solve_factored(factor, size, p)
    solve_factored(factor, size, q)
    for j in range(len(u)):
        u[j], v[j] = gram[k, j], 0.0
    b = 0.0
    for i in range(size):
        row, p_i, q_i = gram[support[i]], p[i], q[i]
        b += sign[support[i]] * q_i
        for j in range(len(u)):
            u[j] -= row[j] * p_i
            v[j] += row[j] * q_i
    return u[k], b


@compiled()
def _next_change(
    k: int,
    support: Ints,
    size: int,
    sign: Floats,
    p: Floats,
    q: Floats,
    u: Floats,
    v: Floats,
    mu: float,
) -> int:
    """Return the variable that next joins or leaves the support, or −1 if none does above mu."""
    changing = -1
    for j in range(len(u)):
        closing = 1 - v[j] * np.sign(u[j])
        if abs(u[j]) > mu * closing + 1e-13 and closing > 1e-9 and sign[j] == 0 and j != k:
            changing, mu = j, abs(u[j]) / closing
    for i in range(size):
        if q[i] * sign[support[i]] < -1e-9 and p[i] / q[i] > mu:
            changing, mu = support[i], p[i] / q[i]
    return changing
