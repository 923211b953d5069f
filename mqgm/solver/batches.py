"""Give each problem its solver, in batches of responses that bound memory and feed threads."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from mqgm._utils.threads import Workers
from mqgm.solver.admm.driver import Admm
from mqgm.solver.losses import SmoothedPinball
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Problem
from mqgm.solver.protocol import Solver
from mqgm.solver.smooth.driver import Smooth

Result = TypeVar("Result")

BATCH_ENTRIES = 2**19  # rows times levels; about what stays in cache


def solver_for(problem: Problem, penalty: Penalty, workers: Workers | None = None) -> Solver:
    """The loss decides."""
    if isinstance(problem.loss, SmoothedPinball):
        return Smooth(problem, penalty, workers)
    return Admm(problem, penalty, workers)


def map_batches(
    job: Callable[[Solver, Penalty], Result],
    problem: Problem,
    penalty: Penalty,
    workers: Workers,
    progress: str | None = None,
) -> list[Result]:
    """Run ``job`` on a fresh solver for each batch, in order. Mirrored responses are one batch."""
    n_responses, n = problem.y.shape
    if penalty.mirror is not None:
        return [job(solver_for(problem, penalty, workers), penalty)]
    entries = n * (len(problem.loss.levels) + (n if problem.design.wide_ridge else 0))
    count = min(-(-n_responses * entries // BATCH_ENTRIES), n_responses)
    batches = np.array_split(np.arange(n_responses), count)

    def run(number: int) -> Result:
        responses, part = batches[number], penalty.select(batches[number])
        # The last batches would leave threads idle, so they share out their own work.
        team = workers if number >= count - count % workers.n_threads else None
        return job(solver_for(problem.select(responses), part, team), part)

    results = workers.map(run, range(count))
    return list(tqdm(results, progress, count, leave=False, disable=not progress or None))
