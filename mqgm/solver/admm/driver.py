"""The tuned ADMM: iterate on a working set until the duality gap of the whole problem is small."""

from collections.abc import Callable

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.solver.admm.iterate import Iterate
from mqgm.solver.admm.pinball import uncrossing_shift
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Problem
from mqgm.solver.protocol import Coefficients, Status
from mqgm.solver.scores import shared_squared_scores
from mqgm.solver.working_set import revise, violations

CHECK_EVERY = 10
SCREEN_GAP = 0.1  # a working set is revised at the latest when its own gap falls to this
_SINGLE_TOLERANCE, _SINGLE_ITERATIONS = 1e-4, 1000  # beyond either, rounding could stall the gap
_LOOSE_TOLERANCE = 1e-2
_PRUNING_ROUNDS = 10  # after these a working set only grows, so it cannot cycle


def relative_gap(upper: Floats, lower: Floats, floor: Floats | float) -> Floats:
    """(upper - lower) / lower; ``floor`` stands in where the optimum is all but zero."""
    return np.maximum(upper - lower, 0.0) / np.maximum(lower, np.maximum(floor, 1e-300))


class Admm:
    """The ``Solver`` for the exact ``Pinball`` loss. Its gap bounds the objective's error."""

    def __init__(self, problem: Problem, penalty: Penalty, workers: Workers | None = None) -> None:
        self._workers = workers or Workers()
        self.iterate = Iterate(problem, penalty, np.float32, self._workers)
        self._everyone = np.arange(len(problem.y))
        self._coupled = penalty.mirror is not None
        self._squares = np.zeros(penalty.weight.shape)
        self._unscored = np.ones(len(problem.y), bool)
        self.iterate.measure(self._everyone)
        self._floor = 1e-6 * self.iterate.certificate.loss
        self.gap = np.full(len(problem.y), np.inf)
        self.n_iter = np.zeros(len(problem.y), int)

    def scores(self, penalty: Penalty) -> Floats:
        """Each group's dual norm (B, G): the weight at which a zero group would enter."""
        self._score(penalty, self._everyone)
        return penalty.group_norms(self._squares)

    def _score(self, penalty: Penalty, responses: Ints) -> None:
        design, dual = self.iterate.problem.design, self.iterate.dual
        stale = responses[self._unscored[responses]]
        self._squares[stale] = shared_squared_scores(design, penalty, dual, stale, self._workers)
        self._unscored[stale] = False

    def _gaps(self, outside: Floats | float) -> tuple[Floats, Floats]:
        """The gap that counts for each response, and the response's own part of it."""
        iterate = self.iterate
        upper = iterate.certificate.upper(iterate.working, iterate.coef)
        lower = iterate.certificate.lower(iterate.working, iterate.products, outside)
        own = relative_gap(upper, lower, self._floor)
        if not self._coupled:
            return own, own
        return np.full(len(own), relative_gap(upper.sum(), lower.sum(), self._floor.sum())), own

    def _pinned(self, penalty: Penalty) -> Bools:
        """Blocks that must be in the working set: unpenalised, or nonzero now."""
        working = self.iterate.working
        pinned = penalty.weight == 0
        pinned.flat[working.keys[working.squares(self.iterate.coef).any(axis=1)]] = True
        return pinned & np.isfinite(penalty.weight)

    def solve(
        self,
        penalty: Penalty,
        tol: float,
        max_iter: int,
        on_check: Callable[[int], bool | None] | None = None,
    ) -> Status:
        """Iterate until every gap is at most ``tol``, or ``on_check(iteration)`` is true."""
        iterate, everyone = self.iterate, self._everyone
        if tol < _SINGLE_TOLERANCE:
            iterate.set_precision(np.float64)
            iterate.measure(everyone)
            self._unscored[:] = True
        self._score(penalty, everyone)
        violation = violations(penalty, self._squares)
        chosen = revise(iterate.working.chosen, violation, self._pinned(penalty), penalty)
        iterate.choose(penalty, chosen)

        iterate.restart_average(everyone)
        self.n_iter[:] = 0
        unfinished = np.ones(len(everyone), bool)
        # A loose fit ends so soon that an early screening would only be repeated.
        screen_at = np.full(len(everyone), tol if tol >= _LOOSE_TOLERANCE else SCREEN_GAP)
        rounds = np.zeros(len(everyone), int)
        moving, iteration, adapt_at = everyone, 0, CHECK_EVERY
        while True:
            iterate.measure(moving)
            self._unscored[moving] |= iteration > 0
            inner_gap, own_gap = self._gaps(1.0)
            stop = iteration >= max_iter or bool(on_check and iteration and on_check(iteration))
            ready = unfinished & ((inner_gap <= screen_at) | stop)
            if ready.any():
                self._score(penalty, everyone[ready])
                violation, chosen = violations(penalty, self._squares), iterate.working.chosen
                outside = np.where(chosen, 0.0, violation).max(axis=1)
                self.gap[ready] = self._gaps(outside)[0][ready]
                unfinished &= ~(ready & (self.gap <= tol))
                if stop or not unfinished.any():
                    return self._status()
                screen_at[ready] = np.maximum(tol, self.gap[ready].clip(max=1.0) * SCREEN_GAP)
                lacking = ready & unfinished & (outside > 1)
                if lacking.any():
                    rounds += lacking
                    pinned = self._pinned(penalty) | (chosen & (rounds > _PRUNING_ROUNDS)[:, None])
                    revised = revise(chosen, violation, pinned, penalty)
                    redo = lacking[:, None] | self._coupled
                    iterate.choose(penalty, np.where(redo, revised, chosen))

            # A coupled response with nothing but free columns may rest once it is solved.
            alone = np.diff(iterate.working.first_slot) == 1
            resting = alone & (own_gap <= tol / 2) & self._coupled
            moving = everyone[unfinished & ~resting]
            if iteration >= adapt_at:
                # What is solved moves by rounding alone, which says nothing about the step.
                iterate.adapt(moving[own_gap[moving] > tol / 2])
                iterate.restart_average(moving)
                adapt_at = iteration + max(CHECK_EVERY, iteration // 2)
            if iteration >= _SINGLE_ITERATIONS and iterate.state.dtype == np.float32:
                iterate.set_precision(np.float64)
            # Checks thin out, so that they stay a small share of a long run.
            count = min(CHECK_EVERY * (1 + iteration // 200), 100, max_iter - iteration)
            iterate.advance(moving, count)
            iteration += count
            self.n_iter[unfinished] = iteration

    def _status(self) -> Status:
        iterate, working = self.iterate, self.iterate.working
        active = np.zeros(working.chosen.shape, bool)
        active.flat[working.keys] = working.squares(iterate.coef).any(axis=1)
        return Status(iterate.certificate.loss.copy(), self.gap.copy(), self.n_iter.copy(), active)

    def slopes(self) -> Floats:
        return self.iterate.dual

    def objectives(self) -> Floats:
        return self.iterate.certificate.upper(self.iterate.working, self.iterate.coef)

    def coefficients(self, repair: bool = True) -> list[Coefficients]:
        """The solutions; with ``repair``, intercepts are spread so that no fitted row crosses."""
        iterate = self.iterate
        working, design = iterate.working, iterate.problem.design
        fits = []
        for k in self._everyone.tolist():
            rows = working.rows(k)
            coef, ridge_coef = iterate.coef[rows].copy(), iterate.ridge_coef[k].copy()
            if repair and iterate.loss.ordered:
                fit = coef.T @ design.columns[working.column[rows]]
                if ridge := design.wide_ridge:
                    fit += (ridge_coef * ridge.singular) @ ridge.left.T
                coef[0] += uncrossing_shift(fit, design.columns[0])
            slots = slice(working.first_slot[k], working.first_slot[k + 1])
            pieces = np.split(coef, working.starts[slots][1:] - rows.start)
            blocks = {
                int(block): piece
                for block, piece in zip(working.block[slots], pieces, strict=True)
                if block == 0 or piece.any()
            }
            fits.append(Coefficients(blocks, ridge_coef))
        return fits
