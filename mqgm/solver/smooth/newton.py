"""One proximal Newton step, under a Hessian that needs no pass over the rows.

For a response, the Hessian in the coefficients of pattern p is taken to be

    H_p = stiffness * (curvature_p * Gram + ridge),

with nothing between patterns. The step minimises  g'd + d'H d / 2 + sum weight |group|.  All of a
response's coefficients without a group weight are solved for at once, and the groups in turn.
"""

import numpy as np

from mqgm._utils.kernels import compiled, kernel
from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.solver.penalty import group_norm
from mqgm.solver.smooth.loss_kernels import Rows, Working, fill_grams
from mqgm.solver.working_set import WorkingSet

_MOST_SWEEPS = 200
_SWEEP_SHARE = 1e-3  # the sweeps end when one adds this share to the step's squared length
_JITTER = 1e-9  # keeps the Hessian of collinear columns invertible


class Hessian:
    """The parts of H that change only with the working set."""

    def __init__(
        self,
        working: WorkingSet,
        rows: Rows,
        columns: Working,
        curvature: Floats,
        ridge: Floats,
        movable: Floats,
        workers: Workers,
    ) -> None:
        """``curvature`` is (B, s); ``ridge`` and ``movable`` are by working column and pattern."""
        widths, everyone = np.diff(working.first_row), np.arange(len(curvature))
        first_entry = np.concatenate([[0], np.cumsum(widths**2)])
        grams, self.means = np.empty(first_entry[-1]), np.empty(len(ridge))
        workers(
            lambda some: fill_grams(some, rows, columns, first_entry, grams, self.means),
            everyone,
            widths**2 * rows[0].shape[1],
        )
        self._matrices = grams, first_entry, curvature, ridge, movable, working.first_row
        self._slots = working.starts, working.response, working.partner

        free = (movable > 0) & (working.per_row(working.weight) == 0)[:, None]
        systems, places, inverses = [], [np.empty(0, np.int64)], [np.empty(0)]
        n_places = n_entries = 0
        for k, p in np.argwhere(np.add.reduceat(free, working.first_row[:-1])).tolist():
            own = np.flatnonzero(free[working.rows(k), p])
            gram = grams[first_entry[k] : first_entry[k + 1]].reshape(widths[k], -1)
            matrix = curvature[k, p] * gram[own][:, own]
            diagonal = ridge[working.first_row[k] + own, p] + _JITTER * curvature[k, p]
            matrix.flat[:: len(own) + 1] += diagonal
            systems.append((k, p, len(own), n_places, n_entries))
            places.append(working.first_row[k] + own)
            inverses.append(np.linalg.inv(matrix).ravel())
            n_places, n_entries = n_places + len(own), n_entries + matrix.size
        table = np.array(systems, np.int64).reshape(-1, 5)
        self._free = table, np.concatenate(places), np.concatenate(inverses)

    def step(
        self, coef: Floats, gradient: Floats, weight: Floats, stiffness: Floats
    ) -> tuple[Floats, Floats]:
        """The new coefficients, and each response's d'H d."""
        return _step(coef, gradient, weight, stiffness, self._matrices, self._slots, self._free)


Matrices = tuple[Floats, Ints, Floats, Floats, Floats, Ints]
Slots = tuple[Ints, Ints, Ints]
Free = tuple[Ints, Ints, Floats]
_inlined = compiled(forceinline=True, error_model="numpy", _nrt=False)


@_inlined
def _move(k: int, row: int, p: int, change: float, matrices: Matrices, pull: Floats) -> None:
    """``pull`` (s, R) is the model's gradient over the stiffness; add one change's effect."""
    grams, first_entry, curvature, ridge, _, first_row = matrices
    low, c = first_row[k], first_row[k + 1] - first_row[k]
    factor, start = change * curvature[k, p], first_entry[k] + (row - low) * c
    for other in range(c):
        pull[p, low + other] += factor * grams[start + other]
    pull[p, row] += change * ridge[row, p]


