"""Fit ``MQGM()`` to saved tables, with the copy of the package that is first on the path.

This runs in a process of its own, and uses only what every version offers.
"""

import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import mqgm


class Stages(logging.Handler):
    """Collects the seconds that a fit logs for its stages. The first release logs none."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if stage := getattr(record, "stage", None):
            self.seconds[stage] = self.seconds.get(stage, 0) + vars(record)["seconds"]


def fit(train: np.ndarray, fresh: np.ndarray, seed: int) -> dict[str, Any]:
    logger, stages = logging.getLogger("mqgm"), Stages()
    logger.setLevel(logging.INFO)
    logger.addHandler(stages)
    start = time.perf_counter()
    model = mqgm.MQGM(n_threads=1, random_state=seed).fit(train)
    seconds = time.perf_counter() - start
    logger.removeHandler(stages)
    return {
        "seconds": seconds,
        "joint_seconds": stages.seconds.get("joint", 0.0),
        "loss": -model.score(fresh) if len(fresh) else None,
        "adjacency": model.adjacency_.tolist(),
        "converged": bool(model.converged_),
    }


def main(root: str, output: str, *files: str) -> None:
    if Path(mqgm.__file__).resolve().parents[1] != Path(root).resolve():
        raise ImportError(f"mqgm came from {mqgm.__file__}, and not from {root}.")
    results: list[dict[str, Any]] = []
    for file in files:
        with np.load(file) as task:
            train, fresh, seed = task["train"], task["fresh"], int(task["seed"])
            repeats = int(task["repeats"])
        if not results:
            fit(train[:300, :20], fresh[:0], seed)  # loads the kernels
        fits = [fit(train, fresh, seed) for _ in range(repeats)]
        results.append(min(fits, key=lambda each: each["seconds"]))
    Path(output).write_text(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
