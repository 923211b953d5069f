"""The benchmarks that need no real data."""

import logging
from typing import Any

import numpy as np

from common.job import Job, run
from mqgm import MQGM
from mqgm._utils.types import Floats
from mqgm.datasets import chain, trial_seed
from speed.dense import dense_rates
from speed.measure import (
    fit_alone,
    load_default_kernels,
    same_fit,
    thread_gain,
    timed_in_turn,
    use_one_thread,
    write_timings,
)


def main(job: Job) -> None:
    use_one_thread()
    load_default_kernels()
    params, repeats = job.params, job.params.repeats
    seed = trial_seed(params.seed, "speed")

    def cost(n_rows: int, n_variables: int) -> dict[str, Any]:
        table = chain(n_rows, n_variables, random_state=seed)[0]
        case = {"n_rows": n_rows, "n_variables": n_variables, "threads": 1}
        case |= fit_alone(MQGM(n_threads=1), table, repeats=repeats)
        logging.info("%s", case)
        return case

    # Memory comes first, while this process is small.
    rows, variables = params.rows, params.variables
    timings = {
        "rows": [cost(times * rows["n_rows"], rows["n_variables"]) for times in (1, 10)],
        "variables": [cost(variables["n_rows"], d) for d in sorted(variables["n_variables"])],
        "threads": thread_times(params.two_threads, repeats, seed) if job.threads > 1 else [],
        "walks": params.walks | walk_times(*shape(params.walks), repeats, seed),
        "dense": params.dense | dense_rates(**params.dense, repeats=repeats, seed=seed),
    }
    write_timings(job.output.timings, timings)


def shape(settings: dict[str, int]) -> tuple[int, int]:
    return settings["n_rows"], settings["n_variables"]


def thread_times(settings: dict[str, int], repeats: int, seed: int) -> list[dict[str, Any]]:
    table = chain(*shape(settings), random_state=seed)[0]
    one, two = (MQGM(n_threads=threads, random_state=0) for threads in (1, 2))
    first, second = timed_in_turn(lambda: one.fit(table), lambda: two.fit(table), repeats)
    return [thread_gain("normal chain", settings, first, second, same_fit(one, two, table))]


def staggered_walks(steps: Floats) -> Floats:
    """Random walks that start at even gaps over the first half of the rows: a quarter is NaN."""
    n, d = steps.shape
    started = np.arange(n)[:, None] >= np.linspace(0, n / 2, d)
    return np.where(started, steps.cumsum(axis=0), np.nan)


def walk_times(n: int, d: int, repeats: int, seed: int) -> dict[str, Any]:
    steps = np.random.default_rng(seed).standard_normal((n, d))
    walks, of_walks, of_steps = staggered_walks(steps), MQGM(n_threads=1), MQGM(n_threads=1)
    of_walks.fit(staggered_walks(steps[:100, :4]))  # loads what missing cells need
    seconds, plain = timed_in_turn(
        lambda: of_walks.fit(walks), lambda: of_steps.fit(steps), repeats
    )
    converged = of_walks.converged_ and of_steps.converged_
    return {"seconds": seconds, "independent_seconds": plain, "converged": converged}


if __name__ == "__main__":
    run(main)
