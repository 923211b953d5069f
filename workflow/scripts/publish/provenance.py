"""Record what made a run's results: code, settings, packages, data, hardware and times."""

import hashlib
import json
import os
import platform
import re
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

import pandas as pd
import psutil
import yaml
from threadpoolctl import threadpool_info

import mqgm
from common.job import Job, run
from common.records import ROOT, commits_behind
from common.tables import write_table
from mqgm._utils.atomic import atomic_path


def code(job: Job) -> dict[str, object]:
    """Return the version, the commits that made the results, and the commit if there is one."""
    commits, edited = commits_behind(job.input)
    return {
        "version": mqgm.__version__,
        "commit": commits[0] if len(commits) == 1 and commits != ["unknown"] else None,
        "commits": commits,
        "uncommitted_changes": edited,
    }


def packages() -> dict[str, str]:
    return dict(sorted((each.name.lower(), each.version) for each in metadata.distributions()))


def data_checksums() -> dict[str, dict[str, object]]:
    """Hash the real data in the working directory, and say whether each file is a pinned copy."""
    checksums = {}
    for name, source in yaml.safe_load((ROOT / "data" / "sources.yaml").read_text()).items():
        for file, copies in source["files"].items():
            if (path := Path("data", name, file)).exists():
                digest = hashlib.sha256(path.read_bytes()).hexdigest()
                pinned = any(copy["sha256"] == digest for copy in copies)
                checksums[f"{name}/{file}"] = {"sha256": digest, "pinned": pinned}
    return checksums


def hardware() -> dict[str, object]:
    """Describe the machine that runs Snakemake, which on a cluster is not a compute node."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    blas = [each for each in threadpool_info() if each["user_api"] == "blas"]
    return {
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30, 1),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": sorted({f"{each['internal_api']} {each['version']}" for each in blas}),
    }


def benchmarked_jobs(folder: Path, studies: list[str]) -> pd.DataFrame:
    rows = []
    for study in studies:
        for file in (folder / study).rglob("*.tsv"):
            job = pd.read_csv(file, sep="\t", na_values="-").iloc[0]
            rows.append((study, job["s"], job["max_rss"], file.stat().st_mtime))
    return pd.DataFrame(rows, columns=["study", "seconds", "memory", "end"])


def span(jobs: pd.DataFrame) -> dict[str, object]:
    if jobs.empty:
        return {}
    start, end = (jobs["end"] - jobs["seconds"]).min(), jobs["end"].max()
    return {
        "first_job_started": datetime.fromtimestamp(start, UTC).isoformat(timespec="seconds"),
        "last_job_ended": datetime.fromtimestamp(end, UTC).isoformat(timespec="seconds"),
        "elapsed_seconds": round(end - start),
        "job_seconds": round(jobs["seconds"].sum()),
    }


def main(job: Job) -> None:
    jobs = benchmarked_jobs(Path(job.params.benchmarks), job.params.studies)
    times = jobs.groupby("study", sort=False, as_index=False).agg(
        jobs=("seconds", "size"),
        job_seconds=("seconds", "sum"),
        longest_job_seconds=("seconds", "max"),
        peak_memory_mb=("memory", "max"),
    )
    note = "Wall time of the jobs that fit or sample. Memory is sampled, and can miss a peak."
    write_table(job, times, job.output.times, note=note)
    record = {
        "code": code(job),
        "studies": job.params.studies,
        "times": span(jobs),
        "hardware": hardware(),
        "data": data_checksums(),
        "python": platform.python_version(),
        "packages": packages(),
        "config": job.params.config,
    }
    with atomic_path(job.output.record) as scratch:
        scratch.write_text(json.dumps(record, indent=2, default=str) + "\n")


if __name__ == "__main__":
    run(main)
