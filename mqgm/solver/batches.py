"""Cut independent responses into batches, so that memory has a bound and threads have work."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from mqgm._utils.threads import Workers
from mqgm._utils.types import Ints
from mqgm.solver.admm.driver import Admm
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Problem

Result = TypeVar("Result")

BATCH_ENTRIES = 2**19  # rows times levels; about what stays in cache


def map_batches(
    job: Callable[[Admm, Penalty], Result],
    problem: Problem,
    penalty: Penalty,
    workers: Workers,
    progress: str | None = None,
) -> list[Result]:
    """Run ``job`` on a fresh solver for each batch, in order. Mirrored responses are one batch."""
    n_responses, n = problem.y.shape
    if penalty.mirror is not None:
        return [job(Admm(problem, penalty, workers), penalty)]
    entries = n * (len(problem.levels) + (n if problem.design.wide_ridge else 0))
    count = -(-n_responses * entries // BATCH_ENTRIES)
    if count > 1:
        count += -count % workers.n_threads

    def run(responses: Ints) -> Result:
        part = penalty.select(responses)
        return job(Admm(problem.select(responses), part), part)

    batches = np.array_split(np.arange(n_responses), min(count, n_responses))
    results = workers.map(run, batches)
    return list(tqdm(results, progress, len(batches), leave=False, disable=not progress or None))
