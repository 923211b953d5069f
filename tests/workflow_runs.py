"""Run the real workflow at size=smoke, and compare what two runs wrote."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("MQGM_DATA", "")).resolve()
HAS_DATA = (DATA / "flu").is_dir()
RESULTS = Path("results", "smoke")


def command(folder, *arguments, config=()):
    start = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    options = ["--directory", folder, "--config", "size=smoke", *config, "--cores=2"]
    return [str(word) for word in [*start, *options, *arguments]]


def environment(data=HAS_DATA):
    variables = os.environ | {"MQGM_OFFLINE": "1", "MQGM_DATA": str(DATA)}
    if not data:
        del variables["MQGM_DATA"]
    return variables


def snakemake(folder, *arguments, config=(), data=HAS_DATA, wrapper=(), succeeds=True):
    """Run Snakemake on ``folder`` and return what it printed."""
    done = subprocess.run(
        [*wrapper, *command(folder, *arguments, config=config), "--show-failed-logs"],
        cwd=ROOT,
        env=environment(data),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-8000:]
    return done.stdout


def copy_run(results, folder):
    """Copy a finished run, with its times and Snakemake's records, and return its results."""
    shutil.copytree(results.parents[1], folder, dirs_exist_ok=True)
    return folder / RESULTS


def write_times(folder, pattern="*"):
    files = (file for file in folder.rglob(pattern) if file.is_file())
    return {str(file.relative_to(folder)): file.stat().st_mtime_ns for file in files}


def rewritten(before, after):
    return {file for file, time in after.items() if before.get(file) != time}


def is_repeatable(column):
    return "seconds" not in column and "memory" not in column


def assert_same_tables(results, expected, study):
    """Compare every CSV of a study cell by cell, but for measured time and memory."""
    names = sorted(write_times(expected / study, "*.csv"))
    assert names
    assert sorted(write_times(results / study, "*.csv")) == names
    for name in names:
        ours, theirs = (
            pd.read_csv(folder / study / name, dtype=str, usecols=is_repeatable)
            for folder in (results, expected)
        )
        pd.testing.assert_frame_equal(ours, theirs, obj=f"{study}/{name}")
