"""What the jobs of a network share: the files between them, and the record of their cost."""

import json
import pickle
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
from numba.core.event import install_timer

from common.job import Job, peak_memory_mb
from mqgm._utils.atomic import atomic_path
from mqgm.notes import for_command


def load(file: str) -> Any:
    with Path(file).open("rb") as stream:
        return pickle.load(stream)


def store(value: Any, file: str) -> None:
    with atomic_path(file) as scratch, scratch.open("wb") as stream:
        pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)


def worded(warnings: Iterable[str], notes: Iterable[str]) -> str:
    """A line for each, as the command prints them."""
    kinds = {"warning": warnings, "note": notes}
    return "".join(f"{kind}: {for_command(each)}\n" for kind in kinds for each in kinds[kind])


def write_text(text: str, file: str) -> None:
    with atomic_path(file) as scratch:
        scratch.write_text(text, encoding="utf-8")


@contextmanager
def measured(job: Job, step: str, shared: bool = False) -> Iterator[None]:
    """Time a job's own work. All before it is the job's start, and so is loading compiled code.

    ``shared`` says that the step's work is split among its jobs.
    """
    loading: list[float] = []
    before, start = time.time() - psutil.Process().create_time(), time.perf_counter()
    with install_timer("numba:compiler_lock", loading.append):
        yield
    seconds = time.perf_counter() - start
    times = {"start": before + sum(loading), "work": seconds - sum(loading)}
    about = {"step": step, "shared": shared, "threads": job.threads, "memory": peak_memory_mb()}
    write_text(json.dumps(about | times), job.output.cost)
