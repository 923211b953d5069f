"""Run a script as a Snakemake job: logged, recorded, and kept to its threads."""

import gc
import logging
import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

from snakemake.iocontainers import Snakemake as Job
from threadpoolctl import threadpool_limits

from common.records import new_record, write_record

__all__ = ["Job", "limit_threads", "peak_memory_mb", "run"]


def run(main: Callable[[Job], None]) -> None:
    """Call ``main`` with the job that Snakemake gave the running script."""
    job = sys.modules["__main__"].snakemake
    _send_output_to(job.log[0])
    limit_threads(job.threads)
    record = new_record(job)
    start = time.perf_counter()
    main(job)
    if record:
        write_record(job, record)
    logging.info("Done in %.1f s", time.perf_counter() - start)
    gc.freeze()  # spares the process a search for garbage as it exits, a third of a second


def _send_output_to(log: str) -> None:
    # By descriptor, to catch what compiled solvers and child processes print too.
    with Path(log).open("w") as file:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(file.fileno(), stream.fileno())
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", force=True)
    logging.getLogger("fontTools").setLevel(logging.ERROR)


def limit_threads(threads: int) -> None:
    # The variables reach libraries that load later; the calls reach those already loaded.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = str(threads)
    threadpool_limits(threads)
    if numba := sys.modules.get("numba"):
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    else:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)


def peak_memory_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
