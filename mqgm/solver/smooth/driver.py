"""Newton steps on a working set, which grows until no group outside it wants to enter.

The measure of optimality is the length of the last step, sqrt(d'H d / loss). It is 0 at the
optimum alone. Its square estimates the share by which the objective could still fall, and the
measure itself is about how far the step moved the quantiles, in units of the residuals' scale.
"""

from collections import deque

import numpy as np

from mqgm._utils.robust import weighted_quantiles
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.solver.losses import SmoothedPinball
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Problem
from mqgm.solver.protocol import Coefficients, Status
from mqgm.solver.scores import shared_squared_scores
from mqgm.solver.smooth.loss_kernels import evaluate
from mqgm.solver.smooth.newton import Hessian
from mqgm.solver.working_set import WorkingSet, find, revise, violations

_MEMORY = 6  # a step may raise the objective, but not above the worst of this many before it
_LEAST_CURVATURE = 0.01  # times weight / half-width; at a level between two modes there is none
_STIFFNESS = (1e-2, 1e6)
_REFRESH_AT = (0, 30, 100, 300, 1000, 3000)  # steps at which the Hessian is made anew


class Smooth:
    """The ``Solver`` for a ``SmoothedPinball`` loss. It takes no ``Term`` and no wide ridge."""

    def __init__(self, problem: Problem, penalty: Penalty, workers: Workers | None = None) -> None:
        loss = problem.loss
        if not isinstance(loss, SmoothedPinball) or problem.design.wide_ridge:
            raise ValueError("This solver needs a smoothed loss, and a design with no wide ridge.")
        self._problem, self._workers = problem, workers or Workers()
        self._patterns, self._everyone = loss.patterns, np.arange(len(problem.y))
        (n_responses, n), (r, s) = problem.y.shape, self._patterns.shape
        half_width = np.array(np.broadcast_to(loss.half_width, problem.y.shape), float, order="C")
        self._rows = problem.y, problem.row_weight, half_width
        self._least = _LEAST_CURVATURE * (problem.row_weight / half_width).sum(axis=1)[:, None]
        self._loss, self._stiffness = np.empty(n_responses), np.ones(n_responses)
        self._level_gradient, self._curvature = np.empty((2, n_responses, r))
        self._slopes = np.empty((n_responses, s, n), np.float32)
        self._squares: Floats | None = None
        self._solved = False

        chosen = np.zeros(penalty.weight.shape, bool)
        chosen[:, 0] = True
        working = self._working = WorkingSet(problem.design, penalty, chosen)
        self._coef = np.zeros((working.starts[-1], s))
        pairs = zip(problem.y, problem.row_weight, strict=True)
        self._intercept = np.array([weighted_quantiles(*pair, loss.levels) for pair in pairs])

    def solve(self, penalty: Penalty, tol: float, max_iter: int) -> Status:
        if penalty.terms or penalty.per_level:
            raise ValueError("This solver needs groups that span the levels, and no other term.")
        self._n_iter = np.zeros(len(self._everyone), int)
        grouped = ((penalty.weight > 0) & np.isfinite(penalty.weight)).any()
        chosen = (penalty.weight == 0) | (self._active() & np.isfinite(penalty.weight))
        chosen = penalty.with_mirrors(chosen)
        if grouped and self._solved:  # the last solution's scores foretell which groups will enter
            violation = violations(penalty, self._squared_scores(penalty))
            if violation.max() > 1 + tol:
                chosen = revise(chosen, violation, chosen, penalty)
        while True:
            self._choose(penalty, chosen)
            gap = self._descend(penalty.mirror is not None, tol, max_iter)
            if not grouped:
                break
            violation = violations(penalty, self._squared_scores(penalty))
            excess = np.where(chosen, 0.0, violation).max(axis=1) - 1
            gap = np.maximum(gap, excess)
            if excess.max() <= tol or self._n_iter.max() >= max_iter:
                break
            chosen = revise(chosen, violation, chosen, penalty)
        self._solved = True
        return Status(self._loss.copy(), gap, self._n_iter, self._active())

    def coefficients(self) -> list[Coefficients]:
        working, by_level = self._working, self._coef @ self._patterns.T
        by_level[working.first_row[:-1]] = self._intercept
        fits = [Coefficients({}, np.empty((by_level.shape[1], 0))) for _ in self._everyone]
        for slot in np.flatnonzero(self._nonzero_slots() | (working.block == 0)).tolist():
            rows = slice(working.starts[slot], working.starts[slot + 1])
            fits[working.response[slot]].blocks[int(working.block[slot])] = by_level[rows]
        return fits

    def scores(self, penalty: Penalty) -> Floats:
        return penalty.group_norms(self._squared_scores(penalty))

    def slopes(self) -> Floats:
        return self._slopes

    def _nonzero_slots(self) -> Bools:
        return np.logical_or.reduceat(self._coef.any(axis=1), self._working.starts[:-1])

    def _active(self) -> Bools:
        active = np.zeros(self._working.chosen.shape, bool)
        active.flat[self._working.keys[self._nonzero_slots()]] = True
        return active

    def _squared_scores(self, penalty: Penalty) -> Floats:
        if self._squares is None:
            self._squares = shared_squared_scores(
                self._problem.design, penalty, self._slopes, self._everyone, self._workers
            )
        return self._squares

    def _choose(self, penalty: Penalty, chosen: Bools) -> None:
        """Move to another working set or penalty, keeping the coefficients that are in both."""
        design, old = self._problem.design, self._working
        working = self._working = WorkingSet(design, penalty, chosen)
        self._columns = design.columns, working.column, working.first_row
        ridge = working.per_row(working.ridge)[:, None]
        movable = np.ones((len(ridge), self._patterns.shape[1]), bool)
        if pattern := penalty.pattern:
            movable[working.per_row(pattern.blocks[working.block])] &= pattern.direction != 0
        movable[working.first_row[:-1]] = False  # the intercept is kept apart, by level
        self._movable, self._ridge = movable.astype(float), np.where(movable, ridge, 0.0)
        row = find(old.row_keys, working.row_keys)
        self._coef = np.where((row[:, None] >= 0) & movable, self._coef[row], 0.0)
        self._gradient = np.empty_like(self._coef)
        self._evaluate(self._everyone)

    def _evaluate(self, responses: Ints) -> None:
        point = self._problem.loss.levels, self._patterns, (self._intercept, self._coef)
        out = self._loss, self._level_gradient, self._gradient, self._curvature, self._slopes

        def some_of(some: Ints) -> None:
            evaluate(some, self._rows, self._columns, *point, self._movable, out)

        per_row = np.diff(self._working.first_row)[responses] + 4 * self._intercept.shape[1]
        self._workers(some_of, responses, per_row * 8 * self._slopes[0].size)
        self._squares = None

    def _summed(self, by_row: Floats) -> Floats:
        return np.add.reduceat(by_row, self._working.first_row[:-1])

    def _objective(self) -> Floats:
        working = self._working
        squares = working.squares(self._coef)
        # Partners share their group's norm in proportion to their squares.
        shares = squares / np.sqrt(np.maximum(working.with_partner(squares), 1e-300))
        ridge = self._summed((self._ridge * self._coef**2).sum(axis=1)) / 2
        return self._loss + ridge + working.per_response(working.weight * shares[:, 0])

    def _descend(self, coupled: bool, tol: float, max_iter: int) -> Floats:
        """Step until the measure is at most ``tol``. Coupled responses step and stop together.

        A response's stiffness is the curvature that its last step really met, as a multiple of H's
        (Barzilai and Borwein). That makes up for what H leaves out.
        """
        working = self._working
        owner = working.per_row(working.response)
        history: deque[Floats] = deque([self._objective()], _MEMORY)
        gap, moving = np.full(len(self._everyone), np.inf), self._n_iter < max_iter
        for count in range(max_iter):
            if not moving.any():
                break
            curvature = np.maximum(self._curvature, self._least)
            if count in _REFRESH_AT:
                by_pattern = curvature @ self._patterns**2
                parts = self._rows, self._columns, by_pattern, self._ridge, self._movable
                hessian = Hessian(working, *parts, self._workers)
            coef, intercept, stiffness = self._coef, self._intercept, self._stiffness
            gradient = (self._gradient + self._ridge * coef) * self._movable
            level_gradient = self._level_gradient.copy()

            # With the columns centred, the intercept's step is apart from the others.
            through_mean = hessian.means[:, None] * (level_gradient @ self._patterns)[owner]
            centred = (gradient - through_mean) * moving[owner, None]
            new, length = hessian.step(coef, centred, working.weight, stiffness)
            self._coef = np.where(moving[owner, None], new, coef)
            change, shift = self._coef - coef, -level_gradient / (stiffness[:, None] * curvature)
            length = np.maximum(length - (shift * level_gradient).sum(axis=1), 1e-300)
            shift -= self._summed(hessian.means[:, None] * change) @ self._patterns.T
            self._intercept = intercept + shift * moving[:, None]
            stirred = length > 1e-14 * self._loss
            self._evaluate(self._everyone[moving & stirred])
            self._n_iter += moving

            turned = (self._gradient + self._ridge * self._coef - gradient) * change
            met = self._summed(turned.sum(axis=1))
            met += ((self._level_gradient - level_gradient) * shift).sum(axis=1)
            ratio = np.where(moving & stirred, np.clip(met / length, 0.2, 20), 1.0)
            objective, worst = self._objective(), np.array(history)
            if coupled:
                failed = moving & (objective.sum() > worst.sum(axis=1).max() * (1 + 1e-12))
            else:
                failed = moving & (objective > worst.max(axis=0) * (1 + 1e-12))
            measure = np.sqrt(length * np.maximum(stiffness, 1.0) / self._loss)
            gap = np.where(moving, measure, gap)
            self._stiffness = np.clip(stiffness * ratio, *_STIFFNESS)
            if failed.any():
                self._coef = np.where(failed[owner, None], coef, self._coef)
                self._intercept = np.where(failed[:, None], intercept, self._intercept)
                self._stiffness[failed] = 2 * np.maximum(self._stiffness, stiffness)[failed]
                self._evaluate(self._everyone[failed])
                objective = self._objective()
            history.append(objective)
            moving &= ((gap > tol).any() if coupled else gap > tol) & (self._n_iter < max_iter)
        return gap
