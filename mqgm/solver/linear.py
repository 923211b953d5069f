"""The least-squares half of an ADMM iteration, fused with the loss's prox.

For one response with working columns D (c, n), target T (r, n) and centre V (c, r), it solves

    minimise  rho / 2 |theta' D + E - T|^2 + sum_j sigma_j / 2 |theta_j - V_j|^2 + ridge(E)

through the c x c system when the working set is narrow, and through the n x n one otherwise.
E is the part of the fit that comes from a ``WideRidge``, which only the n x n system has.
"""

import numpy as np
from scipy.linalg import lapack

from mqgm._types import Bools, Floats, Ints
from mqgm.solver.loss import kernel, tilt
from mqgm.solver.problem import Design


def is_wide(design: Design, n_columns: Ints) -> Bools:
    return (n_columns > 0.7 * design.columns.shape[1]) | (design.wide_ridge is not None)


def _inverse(matrix: Floats) -> Floats:
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True)
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = inverse + inverse.T
    inverse.flat[:: len(inverse) + 1] /= 2
    return inverse


def narrow_factor(gram: Floats, stiffness: Floats) -> Floats:
    """(D D' + diag(sigma / rho))^-1."""
    return _inverse(gram + np.diag(stiffness))


def wide_factor(design: Design, column: Ints, stiffness: Floats, rho: float) -> Floats:
    """(I + D' diag(rho / sigma) D + rho X X' / ridge)^-1."""
    scaled = design.columns[column] / np.sqrt(stiffness)[:, None]
    matrix = scaled.T @ scaled
    if design.wide_ridge is not None:
        matrix += rho * design.wide_ridge.kernel
    matrix.flat[:: len(matrix) + 1] += 1.0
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
    design: Floats, target: Floats, centre: Floats, stiffness: Floats, factor: Floats, fit: Floats
) -> Floats:
    """theta = factor (D T' + stiffness V), and fit = theta' D."""
    products = np.dot(design, target.T)
    # The small solve is in double precision: in single it would lose the condition number.
    right = np.empty_like(centre)
    for row in range(centre.shape[0]):
        for level in range(centre.shape[1]):
            right[row, level] = products[row, level] + stiffness[row] * centre[row, level]
    theta = np.dot(factor, right)
    np.dot(theta.astype(design.dtype).T, design, fit)
    return theta


@kernel
def _wide_step(
    design: Floats, target: Floats, centre: Floats, stiffness: Floats, factor: Floats, fit: Floats
) -> Floats:
    """R = (T - V' D) factor, theta = V + D R' / stiffness, and fit = T - R."""
    np.dot(centre.astype(design.dtype).T, design, fit)
    flat_fit, flat_target = fit.reshape(-1), target.reshape(-1)
    for i in range(len(flat_fit)):
        flat_fit[i] = flat_target[i] - flat_fit[i]
    residual = np.dot(fit, factor)
    flat_residual = residual.reshape(-1)
    for i in range(len(flat_fit)):
        flat_fit[i] = flat_target[i] - flat_residual[i]
    products = np.dot(design, residual.T)
    theta = np.empty_like(centre)
    for row in range(centre.shape[0]):
        for level in range(centre.shape[1]):
            theta[row, level] = centre[row, level] + products[row, level] / stiffness[row]
    return theta


@kernel
def sweep(
    responses: Ints,
    loss: tuple[Floats, Floats, Floats, Floats, bool],
    layout: tuple[Floats, Ints, Ints, int],
    factors: tuple[Floats, Bools, Ints, Floats, Floats],
    coef_state: Floats,
    coef: Floats,
    relaxation: float,
) -> None:
    """One relaxed Douglas-Rachford step for each response, in place.

    With z = prox(s) and w = prox(t), project (2 z - s, 2 w - t) onto F = theta' D, then
    s += relaxation (F - z) and t += relaxation (theta - w).
    """
    state, y, step, levels, ordered = loss
    columns, column, first_row, n_free = layout
    stiffness, wide, offset, narrow_store, wide_store = factors
    _, r, n = state.shape
    zero, gamma = state.dtype.type(0), state.dtype.type(relaxation)
    target, fit = np.empty((r, n), state.dtype), np.empty((r, n), state.dtype)
    scratch = scratch_for(columns, first_row, responses)
    for k in responses:
        tilt(state[k], step[k], levels, ordered, fit)
        response, steps = y[k], step[k]
        for level in range(r):
            s, tilted, reflected = state[k, level], fit[level], target[level]
            for i in range(n):
                z = tilted[i] - min(max(tilted[i] - response[i], zero), steps[i])
                reflected[i] = z + z - s[i]
                s[i] -= gamma * z

        low, high = first_row[k], first_row[k + 1]
        c = high - low
        t, w = coef_state[low:high], coef[low:high]
        design = gather(columns, column[low:high], scratch)
        centre = np.empty((c, r))
        for row in range(c):
            for level in range(r):
                centre[row, level] = 2 * w[row, level] - t[row, level]
        if wide[k]:
            big = wide_store[offset[k] : offset[k] + n * n].reshape(n, n)
            theta = _wide_step(design, target, centre, stiffness[low:high], big, fit)
        else:
            small = narrow_store[offset[k] : offset[k] + c * c].reshape(c, c)
            theta = _narrow_step(design, target, centre, stiffness[low:high], small, fit)

        for row in range(c):
            # Free coefficients have no prox to damp an overshoot.
            pace = 1.0 if row < n_free else relaxation
            for level in range(r):
                t[row, level] += pace * (theta[row, level] - w[row, level])
        flat_state, flat_fit = state[k].reshape(-1), fit.reshape(-1)
        for i in range(r * n):
            flat_state[i] += gamma * flat_fit[i]


class Factors:
    """Each response's inverse matrix, recomputed only when it has gone stale."""

    def __init__(self, design: Design, n_responses: int) -> None:
        self._design = design
        self._grams: dict[int, Floats] = {}
        self._inverses: dict[int, Floats] = {}
        self._n_responses = n_responses

    def forget(self, responses: Ints, new_columns: bool) -> None:
        for k in responses:
            self._inverses.pop(k, None)
            if new_columns:
                self._grams.pop(k, None)

    def pack(
        self,
        responses: Ints,
        column: Ints,
        first_row: Ints,
        stiffness: Floats,
        rho: Floats,
        dtype: np.dtype[np.floating],
    ) -> tuple[Floats, Bools, Ints, Floats, Floats]:
        """The ``factors`` argument of ``sweep``."""
        wide = is_wide(self._design, np.diff(first_row))
        offset = np.zeros(self._n_responses, np.int64)
        stores: tuple[list[Floats], list[Floats]] = ([np.empty(0)], [np.empty(0, dtype)])
        filled = [0, 0]
        for k in responses:
            rows, kind = slice(first_row[k], first_row[k + 1]), int(wide[k])
            if k not in self._inverses:
                if wide[k]:
                    inverse = wide_factor(self._design, column[rows], stiffness[rows], rho[k])
                    self._inverses[k] = inverse.astype(dtype)
                else:
                    if k not in self._grams:
                        chosen = self._design.columns[column[rows]]
                        self._grams[k] = chosen @ chosen.T
                    self._inverses[k] = narrow_factor(self._grams[k], stiffness[rows])
            offset[k] = filled[kind]
            filled[kind] += self._inverses[k].size
            stores[kind].append(self._inverses[k].ravel())
        return stiffness, wide, offset, np.concatenate(stores[0]), np.concatenate(stores[1])
