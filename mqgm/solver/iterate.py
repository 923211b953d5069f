"""The state of the tuned ADMM, and the moves that the driver makes on it."""

from collections.abc import Callable

import numpy as np

from mqgm._types import Bools, Floats, Ints
from mqgm.solver.gap import Bounds
from mqgm.solver.linear import Factors, is_wide, sweep
from mqgm.solver.loss import constant_fit, kernel, prox
from mqgm.solver.penalty import Penalty, block_squares
from mqgm.solver.problem import Problem
from mqgm.solver.threads import Spread
from mqgm.solver.working_set import WorkingSet, find

RELAXATION = 1.8
FIRST_RHO = 3.0  # for a response of scale 1
FIRST_STIFFNESS = 0.03  # sigma / (rho n)
RHO_BIAS = 1.5
SIGMA_BIAS = 1.5
POOLING = 0.1  # how much of a response's mean movement each of its slots borrows
DEAD_BAND = 1.5


@kernel
def _read_out(
    responses: Ints,
    loss: tuple[Floats, Floats, Floats, Floats, bool],
    rho: Floats,
    z: Floats,
    dual: Floats,
    movement: Floats,
) -> None:
    """Replace z and the dual by those of the present state, noting how far each has moved."""
    state, y, step, levels, ordered = loss
    point, move = np.empty_like(state[0]), np.empty_like(state[0])
    new_z, new_move = point.reshape(-1), move.reshape(-1)
    for k in responses:
        prox(state[k], y[k], step[k], levels, ordered, point, move)
        old_z, old_dual, pace = z[k].reshape(-1), dual[k].reshape(-1), state.dtype.type(rho[k])
        moved_z = moved_dual = 0.0
        for i in range(len(new_z)):
            moved_z += (new_z[i] - old_z[i]) ** 2
            moved_dual += (pace * new_move[i] - old_dual[i]) ** 2
            old_z[i], old_dual[i] = new_z[i], pace * new_move[i]
        movement[0, k], movement[1, k] = moved_z, moved_dual


def _balanced(step: Floats, primal_move: Floats, dual_move: Floats, bias: float) -> Floats:
    """Half way, on a log scale, to the step at which primal and dual move equally far."""
    tiny = 1e-30
    wanted = bias * np.sqrt((dual_move + tiny * step**2) / (primal_move + tiny))
    return step * np.sqrt(np.clip(wanted / step, 1 / 30, 30))


