"""Give the same tables to the release and to today's code, each in a process of its own."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import mqgm


def roots(release: str) -> dict[str, Path]:
    """The folder that holds each side's package."""
    return {"release": Path(release).resolve(), "current": Path(mqgm.__file__).parents[1]}


def fit_both(release: str, tasks: Sequence[Mapping[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """Return each side's result for each task, which holds the arguments of ``side.measure``."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.pickle") for number in range(len(tasks))]
        for file, task in zip(files, tasks, strict=True):
            file.write_bytes(pickle.dumps(task))
        for side, root in roots(release).items():
            output = Path(folder, f"{side}.json")
            script = Path(__file__).resolve().with_name("side.py")
            command = [sys.executable, "-P", script, root, output, *files]
            environment = os.environ | {"PYTHONPATH": str(root)}
            subprocess.run(list(map(str, command)), env=environment, check=True)
            results[side] = json.loads(output.read_text())
    return results


def times_of_both(release: str, name: str, task: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each side."""
    n, d = task["train"].shape
    rows = [
        {"table": name, "n": n, "d": d, "side": side} | result
        for side, (result,) in fit_both(release, [task]).items()
    ]
    return pd.DataFrame(rows).drop(columns="adjacency")
