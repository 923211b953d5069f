"""The simplex method for ‖y − Xβ‖₁ + w‖β‖₁, with the last column of X unpenalised.

A vertex has m nonzero coefficients (the support) and m rows with zero residual (the pinned rows).
Only the inverse of that m × m corner of X is kept, so a sparse fit is cheap, and a vertex stays a
vertex when w changes. As in Barrodale and Roberts' method, one pivot passes through every kink
until the objective stops falling.

The dual u is the residual's sign on free rows; on pinned rows it solves X_jᵀu = w sign(β_j) for j
in the support. A vertex is optimal when |u| ≤ 1 and |Xᵀu| ≤ w.
"""

import numpy as np

from mqgm._utils.kernels import compiled
from mqgm._utils.types import Floats, Ints

_PIVOTS_PER_INVERSE = 200  # rounding builds up in the updated inverse
_TOL = 1e-9


@compiled()
def pivot_all(
    X: Floats,
    columns: Floats,
    responses: Floats,
    w: float,
    max_iter: int,
    sizes: Ints,
    support: Ints,
    pinned: Ints,
    coef: Floats,
    dual: Floats,
) -> None:
    """Move each response k to its optimum, never using column k. `columns` is Xᵀ."""
    inverse = np.empty((support.shape[1], support.shape[1]))
    for k in range(len(responses)):
        for done in range(0, max_iter, _PIVOTS_PER_INVERSE):
            _invert(X, support[k], pinned[k], sizes[k], inverse)
            limit = min(_PIVOTS_PER_INVERSE, max_iter - done)
            sizes[k], optimal = _pivot(
                X, columns, responses[k], k, w, limit,
                sizes[k], support[k], pinned[k], inverse, coef[k], dual[k],
            )  # fmt: skip
            if optimal:
                break


@compiled(fastmath=True, error_model="numpy")
def _pivot(
    X: Floats,
    columns: Floats,
    y: Floats,
    k: int,
    w: float,
    limit: int,
    m: int,
    support: Ints,
    pinned: Ints,
    inverse: Floats,
    beta: Floats,
    u: Floats,
) -> tuple[int, bool]:
    """Make up to `limit` pivots; return the size of the support and whether it is optimal.

    inverse[e] is the change in β[support] that raises the fit by 1 at pinned row e alone.
    """
    n, p = X.shape
    sign, free_gradient, gradient = np.zeros(p), np.zeros(p), np.empty(p)
    pinned_u, direction, work = np.empty(p), np.empty(p), np.empty(p)
    residual, change, kinks = y.copy(), np.empty(n), np.empty(n + p)
    for a in range(m):
        j = support[a]
        sign[j] = 0.0 if j == p - 1 else 1.0 if beta[j] >= 0 else -1.0
        _add(residual, -beta[j], columns[j], n)
        u[pinned[a]] = 0.0
    for j in range(p):
        free_gradient[j] = _dot(columns[j], u, n)

    optimal = False
    for step in range(limit + 1):
        for a in range(m):
            work[a] = w * sign[support[a]] - free_gradient[support[a]]
        for j in range(p):
            gradient[j] = free_gradient[j]
        for e in range(m):
            pinned_u[e] = _dot(inverse[e], work, m)
            _add(gradient, pinned_u[e], X[pinned[e]], p)

        # Free a pinned row or add a column, whichever descends faster per unit of change in β.
        steepest, row = 0.0, -1
        for e in range(m):
            if abs(pinned_u[e]) > 1 + _TOL:
                rate = (abs(pinned_u[e]) - 1) / np.sqrt(_dot(inverse[e], inverse[e], m))
                if rate > steepest:
                    steepest, row = rate, e
        largest, joining = w * (1 + _TOL) + 1e-12, -1
        for j in range(p - 1):
            if abs(gradient[j]) > largest and sign[j] == 0 and j != k:
                largest, joining = abs(gradient[j]), j
        optimal = row < 0 and joining < 0
        if optimal or step == limit:
            break
        if joining >= 0:
            for a in range(m):
                direction[a] = 0.0
            for e in range(m):
                _add(direction, -X[pinned[e], joining], inverse[e], m)
            if (largest - w) / np.sqrt(1 + _dot(direction, direction, m)) > steepest:
                row = -1
        if row < 0:
            # Border the corner with the constraint β_joining = 0, which the pivot then frees.
            direction[m] = 1.0
            for a in range(m + 1):
                inverse[a, m] = 0.0
                inverse[m, a] = direction[a]
            support[m], sign[joining] = joining, np.sign(gradient[joining])
            row, m = m, m + 1
            heading, slope, freed = sign[joining], w - largest, -1
        else:
            heading, slope, freed = -np.sign(pinned_u[row]), 1 - abs(pinned_u[row]), pinned[row]

        for i in range(n):
            change[i] = 0.0
        for a in range(m):
            direction[a] = heading * inverse[row, a]
            _add(change, direction[a], columns[support[a]], n)
        for i in range(n):
            kinks[i] = abs(residual[i] / change[i]) if u[i] * change[i] > 1e-11 else 1e300
        for a in range(m):
            j = support[a]
            kinks[n + a] = abs(beta[j] / direction[a]) if sign[j] * direction[a] < -1e-11 else 1e300
        while True:
            kink = _argmin(kinks, n + m)
            length = kinks[kink]
            if length == 1e300:  # only rounding can make a direction descend for ever
                length = np.nan
                break
            kinks[kink] = 1e300
            slope += 2 * abs(change[kink]) if kink < n else 2 * w * abs(direction[kink - n])
            if slope >= -1e-13:
                break
            if kink < n:
                u[kink] = -u[kink]
                _add(free_gradient, 2 * u[kink], X[kink], p)
            else:
                sign[support[kink - n]] *= -1

        _add(residual, -length, change, n)
        for a in range(m):
            beta[support[a]] += length * direction[a]
        if freed >= 0:
            u[freed] = -heading
            _add(free_gradient, u[freed], X[freed], p)
        if kink < n:
            _add(free_gradient, -u[kink], X[kink], p)
            pinned[row], u[kink], residual[kink] = kink, 0.0, 0.0
            for a in range(m):
                work[a] = X[kink, support[a]]
            _replace_row(inverse, m, row, work)
        else:
            beta[support[kink - n]] = sign[support[kink - n]] = 0.0
            _shrink(inverse, m, row, kink - n)
            m -= 1
            pinned[row], support[kink - n] = pinned[m], support[m]
    for e in range(m):
        u[pinned[e]] = pinned_u[e]
    return m, optimal


