"""Block coordinate descent for a group lasso whose groups span both directions of an edge.

Each block of features is orthonormal, and the two halves of an edge belong to different responses,
so the minimum over one edge is a group soft-threshold of β + g, where g is the residual's
correlation with its features. Each response keeps the Gram matrix of its own working set alone.
"""

import numpy as np

from baselines._cholesky import extend_factor, solve_factored
from mqgm._utils.kernels import compiled
from mqgm._utils.types import Bools, Floats, Ints

_MEMORY = 6  # passes between Anderson extrapolations


def descend(
    gram: Floats,
    gradient: Floats,
    working: Bools,
    lam: float,
    tol: float,
    max_passes: int,
    coef: Floats,
) -> int:
    """Update the (d, d, m) `coef` on the working edges, and return the number of passes.

    `gradient` is g at the start. Descent ends when a pass moves no edge by more than `tol`.
    """
    m = coef.shape[2]
    responses, predictors = np.nonzero(working)
    slots = np.zeros(working.shape, dtype=np.int64)
    slots[working] = np.arange(len(responses))
    upper = responses < predictors
    ends = np.column_stack([responses[upper], predictors[upper]])
    offsets = m * np.column_stack([slots[working][upper], slots.T[working][upper]])
    starts = m * np.searchsorted(responses, np.arange(len(working) + 1))
    features = (m * predictors[:, None] + np.arange(m)).ravel()
    beta, g = coef[working].ravel(), gradient[working].ravel()
    local = _local_grams(gram, features, starts)
    passes = _descend(local, starts, ends, offsets, m, lam, tol, max_passes, beta, g)
    coef[working] = beta.reshape(-1, m)
    return passes


@compiled()
def _local_grams(gram: Floats, features: Ints, starts: Ints) -> Floats:
    """Row a holds the products of feature a with all the working features of its response.

    A pass is bound by reading these, hence single precision. Optimality is checked in double.
    """
    width = 0
    for k in range(len(starts) - 1):
        width = max(width, starts[k + 1] - starts[k])
    local = np.empty((len(features), width), np.float32)
    for k in range(len(starts) - 1):
        own = features[starts[k] : starts[k + 1]]
        for a in range(len(own)):
            for b in range(len(own)):
                local[starts[k] + a, b] = gram[own[a], own[b]]
    return local


@compiled(fastmath=True)
def _descend(
    local: Floats,
    starts: Ints,
    ends: Ints,
    offsets: Ints,
    m: int,
    lam: float,
    tol: float,
    max_passes: int,
    beta: Floats,
    g: Floats,
) -> int:
    betas, gs = np.empty((_MEMORY, len(beta))), np.empty((_MEMORY, len(beta)))
    steps = np.empty((_MEMORY, len(beta)))
    for done in range(max_passes):
        slot = done % _MEMORY
        if _one_pass(local, starts, ends, offsets, m, lam, beta, g, steps[slot]) <= tol:
            return done + 1
        for a in range(len(beta)):
            betas[slot, a], gs[slot, a] = beta[a], g[a]
        if slot == _MEMORY - 1:
            _extrapolate(betas, gs, steps, offsets, m, lam, beta, g)
    return max_passes


@compiled(fastmath=True)
def _one_pass(
    local: Floats,
    starts: Ints,
    ends: Ints,
    offsets: Ints,
    m: int,
    lam: float,
    beta: Floats,
    g: Floats,
    step: Floats,
) -> float:
    """Minimise over each edge in turn; record the change in `step` and return its largest entry."""
    moved = 0.0
    for edge in range(len(ends)):
        square = 0.0
        for side in range(2):
            for a in range(offsets[edge, side], offsets[edge, side] + m):
                square += (beta[a] + g[a]) ** 2
        shrink = 1 - lam / np.sqrt(square) if square > lam**2 else 0.0
        for side in range(2):
            first, k = offsets[edge, side], ends[edge, side]
            for a in range(first, first + m):
                step[a] = shrink * (beta[a] + g[a]) - beta[a]
                beta[a] += step[a]
                moved = max(moved, abs(step[a]))
            own = g[starts[k] : starts[k + 1]]
            for a in range(first, first + m):
                change = step[a]
                if change != 0:
                    for b in range(len(own)):
                        own[b] -= change * local[a, b]
    return moved


@compiled(fastmath=True)
def _extrapolate(
    betas: Floats,
    gs: Floats,
    steps: Floats,
    offsets: Ints,
    m: int,
    lam: float,
    beta: Floats,
    g: Floats,
) -> None:
    """Move to the mix of recent iterates whose mixed step is least, if it lowers the objective."""
    products = steps @ steps.T
    scale = products[0, 0]
    for s in range(_MEMORY):
        for t in range(_MEMORY):
            products[s, t] = products[s, t] / scale + (1e-10 if s == t else 0.0)
    factor, weights = np.empty((_MEMORY, _MEMORY)), np.ones(_MEMORY)
    if not extend_factor(factor, products, np.arange(_MEMORY), 0, _MEMORY):
        return
    solve_factored(factor, _MEMORY, weights)
    total = weights.sum()
    for s in range(_MEMORY):
        weights[s] /= total
    new_beta, new_g = weights @ betas, weights @ gs
    rise = lam * (_penalty(new_beta, offsets, m) - _penalty(beta, offsets, m))
    for a in range(len(beta)):
        rise -= (new_beta[a] - beta[a]) * (new_g[a] + g[a]) / 2  # exact for a quadratic loss
    if rise < 0:
        for a in range(len(beta)):
            beta[a], g[a] = new_beta[a], new_g[a]


@compiled(fastmath=True)
def _penalty(beta: Floats, offsets: Ints, m: int) -> float:
    total = 0.0
    for edge in range(len(offsets)):
        square = 0.0
        for a in range(m):
            square += beta[offsets[edge, 0] + a] ** 2 + beta[offsets[edge, 1] + a] ** 2
        total += np.sqrt(square)
    return total
