"""The state of the tuned ADMM, and the moves that the driver makes on it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from mqgm._utils.kernels import kernel
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.solver.admm.certificate import Certificate
from mqgm.solver.admm.linear import Factors, Layout, LossState, is_wide, sweep, sweep_together
from mqgm.solver.admm.pinball import constant_fit, prox
from mqgm.solver.losses import Pinball
from mqgm.solver.penalty import Penalty, block_squares
from mqgm.solver.problem import Problem, WideRidge
from mqgm.solver.working_set import WorkingSet, find

RELAXATION = 1.8
FIRST_RHO = 3.0  # for a response of scale 1
FIRST_STIFFNESS = 0.03  # sigma / (rho n), for a block of mean square 1
POOLING = 0.1  # how much of a response's mean movement each row or slot borrows
DEAD_BAND = 1.5
DENSE_SHARE = 0.7  # of the design; beyond it, one wide product beats several thin ones
_MOST_TOGETHER = 24


def _level_metric(levels: Floats) -> Floats:
    """The normal density at each level. The loss curves less in the tails, so steps are longer."""
    density = np.exp(-(ndtri(levels) ** 2) / 2).clip(0.03)
    return density / density.mean()


@kernel
def _movement(responses: Ints, loss: LossState, z: Floats, move: Floats) -> Floats:
    """Replace z and move = z - state by the present ones; return how far each row's went."""
    state, y, step, _, levels, metric, ordered = loss
    _, r, n = state.shape
    point = np.empty((r, n), state.dtype)
    travelled = np.zeros((2, len(responses), n), state.dtype)
    for place, k in enumerate(responses):
        prox(state[k], y[k], step[k], levels, metric, ordered, point)
        primal, dual = travelled[0, place], travelled[1, place]
        for level in range(r):
            new, s, old, old_move = point[level], state[k, level], z[k, level], move[k, level]
            weight = state.dtype.type(metric[level])
            for i in range(n):
                primal[i] += weight * (new[i] - old[i]) ** 2
                dual[i] += weight * (new[i] - s[i] - old_move[i]) ** 2
                old[i], old_move[i] = new[i], new[i] - s[i]
    return travelled


def _rebalancing(primal_move: Floats, dual_move: Floats) -> Floats:
    """The factor on a step that goes half way, on a log scale, to equal scaled movements."""
    tiny = 1e-30
    return np.sqrt(np.clip(np.sqrt((dual_move + tiny) / (primal_move + tiny)), 1 / 30, 30))