@compiled(fastmath=True, error_model="numpy")
def _replace_row(inverse: Floats, m: int, row: int, entries: Floats) -> None:
    """Update the inverse when one row of the corner is replaced by `entries`."""
    pivot = _dot(inverse[row], entries, m)
    for a in range(m):
        inverse[row, a] /= pivot
    for e in range(m):
        if e != row:
            _add(inverse[e], -_dot(inverse[e], entries, m), inverse[row], m)


@compiled(fastmath=True, error_model="numpy")
def _shrink(inverse: Floats, m: int, row: int, column: int) -> None:
    """Update the inverse when the corner loses a row and a column; the last take their places."""
    for e in range(m):
        if e != row:
            _add(inverse[e], -inverse[e, column] / inverse[row, column], inverse[row], m)
    for a in range(m):
        inverse[row, a] = inverse[m - 1, a]
    for e in range(m):
        inverse[e, column] = inverse[e, m - 1]


@compiled()
def _invert(X: Floats, support: Ints, pinned: Ints, m: int, inverse: Floats) -> None:
    corner = np.empty((m, m))
    for a in range(m):
        for e in range(m):
            corner[a, e] = X[pinned[e], support[a]]
    fresh = np.linalg.inv(corner)
    for e in range(m):
        for a in range(m):
            inverse[e, a] = fresh[e, a]


@compiled(fastmath=True)
def _add(total: Floats, weight: float, x: Floats, size: int) -> None:
    for i in range(size):
        total[i] += weight * x[i]


@compiled(fastmath=True)
def _dot(x: Floats, y: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += x[i] * y[i]
    return total


@compiled(fastmath=True)
def _argmin(x: Floats, size: int) -> int:
    least, where = x[0], 0
    for i in range(1, size):
        if x[i] < least:
            least, where = x[i], i
    return where
