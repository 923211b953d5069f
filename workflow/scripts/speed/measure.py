"""Clocks, memory, and the files that hold what they read."""

import json
import multiprocessing
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from numba.core.event import install_timer

from common.job import limit_threads, peak_memory_mb
from mqgm import MQGM
from mqgm._utils.atomic import atomic_path
from mqgm.datasets import ring

_ENOUGH_SECONDS = 2.0
_ENOUGH_IN_TURN = 4.0  # seconds of both sides together
_MOST_LOADING = 0.03  # of a run's time


def use_one_thread() -> None:
    """A timing job holds every core so as to run alone, but is compared on one."""
    limit_threads(1)


def load_default_kernels() -> None:
    """A corner of the table to be timed may not reach the kernels for nonlinear dependence."""
    MQGM(n_threads=1).fit(ring(400, random_state=0)[0])


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median wall time of ``work``, and its result. Long work is repeated less often.

    A first run that compiles or loads much code does not count, so long work needs no rehearsal.
    """
    seconds: list[float] = []
    is_first = True
    while len(seconds) < repeats and sum(seconds) < _ENOUGH_SECONDS:
        loading: list[float] = []
        with install_timer("numba:compiler_lock", loading.append):
            start = time.perf_counter()
            result = work()
            elapsed = time.perf_counter() - start
        if not is_first or sum(loading) <= _MOST_LOADING * elapsed:
            seconds.append(elapsed)
        is_first = False
    return median(seconds), result


def timed_in_turn(ours: Callable[[], Any], peer: Callable[[], Any], repeats: int) -> list[float]:
    """The median wall time of each. They take turns, so that a change of load hits both."""
    turns: list[tuple[float, float]] = []
    while len(turns) < repeats and sum(map(sum, turns)) < _ENOUGH_IN_TURN:
        turns.append((timed(ours)[0], timed(peer)[0]))
    return [median(seconds) for seconds in zip(*turns, strict=True)]


def same_fit(one: MQGM, other: MQGM, table: pd.DataFrame) -> bool:
    """Whether their edges, some quantiles and some draws are equal in every digit."""
    quantiles = [model.predict_quantiles(table[:20]) for model in (one, other)]
    draws = [model.sample(20, random_state=0) for model in (one, other)]
    same_quantiles = np.array_equal(quantiles[0], quantiles[1], equal_nan=True)
    return same_quantiles and one.edges_.equals(other.edges_) and draws[0].equals(draws[1])


def thread_gain(
    table: str, shape: Mapping[str, int], one: float, two: float, equal: bool
) -> dict[str, Any]:
    """A row of the table of threads, from the seconds on one and on two."""
    times = {"one_thread_seconds": one, "two_threads_seconds": two, "speedup": one / two}
    return {"table": table, **shape, **times, "equal_results": equal}


def fit_alone(
    model: Any, table: Any, exog: Any = None, repeats: int = 1, keep: str | None = None
) -> dict[str, Any]:
    """Time and memory of a fit in a process of its own, since a peak cannot be reset.

    ``fit_mb`` is what the fit adds to the peak; ``peak_mb`` includes Python and the libraries.
    ``keep`` names an attribute of the fitted model to return with them.
    """
    _warm_up(model, table, exog)
    # A fork starts with the kernels loaded, but is not safe on macOS.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        cost = pool.submit(_fit, model, table, exog, repeats, keep).result()
    return cost | {"peak_mb": peak_memory_mb() + cost["fit_mb"]}


def _warm_up(model: Any, table: Any, exog: Any) -> None:
    model.fit(table.iloc[:100, :4], exog=None if exog is None else exog.iloc[:100])


def _fit(model: Any, table: Any, exog: Any, repeats: int, keep: str | None) -> dict[str, Any]:
    _warm_up(model, table, exog)
    before = peak_memory_mb()
    cost: dict[str, Any] = {}

    def fit() -> None:
        model.fit(table, exog=exog)
        cost.setdefault("fit_mb", peak_memory_mb() - before)  # of the first fit only

    seconds = timed(fit, repeats)[0]
    kept = {keep: getattr(model, keep)} if keep else {}
    return {"seconds": seconds, "converged": bool(model.converged_)} | cost | kept


def write_timings(file: str, timings: Mapping[str, Any]) -> None:
    with atomic_path(file) as scratch:
        scratch.write_text(json.dumps(timings, indent=1, default=lambda number: number.item()))


def read_timings(file: str | list[str]) -> Any:
    """None for a part of the study that was left out."""
    return json.loads(Path(file).read_text()) if isinstance(file, str) else None
