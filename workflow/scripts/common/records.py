"""Keep, for each result, a record of the code and the inputs that made it."""

import json
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path

from snakemake.iocontainers import Snakemake as Job

from common.sources import SCRIPTS, fingerprint
from mqgm._utils.atomic import atomic_path

ROOT = Path(__file__).resolve().parents[3]


@dataclass(frozen=True)
class Record:
    script: str
    fingerprint: str  # of the script and of all the code and numerical packages that it uses
    commit: str | None
    uncommitted_changes: bool
    inputs: list[str]  # only those that are results


def new_record(job: Job) -> Record | None:
    """Describe a job that is about to run, unless it makes no result."""
    if not (code := job.params.get("code")):
        return None
    results = Path("results", job.config["size"])
    inputs = [file for file in job.input if Path(file).is_relative_to(results)]
    return Record(code["script"], code["fingerprint"], *_checkout(), inputs)


def write_record(job: Job, record: Record) -> None:
    for result in job.output:
        file = _record_file(result)
        file.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(file) as scratch:
            scratch.write_text(json.dumps(asdict(record)) + "\n", encoding="utf-8")


def read_record(result: str) -> Record | None:
    file = _record_file(result)
    return Record(**json.loads(file.read_bytes())) if file.exists() else None


def lineage(results: Iterable[str]) -> Iterator[tuple[str, Record | None]]:
    """Yield these results and all that went into them, each with its record if it has one."""
    seen: set[str] = set()
    waiting = list(results)
    while waiting:
        if (result := waiting.pop()) not in seen:
            seen.add(result)
            yield result, (record := read_record(result))
            waiting += record.inputs if record else []


def stale_among(results: Iterable[str]) -> Iterator[str]:
    """Yield each of these results, or of those behind them, that is not of today's fingerprint."""
    for result, record in lineage(results):
        script_exists = record and (SCRIPTS / record.script).exists()
        if not (record and script_exists and record.fingerprint == fingerprint(record.script)):
            yield result


def commits_behind(results: Iterable[str]) -> tuple[list[str], bool]:
    """Return the commits that made these results or their inputs, and if any had been edited."""
    records = [record for _, record in lineage(results)]
    commits = {(record and record.commit) or "unknown" for record in records}
    return sorted(commits), any(record.uncommitted_changes for record in records if record)


def _record_file(result: str) -> Path:
    results, size, *rest = Path(f"{result}.json").parts
    return Path(results, size, "records", *rest)


def _checkout() -> tuple[str | None, bool]:
    """Return the commit of a checkout or of an install from git, and whether it was edited."""
    try:
        if (ROOT / ".git").exists():
            return _git("rev-parse", "HEAD"), bool(_git("status", "--porcelain", "--", ":!results"))
        origin = json.loads(metadata.distribution("mqgm").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id"), False
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError) as error:
        print(f"The commit is unknown: {error}")
        return None, False


def _git(*arguments: str) -> str:
    # Without the option, jobs that run side by side would lock each other out of the index.
    command = ["git", "--no-optional-locks", *arguments]
    return subprocess.check_output(command, cwd=ROOT, text=True).strip()