class Iterate:
    """Douglas-Rachford states: ``state`` = z - U / rho and ``coef_state`` = w + Phi' U / sigma."""

    def __init__(self, problem: Problem, penalty: Penalty, dtype: type, spread: Spread) -> None:
        self.problem, self.spread = problem, spread
        design, levels = problem.design, problem.levels
        n_responses, n = problem.y.shape
        only_free = np.zeros(penalty.weight.shape, bool)
        only_free[:, 0] = True
        self.working = WorkingSet(design, penalty, only_free)
        self.rho = np.full(n_responses, FIRST_RHO)
        self.sigma = self.rho.copy()
        self.coef = np.zeros((self.working.starts[-1], len(levels)))
        self.dual = np.empty((n_responses, len(levels), n), dtype)
        self.z = np.empty_like(self.dual)
        for k in range(n_responses):
            quantiles, self.dual[k] = constant_fit(problem.y[k], problem.row_weight[k], levels)
            self.coef[self.working.first_row[k]] = quantiles
            self.z[k] = quantiles[:, None] * design.columns[0]
        self.state = self.z - self.dual / FIRST_RHO
        self.coef_state = self.coef.copy()
        self.products = np.zeros_like(self.coef)
        self.bounds = Bounds(problem)
        ridge = design.wide_ridge
        self.ridge_coef = np.zeros((n_responses, len(levels), len(ridge.singular) if ridge else 0))
        self._factors = Factors(design, n_responses)
        self._packed: tuple[Ints, tuple[Floats, Bools, Ints, Floats, Floats]] | None = None
        self.set_precision(dtype)

    def set_precision(self, dtype: type) -> None:
        self.state, self.z, self.dual = (a.astype(dtype) for a in (self.state, self.z, self.dual))
        self._y = self.problem.y.astype(dtype)
        self._step = (self.problem.row_weight / self.rho[:, None]).astype(dtype)
        self._forget(np.arange(len(self.rho)), new_columns=False)
        self.mark()

    def mark(self) -> None:
        """Measure movement from here on."""
        self._marked_z, self._marked_dual = self.z.copy(), self.dual.copy()
        self._marked_coef, self._marked_pull = self.coef.copy(), self._pull()

    def _pull(self) -> Floats:
        return (self.coef_state - self.coef) * self.working.per_row(self.sigma)[:, None]

    def _forget(self, responses: Ints, new_columns: bool) -> None:
        self._factors.forget(responses, new_columns)
        if len(responses):
            self._packed = None

    def _loss(self) -> tuple[Floats, Floats, Floats, Floats, bool]:
        levels = self.problem.levels.astype(self.state.dtype)
        return self.state, self._y, self._step, levels, self.problem.ordered

    def _layout(self) -> tuple[Floats, Ints, Ints, int]:
        design, working = self.problem.design, self.working
        columns = design.as_type(self.state.dtype)
        return columns, working.column, working.first_row, int(design.starts[1])

    def _each(self, work: Callable[[Ints], None], responses: Ints) -> None:
        cost = (np.diff(self.working.first_row)[responses] + 30) * self.state[0].size
        self.spread(work, responses, cost)

    def advance(self, responses: Ints, n_iterations: int) -> None:
        working, design = self.working, self.problem.design
        if self._packed is None or not np.array_equal(self._packed[0], responses):
            stiffness = self.sigma / self.rho[working.response]
            # Free columns only need a well-posed solve; the wide system divides by their stiffness.
            wide = is_wide(design, np.diff(working.first_row))
            stiffness[working.first_slot[:-1]] = np.where(wide, 1e-2, 1e-6) * self.state.shape[2]
            self._packed = responses, self._factors.pack(
                responses,
                working.column,
                working.first_row,
                working.per_row(stiffness),
                self.rho,
                self.state.dtype,
            )
        fixed = self._loss(), self._layout(), self._packed[1]

        def step(some: Ints) -> None:
            sweep(some, *fixed, self.coef_state, self.coef, RELAXATION)

        for _ in range(n_iterations):
            self._each(step, responses)
            self.coef = working.prox(self.coef_state, self.sigma)

    def measure(self, responses: Ints) -> None:
        """Bring ``z``, ``dual``, ``products`` and ``bounds`` up to date."""
        loss, layout, unused = self._loss(), self._layout(), np.empty((2, len(self.rho)))
        ridge = self.problem.design.wide_ridge
        offset = np.empty_like(self.state if ridge else self.state[:0])

        def evaluate(some: Ints) -> None:
            _read_out(some, loss, self.rho, self.z, self.dual, unused)
            if ridge:
                for k in some:
                    offset[k] = self._fit_wide_ridge(k)
            self.bounds.measure(some, layout, self.coef, offset, self.dual, self.products)
            if ridge:
                for k in some:
                    scores = self.dual[k] @ ridge.left * ridge.singular
                    self.bounds.ridge_conjugate[k] = (scores**2).sum() / (2 * ridge.strength)

        self._each(evaluate, responses)

    def _fit_wide_ridge(self, k: int) -> Floats:
        """Ridge-regress what the other columns leave of the target, and return the fit."""
        design, rows = self.problem.design, self.working.rows(k)
        ridge = design.wide_ridge
        assert ridge is not None
        rest = 2 * self.z[k] - self.state[k]
        rest = rest - self.coef[rows].T @ design.columns[self.working.column[rows]]
        gain = ridge.singular / (ridge.singular**2 + ridge.strength / self.rho[k])
        self.ridge_coef[k] = rest @ ridge.left * gain
        self.bounds.ridge_cost[k] = ridge.strength / 2 * (self.ridge_coef[k] ** 2).sum()
        return (self.ridge_coef[k] * ridge.singular) @ ridge.left.T

    def adapt(self, responses: Ints) -> None:
        """Rebalance rho and each slot's sigma by how far primal and dual have moved."""
        working, n = self.working, self.state.shape[2]
        movement = np.zeros((2, len(self.rho)))
        _read_out(responses, self._loss(), self.rho, self._marked_z, self._marked_dual, movement)
        rho = np.clip(_balanced(self.rho, movement[0], movement[1], RHO_BIAS), 1e-8, 1e8)

        pull, penalised = self._pull(), working.block > 0
        moves = []
        for change in (self.coef - self._marked_coef, pull - self._marked_pull):
            move = block_squares(change, working.starts, False)[:, 0] * penalised
            mean = working.per_response(move) / np.diff(working.first_slot)
            moves.append(move + POOLING * mean[working.response])
        unit = n * rho[working.response]
        sigma = np.clip(_balanced(self.sigma, *moves, SIGMA_BIAS), 1e-8 * unit, 1e3 * unit)
        self._marked_coef, self._marked_pull = self.coef.copy(), pull

        # A new factorisation has a price, so small changes wait.
        drift = working.per_response(np.log(sigma / self.sigma) ** 2 * penalised)
        drift = np.maximum(np.sqrt(drift / np.diff(working.first_slot)), abs(np.log(rho / self.rho)))
        changed = responses[drift[responses] > np.log(DEAD_BAND)]
        for k in changed:
            self.rho[k] = rho[k]
            self.state[k] = self._marked_z[k] - self._marked_dual[k] / float(rho[k])
            self._step[k] = self.problem.row_weight[k] / rho[k]
        slots = np.isin(working.response, changed)
        self.sigma[slots] = sigma[slots]
        rows = working.per_row(slots)
        self.coef_state[rows] = (self.coef + pull / working.per_row(self.sigma)[:, None])[rows]
        self._forget(changed, new_columns=False)

    def choose(self, penalty: Penalty, chosen: Bools) -> None:
        """Move to another working set or penalty, keeping what the two have in common."""
        design, old = self.problem.design, self.working
        new = self.working = WorkingSet(design, penalty, chosen)
        slot, row = find(old.keys, new.keys), find(old.row_keys, new.row_keys)

        count = np.diff(old.first_slot) - 1
        typical = np.exp(old.per_response(np.log(self.sigma) * (old.block > 0)) / count.clip(1))
        typical = np.where(count > 0, typical, FIRST_STIFFNESS * self.state.shape[2] * self.rho)
        self.sigma = np.where(slot >= 0, self.sigma[slot], typical[new.response])

        def carry(values: Floats) -> Floats:
            return np.where(row[:, None] >= 0, values[row], 0.0)

        self.coef_state, self.products = carry(self.coef_state), carry(self.products)
        self._marked_coef, self._marked_pull = carry(self._marked_coef), carry(self._marked_pull)
        changed = np.flatnonzero((old.chosen != chosen).any(axis=1))
        columns, sigma = design.as_type(self.state.dtype), new.per_row(self.sigma)
        for k in changed:
            fresh = new.first_row[k] + np.flatnonzero(row[new.rows(k)] < 0)
            self._marked_pull[fresh] = columns[new.column[fresh]] @ self.dual[k].T
            self.coef_state[fresh] = self._marked_pull[fresh] / sigma[fresh, None]
        self.coef = new.prox(self.coef_state, self.sigma)
        self._forget(changed, new_columns=True)