class Iterate:
    """Douglas-Rachford states: z - U / (rho metric) and w + Phi' U / (sigma metric).

    The steps differ by row (rho), by block (sigma) and by level (metric). The metric scales both
    splits alike, so all levels still share one factorisation.
    """

    def __init__(self, problem: Problem, penalty: Penalty, dtype: type, workers: Workers) -> None:
        if not isinstance(problem.loss, Pinball):
            raise ValueError("The ADMM needs the exact pinball loss.")
        self.problem, self.loss, self.workers = problem, problem.loss, workers
        design, levels, ridge = problem.design, self.loss.levels, problem.design.wide_ridge
        (n_responses, n), r = problem.y.shape, len(levels)
        even = ridge is not None or any(term.ties_levels for term in penalty.terms.values())
        self.metric = np.ones(r) if even else _level_metric(levels)
        only_free = np.zeros(penalty.weight.shape, bool)
        only_free[:, 0] = True
        self.working = WorkingSet(design, penalty, only_free)
        self.rho: Floats = np.full((n_responses, n), FIRST_RHO, dtype)
        self.sigma = np.ones(n_responses)
        self.coef = np.zeros((self.working.starts[-1], r))
        self.dual: Floats = np.empty((n_responses, r, n), dtype)
        # Where z and z - state were when the steps last adapted.
        self._marked_z, self._marked_move = np.empty_like(self.dual), np.empty_like(self.dual)

        def start(some: Ints) -> None:
            for k in some:
                quantiles, dual = constant_fit(problem.y[k], problem.row_weight[k], levels)
                self.coef[self.working.first_row[k]], self.dual[k] = quantiles, dual
                self._marked_z[k] = quantiles[:, None] * design.columns[0]
                self._marked_move[k] = dual / (FIRST_RHO * self.metric[:, None])

        workers(start, np.arange(n_responses), np.full(n_responses, 30 * r * n))
        self.state = self._marked_z - self._marked_move
        self.coef_state, self.products = self.coef.copy(), np.zeros_like(self.coef)
        self._marked_coef, self._marked_coef_move = self.coef.copy(), np.zeros_like(self.coef)
        self._n_summed = np.zeros(n_responses, int)
        self.ridge_coef = np.zeros((n_responses, r, len(ridge.singular) if ridge else 0))
        self.certificate = Certificate(problem, self.loss)
        self.set_precision(dtype)

    def set_precision(self, dtype: type) -> None:
        for name in ("state", "dual", "rho", "_marked_z", "_marked_move"):
            setattr(self, name, getattr(self, name).astype(dtype, copy=False))
        self._y: Floats = self.problem.y.astype(dtype)
        self._step: Floats = (self.problem.row_weight / self.rho).astype(dtype)
        self._factors = Factors(self.problem.design)
        self._move_sum = np.zeros_like(self.state)
        self._n_summed[:] = 0

    def restart_average(self, responses: Ints) -> None:
        self._move_sum[responses], self._n_summed[responses] = 0.0, 0

    def _loss(self) -> LossState:
        levels, ordered = self.loss.levels, self.loss.ordered
        return self.state, self._y, self._step, self.rho, levels, self.metric, ordered

    def _layout(self) -> Layout:
        design, working = self.problem.design, self.working
        columns = design.as_type(self.state.dtype)
        return columns, working.column, working.first_row, int(design.starts[1])

    def _each(self, work: Callable[[Ints], None], responses: Ints) -> None:
        cost = (np.diff(self.working.first_row)[responses] + 30) * self.state[0].size
        self.workers(work, responses, cost)

    def advance(self, responses: Ints, n_iterations: int) -> None:
        working, loss, layout = self.working, self._loss(), self._layout()
        factors = self._factors.pack(responses, layout, working.per_row(self.sigma), self.rho)

        design, widths = self.problem.design, np.diff(working.first_row)
        dense = is_wide(design, widths) & (widths > DENSE_SHARE * len(design.columns))
        dense &= np.count_nonzero(dense[responses]) > 1
        # The groups are the same for any number of threads, since BLAS rounds by shape.
        together = responses[dense[responses]]
        count = -(-len(together) // _MOST_TOGETHER)
        groups = np.array_split(together, count) if count else []

        def step(run: Callable[..., None], some: Ints) -> None:
            coefs = self.coef_state, self.coef
            run(some, loss, layout, factors, coefs, self._move_sum, RELAXATION)

        for _ in range(n_iterations):
            swept = self.workers.map(partial(step, sweep_together), groups)
            self._each(partial(step, sweep), responses[~dense[responses]])
            list(swept)
            self.coef = working.prox(self.coef_state, self.sigma, self.metric)
        self._n_summed[responses] += n_iterations

    def measure(self, responses: Ints) -> None:
        """Bring ``dual``, ``products`` and ``bounds`` up to date.

        The dual is the average since the last restart. The iterates circle the solution, and their
        average is far nearer to feasible than the latest one.
        """
        layout, ridge = self._layout(), self.problem.design.wide_ridge
        offset = np.empty_like(self.state if ridge else self.state[:0])
        metric = self.metric.astype(self.state.dtype)[:, None]

        def evaluate(some: Ints) -> None:
            for k in some.tolist():
                if count := int(self._n_summed[k]):
                    np.multiply(self._move_sum[k], metric * (self.rho[k] / count), out=self.dual[k])
                if ridge:
                    offset[k] = self._fit_wide_ridge(k, ridge)
            self.certificate.measure(some, layout, self.coef, offset, self.dual, self.products)
            if ridge:
                for k in some:
                    scores = self.dual[k] @ ridge.left * ridge.singular
                    self.certificate.ridge_conjugate[k] = (scores**2).sum() / (2 * ridge.strength)

        self._each(evaluate, responses)

    def _fit_wide_ridge(self, k: int, ridge: WideRidge) -> Floats:
        """Ridge-regress what the other columns leave of the target, and return the fit."""
        problem, rows, z = self.problem, self.working.rows(k), np.empty_like(self.state[k])
        prox(
            self.state[k],
            self._y[k],
            self._step[k],
            self.loss.levels,
            self.metric,
            self.loss.ordered,
            z,
        )
        others = self.coef[rows].T @ problem.design.columns[self.working.column[rows]]
        gain = ridge.singular / (ridge.singular**2 + ridge.strength / self.rho[k, 0])
        self.ridge_coef[k] = (2 * z - self.state[k] - others) @ ridge.left * gain
        self.certificate.ridge_cost[k] = ridge.strength / 2 * (self.ridge_coef[k] ** 2).sum()
        return (self.ridge_coef[k] * ridge.singular) @ ridge.left.T

    def adapt(self, responses: Ints) -> None:
        """Rebalance each rho and sigma by how far its primal and its dual have moved."""
        working, rho = self.working, self.rho[responses].astype(float)
        travelled = np.empty((2, *self.rho.shape), self.rho.dtype)

        def track(some: Ints) -> None:
            travelled[:, some] = _movement(some, self._loss(), self._marked_z, self._marked_move)

        self._each(track, responses)
        primal, dual = travelled[:, responses]
        dual = dual * rho**2
        # A wide ridge is solved in its singular vectors, which takes one rho for all rows.
        own = 0.0 if self.problem.design.wide_ridge else 1.0
        primal, dual = (own * m + POOLING * m.mean(axis=1, keepdims=True) for m in (primal, dual))
        new_rho = np.clip(rho * _rebalancing(primal, dual / rho**2), 1e-8, 1e8)

        coef_move, penalised = self.coef_state - self.coef, working.block > 0
        n_slots, root = np.diff(working.first_slot), np.sqrt(self.metric)

        def pooled(change: Floats, scale: Floats | float) -> Floats:
            moved = block_squares(change * root, working.starts, False)[:, 0] * penalised * scale
            return moved + POOLING * (working.per_response(moved) / n_slots)[working.response]

        primal = pooled(self.coef - self._marked_coef, 1.0)
        dual = pooled(coef_move - self._marked_coef_move, self.sigma**2) / self.sigma**2
        unit = self.rho.sum(axis=1)[working.response]
        sigma = np.clip(self.sigma * _rebalancing(primal, dual), 1e-8 * unit, 1e2 * unit)

        # A new factorisation has a price, so small changes wait.
        drift = (working.per_response(np.log(sigma / self.sigma) ** 2 * penalised) / n_slots)[
            responses
        ]
        due = (
            np.maximum(drift, np.mean(np.log(new_rho / rho) ** 2, axis=1)) > np.log(DEAD_BAND) ** 2
        )
        changed = responses[due]
        self.rho[changed] = new_rho[due]
        self._step[changed] = self.problem.row_weight[changed] / self.rho[changed]
        for k, ratio in zip(changed, (rho / new_rho)[due].astype(self.rho.dtype), strict=True):
            self._marked_move[k] *= ratio
            np.subtract(self._marked_z[k], self._marked_move[k], out=self.state[k])
        sigma = np.where(np.isin(working.response, changed), sigma, self.sigma)
        coef_move *= working.per_row(self.sigma / sigma)[:, None]
        self.sigma, self.coef_state = sigma, self.coef + coef_move
        rows = working.per_row(np.isin(working.response, responses))
        self._marked_coef[rows], self._marked_coef_move[rows] = self.coef[rows], coef_move[rows]
        self._factors.forget(changed)
        self.restart_average(changed)

    def choose(self, penalty: Penalty, chosen: Bools) -> None:
        """Move to another working set or penalty, keeping what the two have in common."""
        design, old = self.problem.design, self.working
        new = self.working = WorkingSet(design, penalty, chosen)
        slot, row = find(old.keys, new.keys), find(old.row_keys, new.row_keys)

        count = np.diff(old.first_slot) - 1
        typical = np.exp(old.per_response(np.log(self.sigma) * (old.block > 0)) / count.clip(1))
        typical = np.maximum(typical * (count > 0), FIRST_STIFFNESS * self.rho.sum(axis=1))
        self.sigma = np.where(slot >= 0, self.sigma[slot], typical[new.response])

        def carry(values: Floats) -> Floats:
            return np.where(row[:, None] >= 0, values[row], 0.0)

        self.coef_state, self.products = carry(self.coef_state), carry(self.products)
        self._marked_coef = carry(self._marked_coef)
        self._marked_coef_move = carry(self._marked_coef_move)
        changed = np.flatnonzero((old.chosen != chosen).any(axis=1))
        columns, sigma = design.as_type(self.state.dtype), new.per_row(self.sigma)
        for k in changed.tolist():
            fresh = new.first_row[k] + np.flatnonzero(row[new.rows(k)] < 0)
            self.products[fresh] = columns[new.column[fresh]] @ self.dual[k].T
        fresh = row < 0
        self.coef_state[fresh] = self.products[fresh] / (sigma[fresh, None] * self.metric)
        self._marked_coef_move[fresh] = self.coef_state[fresh]
        self.coef = new.prox(self.coef_state, self.sigma, self.metric)
        self._factors.forget(changed)
