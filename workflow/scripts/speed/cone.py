"""A subproblem with group penalties only, as a cone program for SCS."""

import logging
from typing import Any

import numpy as np
import scs
from scipy import sparse

from speed.racers import TARGET, Point
from speed.subproblem import Subproblem

_FIRST_ITERATIONS = 25
_RESOLUTION = 1.25  # the search ends when a miss and a hit are this close, in iterations


def cone_program(problem: Subproblem) -> tuple[dict[str, Any], dict[str, Any]]:
    """SCS's data and cone for

        minimise    levels . Z + sum S + lambda1 sum T
        subject to  b + design theta + Z = y,   S >= -Z,   S >= 0,
                    Z nonincreasing over the levels,   |theta_gl| <= T_gl.

    The variables are (b, theta), T, Z and S, each level by level. The dense design appears once
    a level, and every other constraint has at most two entries.
    """
    (n, p), r = problem.design.shape, len(problem.levels)
    sizes = np.bincount(problem.groups) + 1
    n_groups, in_cones = len(sizes), sizes.sum()

    def each_level(block: Any) -> Any:
        return sparse.kron(sparse.eye_array(r), block, format="csr")

    place = sparse.eye_array(in_cones, format="csc")
    heads = place[:, np.cumsum(sizes) - sizes]
    tails = place[:, np.arange(p) + problem.groups + 1] @ sparse.eye_array(p, p + 1, k=1)
    one = sparse.eye_array(n * r)
    rise = sparse.eye_array(n * (r - 1), n * r, k=n) - sparse.eye_array(n * (r - 1), n * r)
    blocks = [
        [each_level(np.column_stack([np.ones(n), problem.design])), None, one, None],
        [None, None, -one, -one],
        [None, None, None, -one],
        [None, None, rise, None],
        [-each_level(tails), -each_level(heads), None, None],
    ]
    matrix = sparse.block_array(blocks, format="csc")
    costs = [np.zeros(r * (p + 1)), np.full(r * n_groups, problem.lambda1)]
    data = {
        "A": matrix,
        "b": np.concatenate([np.tile(problem.y, r), np.zeros(matrix.shape[0] - n * r)]),
        "c": np.concatenate([*costs, np.repeat(problem.levels, n), np.ones(n * r)]),
    }
    return data, {"z": n * r, "l": 3 * n * r - n, "q": sizes.tolist() * r}


def scs_curve(problem: Subproblem, optimum: float, time_limit: float) -> list[Point]:
    """SCS's points, from runs that together take about ``time_limit`` at most.

    SCS has no callback, and a restart would lose its acceleration, so each point is a run from
    scratch. Their length doubles until one reaches the target, and is then bisected.
    """
    data, cone = cone_program(problem)
    shape = len(problem.levels), problem.design.shape[1] + 1
    points: list[Point] = []
    missed, reached, iterations = 0, None, _FIRST_ITERATIONS
    while True:
        left = time_limit - sum(point.seconds for point in points)
        # A run that the limit would cut shorter than the longest miss tells nothing new.
        if left <= max((p.seconds for p in points if p.distance > TARGET), default=0):
            break
        settings = {"max_iters": iterations, "time_limit_secs": left, "verbose": False}
        solution = scs.solve(data, cone, eps_abs=1e-12, eps_rel=1e-12, **settings)
        info, x = solution["info"], solution["x"][: np.prod(shape)].reshape(shape).T
        seconds = (info["setup_time"] + info["solve_time"]) / 1000
        # Stopped early, SCS may guess that the problem is infeasible and return no point.
        errors = np.nan_to_num(problem.errors(x[0], x[1:], optimum), nan=np.inf)
        points.append(Point(info["iter"], seconds, *errors.tolist()))
        logging.info("SCS (%s): %s", info.get("lin_sys_solver"), points[-1])
        if points[-1].distance <= TARGET:
            reached = iterations
        else:
            missed = iterations
        if reached is not None and reached <= max(_RESOLUTION * missed, missed + 1):
            break
        iterations = 2 * missed if reached is None else (missed + reached) // 2
    return sorted(points)
