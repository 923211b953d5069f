"""The least-squares half of an ADMM iteration, fused with the loss's prox.

For one response with working columns D (c, n), target T (r, n) and centre V (c, r), it solves

    minimise  sum_i rho_i / 2 |theta' D_i + E_i - T_i|^2
              + sum_j sigma_j / 2 |theta_j - V_j|^2 + ridge(E)

through the c x c system when the working set is narrow, and through the n x n one otherwise.
E is the part of the fit that comes from a ``WideRidge``, which only the n x n system has.
"""

import numpy as np
from scipy.linalg import lapack

from mqgm._utils.kernels import kernel
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.solver.admm.pinball import prox
from mqgm.solver.problem import Design

# Kernels take plain tuples, which Numba caches on disk.
LossState = tuple[Floats, Floats, Floats, Floats, Floats, Floats, bool]
Layout = tuple[Floats, Ints, Ints, int]
PackedFactors = tuple[Floats, Bools, Ints, Floats, Floats]


def is_wide(design: Design, n_columns: Ints) -> Bools:
    """Whether the n x n system is the cheaper, or the only one."""
    return (n_columns > 0.7 * design.columns.shape[1]) | (design.wide_ridge is not None)


def _inverse(matrix: Floats) -> Floats:
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True)
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = inverse + inverse.T
    inverse.flat[:: len(inverse) + 1] /= 2
    return inverse


def _factor(design: Design, column: Ints, sigma: Floats, rho: Floats, wide: bool) -> Floats:
    """(D R D' + S)^-1, or if wide (R^-1 + D' S^-1 D + X X' / ridge)^-1, for diagonal R and S."""
    chosen = design.columns[column]
    diagonal: Floats
    if wide:
        chosen /= np.sqrt(sigma)[:, None]
        matrix, diagonal = chosen.T @ chosen, 1 / rho
        if design.wide_ridge is not None:
            matrix += design.wide_ridge.kernel
    else:
        chosen *= np.sqrt(rho)
        matrix, diagonal = chosen @ chosen.T, sigma
    matrix.flat[:: len(matrix) + 1] += diagonal
    return _inverse(matrix)


@kernel
def gather(columns: Floats, column: Ints, scratch: Floats) -> Floats:
    """columns[column], without a copy if they are consecutive."""
    count = len(column)
    if column[-1] - column[0] == count - 1:
        return columns[column[0] : column[0] + count]
    for row in range(count):
        source, target = columns[column[row]], scratch[row]
        for i in range(len(source)):
            target[i] = source[i]
    return scratch[:count]


@kernel
def scratch_for(columns: Floats, first_row: Ints, responses: Ints) -> Floats:
    widest = 0
    for k in responses:
        widest = max(widest, first_row[k + 1] - first_row[k])
    return np.empty((widest, columns.shape[1]), columns.dtype)


@kernel
def _narrow_step(
    design: Floats, target: Floats, centre: Floats, sigma: Floats, factor: Floats, fit: Floats
) -> Floats:
    """theta = factor (D T' + sigma V) and fit = theta' D, for a T already multiplied by rho."""
    products = np.dot(design, target.T)
    # The small solve is in double precision: in single it would lose the condition number.
    right = np.empty_like(centre)
    for row in range(centre.shape[0]):
        for level in range(centre.shape[1]):
            right[row, level] = products[row, level] + sigma[row] * centre[row, level]
    theta = np.dot(factor, right)
    np.dot(theta.astype(design.dtype).T, design, fit)
    return theta


@kernel
def _wide_pull(target: Floats, rho: Floats, factor: Floats, fit: Floats) -> Floats:
    """P = (T - V' D) factor, for a ``fit`` that holds V' D and leaves as T - P / rho.

    Then theta = V + D P' / sigma.
    """
    flat_fit, flat_target = fit.reshape(-1), target.reshape(-1)
    for i in range(len(flat_fit)):
        flat_fit[i] = flat_target[i] - flat_fit[i]
    pull = np.dot(fit, factor)
    for level in range(len(fit)):
        out, aim, pulled = fit[level], target[level], pull[level]
        for i in range(len(rho)):
            out[i] = aim[i] - pulled[i] / rho[i]
    return pull


@kernel
def _reflect(
    k: int, loss: LossState, emphasis: Floats, relaxation: float, moves: Floats, target: Floats
) -> None:
    """With z = prox(s): target = emphasis (2 z - s), moves += z - s, and s -= relaxation z."""
    state, y, step, _, levels, metric, ordered = loss
    gamma = state.dtype.type(relaxation)
    prox(state[k], y[k], step[k], levels, metric, ordered, target)
    for level in range(len(levels)):
        s, point, moved = state[k, level], target[level], moves[level]
        for i in range(len(s)):
            z = point[i]
            move = z - s[i]
            moved[i] += move
            point[i] = (z + move) * emphasis[i]
            s[i] -= gamma * z


@kernel
def _relax(
    state: Floats,
    fit: Floats,
    coefs: tuple[Floats, Floats],
    theta: Floats,
    n_free: int,
    relaxation: float,
) -> None:
    """s += relaxation F and t += relaxation (theta - w)."""
    t, w = coefs
    for row in range(len(t)):
        # Free coefficients have no prox to damp an overshoot.
        pace = 1.0 if row < n_free else relaxation
        for level in range(t.shape[1]):
            t[row, level] += pace * (theta[row, level] - w[row, level])
    flat_state, flat_fit, gamma = state.reshape(-1), fit.reshape(-1), state.dtype.type(relaxation)
    for i in range(len(flat_state)):
        flat_state[i] += gamma * flat_fit[i]


