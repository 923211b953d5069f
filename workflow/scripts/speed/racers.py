"""Error against time for the two ADMMs. The clock stops while an error is measured."""

import time
from collections.abc import Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

from mqgm import solve
from mqgm._utils.types import Floats
from mqgm.solver.admm.algorithm1 import iterate
from speed.subproblem import Subproblem

TARGET = 1e-3
_STRIDE = 10  # iterations between measurements, as in the tuned solver
_CUTS = (1 / 8, 1 / 3)  # shares of the time limit at which the worse half of the rhos drop out


class Point(NamedTuple):
    iteration: int
    seconds: float
    error: float
    crossing: float

    @property
    def distance(self) -> float:
        """A point is only as good as the worse of its error and its crossing."""
        return max(self.error, self.crossing)


def tuned_curve(problem: Subproblem, optimum: float, goal: float) -> list[Point]:
    """The tuned solver's points, until one is within ``goal``."""
    points: list[Point] = []
    start = time.perf_counter()

    def record(iteration: int, intercept: Floats, coef: Floats) -> bool:
        nonlocal start
        now = time.perf_counter()
        points.append(Point(iteration, now - start, *problem.errors(intercept, coef, optimum)))
        start += time.perf_counter() - now
        return points[-1].distance <= goal

    solve(*problem.arguments, tol=goal, callback=record)
    return points


def paper_points(problem: Subproblem, optimum: float, rho: float) -> Iterator[Point]:
    """Algorithm 1's points, without end."""
    steps = iterate(*problem.arguments, 0.0, rho, weights=problem.weights, ridge=problem.ridge)
    seconds = 0.0
    for iteration in count(_STRIDE, _STRIDE):
        start = time.perf_counter()
        intercept, coef, _ = next(islice(steps, _STRIDE - 1, None))
        seconds += time.perf_counter() - start
        yield Point(iteration, seconds, *problem.errors(intercept, coef, optimum))


def until(points: Iterator[Point], goal: float, time_limit: float) -> list[Point]:
    curve = [next(points)]
    while curve[-1].distance > goal and curve[-1].seconds < time_limit:
        curve.append(next(points))
    return curve


def best_rho(
    problem: Subproblem, optimum: float, rhos: Sequence[float], time_limit: float
) -> tuple[float, Point]:
    """Run every rho in step until one reaches the target, and return it with its last point.

    At the time limit the nearest one is returned instead.
    """
    runs = {rho: paper_points(problem, optimum, rho) for rho in rhos}
    cuts = [share * time_limit for share in _CUTS]
    while True:
        points = {rho: next(run) for rho, run in runs.items()}
        ranked = sorted(points, key=lambda rho: points[rho].distance)
        leader = points[ranked[0]]
        if leader.distance <= TARGET or leader.seconds >= time_limit:
            return ranked[0], leader
        if cuts and leader.seconds >= cuts[0]:
            cuts.pop(0)
            runs = {rho: runs[rho] for rho in ranked[: (len(ranked) + 1) // 2]}


def arrival(curve: Sequence[Point]) -> Point:
    """The first point within the target, or else the last point."""
    return next((point for point in curve if point.distance <= TARGET), curve[-1])
