"""Time the MB, GLasso and TIGER paths beside R's huge, on the same tables and penalties."""

import shutil
import subprocess
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from baselines import METHODS
from common.job import Job, run
from common.tables import write_table
from mqgm._utils.types import Floats
from mqgm.datasets import SIMULATORS, trial_seed

NOTE = (
    "CPU seconds on one thread. huge calls R's garbage collector several times a path; its net "
    "time has those calls removed, and the ratio is its net time over ours. Edges are those of "
    "the last graph. huge's GLasso also penalises the diagonal, and its TIGER can stop short of "
    "the optimum."
)


def main(job: Job) -> None:
    require_huge()
    settings = job.params
    script = Path(job.scriptdir) / "time_path.R"
    rows = []
    for simulator, (n, d) in product(settings.simulators, settings.shapes):
        seed = trial_seed(settings.seed, "huge", simulator, n, d)
        X, _ = SIMULATORS[simulator](n, d, random_state=seed)
        for name in ("mb", "glasso", "tiger"):
            steps = np.geomspace(1, settings.min_ratio, settings.n_lambdas)
            lambdas = METHODS[name]().lambda_max(X) * steps
            rows.append(
                {"method": name, "simulator": simulator, "n": n, "d": d}
                | time_ours(name, X, lambdas, settings.repeats)
                | time_huge(script, name, X, lambdas, settings.repeats)
            )
    frame = pd.DataFrame(rows).sort_values("method", kind="stable")
    frame["ratio"] = frame["huge_net_seconds"] / frame["seconds"]
    write_table(job, frame, job.output.times, note=NOTE)


def require_huge() -> None:
    probe = ["Rscript", "-e", "library(huge)"]
    if not shutil.which("Rscript") or subprocess.run(probe, check=False).returncode:
        raise SystemExit("This benchmark needs R and its package huge (Debian: r-cran-huge).")


def time_ours(name: str, X: pd.DataFrame, lambdas: Floats, repeats: int) -> dict[str, object]:
    method = METHODS[name]()
    method.path(X.iloc[:, :3], lambdas)  # loads the compiled kernels
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        path = method.path(X, lambdas)
        seconds.append(time.process_time() - start)
    edges = int(path.adjacency[-1].sum()) // 2
    return {"seconds": min(seconds), "converged": bool(path.converged.all()), "edges": edges}


def time_huge(
    script: Path, name: str, X: pd.DataFrame, lambdas: Floats, repeats: int
) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        table, grid = Path(folder, "table.csv"), Path(folder, "lambdas.txt")
        X.to_csv(table, index=False)
        np.savetxt(grid, lambdas)
        command = ["Rscript", str(script), name, str(table), str(grid), str(repeats)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    whole, net, edges = map(float, printed.split()[-3:])
    return {"huge_seconds": whole, "huge_net_seconds": net, "huge_edges": int(edges)}


if __name__ == "__main__":
    run(main)