@kernel
def sweep(
    responses: Ints,
    loss: LossState,
    layout: Layout,
    factors: PackedFactors,
    coefs: tuple[Floats, Floats],
    move_sum: Floats,
    relaxation: float,
) -> None:
    """One relaxed Douglas-Rachford step for each response, in place.

    With z = prox(s) and w = prox(t), project (2 z - s, 2 w - t) onto F = theta' D, then
    s += relaxation (F - z) and t += relaxation (theta - w). ``move_sum`` gains z - s.
    """
    state, rho = loss[0], loss[3]
    columns, column, first_row, n_free = layout
    sigma, wide, offset, narrow_store, wide_store = factors
    _, r, n = state.shape
    ones = np.ones(n, state.dtype)
    target, fit = np.empty((r, n), state.dtype), np.empty((r, n), state.dtype)
    scratch = scratch_for(columns, first_row, responses)
    for k in responses:
        _reflect(k, loss, ones if wide[k] else rho[k], relaxation, move_sum[k], target)
        low, high = first_row[k], first_row[k + 1]
        c = high - low
        t, w = coefs[0][low:high], coefs[1][low:high]
        design = gather(columns, column[low:high], scratch)
        theta = np.empty((c, r))
        for row in range(c):
            for level in range(r):
                theta[row, level] = 2 * w[row, level] - t[row, level]
        if wide[k]:
            big = wide_store[offset[k] : offset[k] + n * n].reshape(n, n)
            np.dot(theta.astype(design.dtype).T, design, fit)
            products = np.dot(design, _wide_pull(target, rho[k], big, fit).T)
            for row in range(c):
                for level in range(r):
                    theta[row, level] += products[row, level] / sigma[low + row]
        else:
            small = narrow_store[offset[k] : offset[k] + c * c].reshape(c, c)
            theta = _narrow_step(design, target, theta, sigma[low:high], small, fit)
        _relax(state[k], fit, (t, w), theta, n_free, relaxation)


@kernel
def sweep_together(
    responses: Ints,
    loss: LossState,
    layout: Layout,
    factors: PackedFactors,
    coefs: tuple[Floats, Floats],
    move_sum: Floats,
    relaxation: float,
) -> None:
    """``sweep`` for wide responses that use most of the design: they share two products with it."""
    state, rho = loss[0], loss[3]
    columns, column, first_row, n_free = layout
    sigma, _, offset, _, store = factors
    t, w = coefs
    _, r, n = state.shape
    stacked = np.zeros((len(columns), len(responses) * r), state.dtype)
    for place, k in enumerate(responses):
        for row in range(first_row[k], first_row[k + 1]):
            centre = stacked[column[row], place * r :]
            for level in range(r):
                centre[level] = 2 * w[row, level] - t[row, level]
    fits = np.dot(stacked.T, columns).reshape(len(responses), r, n)

    pulls, target, ones = np.empty_like(fits), np.empty_like(fits[0]), np.ones(n, state.dtype)
    for place, k in enumerate(responses):
        _reflect(k, loss, ones, relaxation, move_sum[k], target)
        factor = store[offset[k] : offset[k] + n * n].reshape(n, n)
        pull, kept = _wide_pull(target, rho[k], factor, fits[place]).ravel(), pulls[place].ravel()
        for i in range(r * n):
            kept[i] = pull[i]
    np.dot(columns, pulls.reshape(-1, n).T, stacked)

    for place, k in enumerate(responses):
        low, high = first_row[k], first_row[k + 1]
        theta = np.empty((high - low, r))
        for row in range(low, high):
            products, out = stacked[column[row], place * r :], theta[row - low]
            for level in range(r):
                out[level] = 2 * w[row, level] - t[row, level] + products[level] / sigma[row]
        _relax(state[k], fits[place], (t[low:high], w[low:high]), theta, n_free, relaxation)


class Factors:
    """Each response's inverse matrix, recomputed only when it has gone stale."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._inverses: dict[int, Floats] = {}
        self._packed: tuple[Ints, PackedFactors] | None = None

    def forget(self, responses: Ints) -> None:
        for k in responses:
            self._inverses.pop(k, None)
            self._packed = None

    def pack(self, responses: Ints, layout: Layout, sigma: Floats, rho: Floats) -> PackedFactors:
        """The ``factors`` argument of ``sweep``; ``sigma`` has an entry for each working column."""
        if self._packed is not None and np.array_equal(self._packed[0], responses):
            return self._packed[1]
        columns, column, first_row, n_free = layout
        wide = is_wide(self._design, np.diff(first_row))
        # Free columns only need a well-posed solve, but the wide system divides by their sigma.
        free_sigma = np.where(wide, 1e-2, 1e-6) * rho.sum(axis=1)
        sigma[first_row[:-1, None] + np.arange(n_free)] = free_sigma[:, None]

        offset = np.zeros(len(rho), np.int64)
        stores: tuple[list[Floats], list[Floats]] = ([np.empty(0)], [np.empty(0, columns.dtype)])
        filled = [0, 0]
        for k in responses.tolist():
            rows, kind = slice(first_row[k], first_row[k + 1]), int(wide[k])
            if k not in self._inverses:
                inverse = _factor(
                    self._design, column[rows], sigma[rows], rho[k].astype(float), wide[k]
                )
                self._inverses[k] = inverse.astype(stores[kind][0].dtype, copy=False).ravel()
            offset[k] = filled[kind]
            filled[kind] += self._inverses[k].size
            stores[kind].append(self._inverses[k])
        packed = sigma, wide, offset, np.concatenate(stores[0]), np.concatenate(stores[1])
        self._packed = responses, packed
        return packed