@compiled(fastmath=True, error_model="numpy", _nrt=False)
def _solve_free(
    new: Floats, pull: Floats, stiffness: Floats, matrices: Matrices, free: Free, old_pull: Floats
) -> float:
    """Minimise over the coefficients without a group weight; return the move's squared length."""
    systems, rows, inverses = free
    moved = 0.0
    for system in range(len(systems)):
        k, p, size = systems[system, 0], systems[system, 1], systems[system, 2]
        first, entry = systems[system, 3], systems[system, 4]
        size_of_pull = 0.0
        for a in range(size):
            old_pull[a] = pull[p, rows[first + a]]
            size_of_pull += abs(old_pull[a])
        if size_of_pull == 0:  # as for a response that has finished
            continue
        for a in range(size):
            change = 0.0
            for b in range(size):
                change -= inverses[entry + a * size + b] * old_pull[b]
            new[rows[first + a], p] += change
            moved -= stiffness[k] * change * old_pull[a]
            _move(k, rows[first + a], p, change, matrices, pull)
    return moved


@compiled(fastmath=True, error_model="numpy", _nrt=False)
def _sweep_groups(
    new: Floats,
    pull: Floats,
    weight: Floats,
    stiffness: Floats,
    diagonal: Floats,
    matrices: Matrices,
    slots: Slots,
    scratch: tuple[Floats, Floats, Floats, Ints],
) -> float:
    """Shrink each group in turn, under a ``diagonal`` (R,) that is above its Gram matrix."""
    _, _, curvature, ridge, movable, _ = matrices
    starts, response, partner = slots
    targets, squares, stiffs, places = scratch
    moved = 0.0
    for slot in range(len(response)):
        if weight[slot] == 0 or 0 <= partner[slot] < slot:
            continue
        count = 0
        for half in range(1 + (partner[slot] >= 0)):
            member = partner[slot] if half else slot
            k = response[member]
            for row in range(starts[member], starts[member + 1]):
                for p in range(new.shape[1]):
                    if movable[row, p]:
                        own = curvature[k, p] * diagonal[row] + ridge[row, p]
                        stiffs[count] = stiffness[k] * own
                        targets[count] = stiffness[k] * (own * new[row, p] - pull[p, row])
                        squares[count] = targets[count] ** 2
                        places[count, 0], places[count, 1], places[count, 2] = k, row, p
                        count += 1
        norm = group_norm(squares, stiffs, count, weight[slot])
        for entry in range(count):
            k, row, p = places[entry, 0], places[entry, 1], places[entry, 2]
            value = targets[entry] * norm / (stiffs[entry] * norm + weight[slot])
            change = value - new[row, p]
            if change != 0:
                new[row, p] = value
                moved += stiffs[entry] * change * change
                _move(k, row, p, change, matrices, pull)
    return moved


@kernel
def _step(
    coef: Floats,
    gradient: Floats,
    weight: Floats,
    stiffness: Floats,
    matrices: Matrices,
    slots: Slots,
    free: Free,
) -> tuple[Floats, Floats]:
    grams, first_entry, _, _, _, first_row = matrices
    starts, response, _ = slots
    n_rows, s = coef.shape
    new, pull, diagonal = coef.copy(), np.empty((s, n_rows)), np.full(n_rows, _JITTER)
    room, grouped = 1, False
    for slot in range(len(response)):
        k = response[slot]
        low, c = first_row[k], first_row[k + 1] - first_row[k]
        room, grouped = max(room, 2 * s * c), grouped or weight[slot] > 0
        for row in range(starts[slot], starts[slot + 1]):
            for other in range(starts[slot], starts[slot + 1]):  # Gershgorin's sum
                diagonal[row] += abs(grams[first_entry[k] + (row - low) * c + other - low])
            for p in range(s):
                pull[p, row] = gradient[row, p] / stiffness[k]
    scratch = np.empty(room), np.empty(room), np.empty(room), np.empty((room, 3), np.int64)

    travelled = 0.0
    for _ in range(_MOST_SWEEPS):
        moved = _solve_free(new, pull, stiffness, matrices, free, scratch[0])
        moved += _sweep_groups(new, pull, weight, stiffness, diagonal, matrices, slots, scratch)
        travelled += moved
        if not grouped or moved <= _SWEEP_SHARE * travelled:
            break

    lengths = np.zeros(len(stiffness))
    for k in range(len(stiffness)):
        for row in range(first_row[k], first_row[k + 1]):
            for p in range(s):
                pushed = stiffness[k] * pull[p, row] - gradient[row, p]
                lengths[k] += pushed * (new[row, p] - coef[row, p])
    return new, lengths
