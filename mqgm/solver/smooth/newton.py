"""One proximal Newton step, under a Hessian that needs no pass over the rows.

For a response, the Hessian in the coefficients of pattern p is taken to be

    H_p = stiffness * (curvature_p * Gram + ridge),

with nothing between patterns. The step minimises  g'd + d'H d / 2 + sum weight |group|.  All of a
response's coefficients without a group weight are solved for at once, and the groups in turn.
"""

import numpy as np

from mqgm._utils.kernels import kernel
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
        self._matrices = grams, first_entry, curvature, ridge, movable
        self._slots = working.first_row, working.starts, working.response, working.partner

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
            places.append(own)
            inverses.append(np.linalg.inv(matrix).ravel())
            n_places, n_entries = n_places + len(own), n_entries + matrix.size
        table = np.array(systems, np.int64).reshape(-1, 5)
        self._free = table, np.concatenate(places), np.concatenate(inverses)

    def step(
        self, coef: Floats, gradient: Floats, weight: Floats, stiffness: Floats
    ) -> tuple[Floats, Floats]:
        """The new coefficients, and each response's d'H d."""
        return _step(coef, gradient, weight, stiffness, self._matrices, self._slots, self._free)


Matrices = tuple[Floats, Ints, Floats, Floats, Floats]


@kernel
def _move(
    k: int, place: int, p: int, change: float, low: int, c: int, matrices: Matrices, pull: Floats
) -> None:
    """Add to the model's gradient ``pull`` (s, R) what one coefficient's change does to it."""
    grams, first_entry, curvature, ridge, _ = matrices
    factor, start = change * curvature[k, p], first_entry[k] + place * c
    for other in range(c):
        pull[p, low + other] += factor * grams[start + other]
    pull[p, low + place] += change * ridge[low + place, p]


@kernel
def _step(
    coef: Floats,
    gradient: Floats,
    weight: Floats,
    stiffness: Floats,
    matrices: Matrices,
    slots: tuple[Ints, Ints, Ints, Ints],
    free: tuple[Ints, Ints, Floats],
) -> tuple[Floats, Floats]:
    grams, first_entry, curvature, ridge, movable = matrices
    first_row, starts, response, partner = slots
    systems, places, inverses = free
    n_rows, s = coef.shape
    new, pull, bound = coef.copy(), np.empty((s, n_rows)), np.empty(n_rows)
    room, grouped = 1, False
    for slot in range(len(response)):
        k = response[slot]
        low, c = first_row[k], first_row[k + 1] - first_row[k]
        room, grouped = max(room, 2 * s * c), grouped or weight[slot] > 0
        for row in range(starts[slot], starts[slot + 1]):
            bound[row] = _JITTER  # Gershgorin's diagonal bound on the block's Gram matrix
            for other in range(starts[slot], starts[slot + 1]):
                bound[row] += abs(grams[first_entry[k] + (row - low) * c + other - low])
            for p in range(s):
                pull[p, row] = gradient[row, p] / stiffness[k]
    targets, squares, stiffs = np.empty(room), np.empty(room), np.empty(room)

    travelled = 0.0
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for system in range(len(systems)):
            k, p, size = systems[system, 0], systems[system, 1], systems[system, 2]
            own, inverse = places[systems[system, 3] :], inverses[systems[system, 4] :]
            low, c = first_row[k], first_row[k + 1] - first_row[k]
            for a in range(size):
                targets[a] = pull[p, low + own[a]]
            for a in range(size):
                change = 0.0
                for b in range(size):
                    change -= inverse[a * size + b] * targets[b]
                new[low + own[a], p] += change
                moved -= stiffness[k] * change * targets[a]
                _move(k, own[a], p, change, low, c, matrices, pull)
        for slot in range(len(response)):
            if weight[slot] == 0 or 0 <= partner[slot] < slot:
                continue
            norm = 0.0
            for applying in (False, True):  # first find the group's new norm, and then move
                count = 0
                for member in (slot, partner[slot]):
                    if member < 0:
                        continue
                    k = response[member]
                    low, c = first_row[k], first_row[k + 1] - first_row[k]
                    for row in range(starts[member], starts[member + 1]):
                        for p in range(s):
                            if not movable[row, p]:
                                continue
                            if applying:
                                value = (
                                    targets[count] * norm / (stiffs[count] * norm + weight[slot])
                                )
                                if change := value - new[row, p]:
                                    new[row, p] = value
                                    moved += stiffs[count] * change * change
                                    _move(k, row - low, p, change, low, c, matrices, pull)
                            else:
                                diagonal = curvature[k, p] * bound[row] + ridge[row, p]
                                stiffs[count] = stiffness[k] * diagonal
                                targets[count] = stiffness[k] * (
                                    diagonal * new[row, p] - pull[p, row]
                                )
                                squares[count] = targets[count] ** 2
                            count += 1
                if not applying:
                    norm = group_norm(squares, stiffs, count, weight[slot])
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
