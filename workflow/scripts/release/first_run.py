"""Time the command on a small table with no compiled code at hand, and then once more."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from common.job import Job, run
from common.real_tables import read_source
from common.tables import with_spaced_headings, write_table
from release.sides import roots

SOURCE = "DAAG.ais"


def two_runs(root: Path, table: pd.DataFrame) -> list[float]:
    compileall.compile_dir(root / "mqgm", quiet=1)  # as an installer does
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "table.csv"), index=False)
        environment = os.environ | {"PYTHONPATH": str(root), "NUMBA_CACHE_DIR": f"{folder}/cache"}
        for out in ("first", "second"):
            command = [sys.executable, "-P", "-m", "mqgm", "fit", "table.csv", "--out", out]
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True)
            seconds.append(time.perf_counter() - start)
    return seconds


def main(job: Job) -> None:
    table = read_source({"source": SOURCE})
    times = pd.DataFrame({"run": ["first, with no compiled code", "second"]})
    for side, root in roots(job.input.source).items():
        times[f"{side}_seconds"] = two_runs(root, table)
    times["time_ratio"] = times["current_seconds"] / times["release_seconds"]
    note = (
        f"The release is commit {job.params.commit}. Wall time of one whole process of mqgm fit, "
        f"with its report, on the {len(table)} rows of {SOURCE}; cores: {job.threads}."
    )
    display = with_spaced_headings(times)
    write_table(job, times, job.output.first_run, display=display, note=note)


if __name__ == "__main__":
    run(main)
