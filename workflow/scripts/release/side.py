"""Fit ``MQGM()`` to saved tables, with the copy of the package that is first on the path.

This runs in a process of its own, and uses only what every version offers.
"""

import gc
import json
import logging
import pickle
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from numba.core.event import install_timer

import mqgm

_ENOUGH_SECONDS = 30.0  # after this long, work is not repeated


class TimeLimit(BaseException):
    """Not an ``Exception``, which the fit might catch."""


def _stop(*_: Any) -> None:
    raise TimeLimit


class Stages(logging.Handler):
    """Collects the seconds that a fit logs for its stages. The first release logs none."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if stage := getattr(record, "stage", None):
            self.seconds[stage] = self.seconds.get(stage, 0) + vars(record)["seconds"]


def timed(work: Callable[[], Any], limit: float | None) -> dict[str, Any]:
    """The wall time of ``work``, less that of compiling or loading kernels.

    An export starts with no compiled code, and no small table is sure to reach all of it.
    """
    logger, stages, stopped = logging.getLogger("mqgm"), Stages(), True
    logger.setLevel(logging.INFO)
    logger.addHandler(stages)
    compiling: list[float] = []
    signal.signal(signal.SIGALRM, _stop)
    gc.collect()  # what an earlier compilation left behind
    start = time.perf_counter()
    with install_timer("numba:compiler_lock", compiling.append):
        try:
            signal.setitimer(signal.ITIMER_REAL, limit or 0)
            work()
            signal.setitimer(signal.ITIMER_REAL, 0)
            stopped = False
        except (TimeLimit, SystemError):  # the first becomes the second inside compiled code
            if not limit or time.perf_counter() - start < limit:
                raise
    seconds = time.perf_counter() - start - sum(compiling)
    logger.removeHandler(stages)
    return {"seconds": seconds, "joint_seconds": stages.seconds.get("joint", 0), "stopped": stopped}


def fastest(work: Callable[[], Any], repeats: int, limit: float | None = None) -> dict[str, Any]:
    runs = [timed(work, limit)]
    wanted = 1 if runs[0]["stopped"] else repeats
    while len(runs) < wanted and sum(run["seconds"] for run in runs) < _ENOUGH_SECONDS:
        runs.append(timed(work, None))
    return min(runs, key=lambda run: run["seconds"])


def measure(
    train: Any,
    seed: int,
    repeats: int,
    fresh: Any = None,
    gaps: Any = None,
    limit: float | None = None,
    n_threads: int = 1,
) -> dict[str, Any]:
    """Time a fit of at most ``limit`` seconds, score ``fresh``, and time quantiles of ``gaps``."""
    model = mqgm.MQGM(n_threads=n_threads, random_state=seed)
    result = fastest(lambda: model.fit(train), repeats, limit)
    result |= {"converged": False, "adjacency": None, "loss": None, "gaps_seconds": None}
    if result["stopped"]:
        return result
    if fresh is not None:
        result["loss"] = -model.score(fresh)
    if gaps is not None:
        result["gaps_seconds"] = fastest(lambda: model.predict_quantiles(gaps), repeats)["seconds"]
    return result | {"converged": bool(model.converged_), "adjacency": model.adjacency_.tolist()}


def main(root: str, output: str, *files: str) -> None:
    if Path(mqgm.__file__).resolve().parents[1] != Path(root).resolve():
        raise ImportError(f"mqgm came from {mqgm.__file__}, and not from {root}.")
    results: list[dict[str, Any]] = []
    for file in files:
        task = pickle.loads(Path(file).read_bytes())
        if not results:  # imports what a fit needs
            mqgm.MQGM(n_threads=1).fit(pd.DataFrame(task["train"]).iloc[:300, :8])
        results.append(measure(**task))
    Path(output).write_text(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
