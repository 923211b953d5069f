"""Algorithm 1 of the paper: ADMM with three splits and a fixed step, written to be read."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg, sparse

from mqgm._utils.kernels import compiled
from mqgm._utils.types import Floats, Ints


def iterate(
    design: Floats,
    y: Floats,
    levels: Floats,
    groups: Ints,
    lambda1: float,
    lambda2: float,
    rho: float,
    *,
    weights: Floats | None = None,
    ridge: Floats | None = None,
    noncrossing: bool = True,
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Run Algorithm 1 without end; the caller decides when to stop.

    With F = 1 b' + design Theta, the splits are V = F (rows in order), W = Theta (penalties)
    and Z = y - F (loss).

    Parameters
    ----------
    design : (n, p) array
    y : (n,) array
    levels : (r,) array
    groups : (p,) array of the integers 0 to G - 1
    lambda1, lambda2 : float
        The penalty is lambda1 sum_gl |W_gl| + (lambda2 / 2) |W|^2.
    rho : float
        The augmented Lagrangian parameter.
    weights : (p,) array, optional
        Multiplies ``lambda1``, and is the same within a group; 0 leaves a column unpenalised.
    ridge : (p,) array, optional
        Takes the place of ``lambda2``, and is the same within a penalised group.
    noncrossing : bool
        Whether the rows of F must be in order.

    Yields
    ------
    intercept : (r,) array
    coef : (p, r) array
        The sparse copy W.
    dual : (n, r) array
        The multiplier U; in the limit ``design.T @ U`` is a subgradient of the penalty.
    """
    if not 0 < rho < np.inf:
        raise ValueError(f"rho must be a positive number, not {rho}.")
    (n, p), r = design.shape, len(levels)
    threshold = lambda1 / rho * (np.ones(p) if weights is None else weights)[:, None]
    shrinkage = 1 + (np.full(p, lambda2) if ridge is None else ridge)[:, None] / rho
    members = sparse.csr_array((np.ones(p), (groups, np.arange(p))), shape=(p, p))
    means = design.mean(axis=0)
    regress = _ridge_regression(design - means)
    Y = y[:, None]

    # Start from the model with no predictors.
    V = np.tile(np.quantile(y, levels), (n, 1))
    W, Z = np.zeros((p, r)), Y - V
    U_V, U_W, U_Z = np.zeros((n, r)), np.zeros((p, r)), np.zeros((n, r))
    while True:
        target = (V - U_V + Y - Z + U_Z) / 2
        centre = target.mean(axis=0)
        Theta, F = regress(target - centre, W - U_W)
        F += centre

        V = _isotonic_rows(F + U_V) if noncrossing else F + U_V

        A = Theta + U_W
        norms = np.sqrt(members @ A**2)[groups]
        W = A / shrinkage * (1 - threshold / np.maximum(norms, threshold + 1e-300))

        # The pinball prox as the paper proves it, not as its lemma prints it.
        A = Y - F + U_Z
        Z = A - np.clip(A, (levels - 1) / rho, levels / rho)

        U_V += F - V
        U_W += Theta - W
        U_Z = A - Z
        yield centre - means @ W, W, rho * (U_Z - U_V)


def _ridge_regression(Phi: Floats) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """Map (T, C) to (Theta, Phi Theta), minimising 2 |Phi Theta - T|^2 + |Theta - C|^2.

    The smaller Gram matrix is inverted once, so that an iteration has only matrix products.
    """
    n, p = Phi.shape
    gram = Phi.T @ Phi if p <= n else Phi @ Phi.T
    eigenvalues, vectors = linalg.eigh(gram, driver="evd")
    inverse = vectors / (np.maximum(eigenvalues, 0) + 0.5) @ vectors.T

    def tall(T: Floats, C: Floats) -> tuple[Floats, Floats]:
        Theta = inverse @ (Phi.T @ T + C / 2)
        return Theta, Phi @ Theta

    def wide(T: Floats, C: Floats) -> tuple[Floats, Floats]:
        S = inverse @ (T - Phi @ C)
        return C + Phi.T @ S, T - S / 2

    return tall if p <= n else wide


@compiled()
def _isotonic_rows(A: Floats) -> Floats:
    """Project each row on the nondecreasing vectors, by pooling adjacent violators."""
    n, r = A.shape
    projection = np.empty((n, r))
    means, sizes = np.empty(r), np.empty(r, np.int64)
    for i in range(n):
        pools = 0
        for level in range(r):
            mean, size = A[i, level], 1
            while pools > 0 and means[pools - 1] > mean:
                pools -= 1
                mean = (mean * size + means[pools] * sizes[pools]) / (size + sizes[pools])
                size += sizes[pools]
            means[pools], sizes[pools] = mean, size
            pools += 1
        level = 0
        for pool in range(pools):
            for _ in range(sizes[pool]):
                projection[i, level] = means[pool]
                level += 1
    return projection
