"""Redraw figures in a Snakemake run that has no rule to fit with."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from common.job import Job, run


def main(job: Job) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        overrides = Path(scratch, "overrides.json")
        overrides.write_text(json.dumps(job.params.overrides, default=str))
        command = [sys.executable, "-m", "snakemake", *job.params.figures, "--force"]
        command += ["--snakefile", job.params.snakefile, "--configfile", str(overrides)]
        command += ["--profile", "none", "--cores", str(job.threads)]
        subprocess.run([*command, "--allowed-rules", *job.params.drawing_rules], check=True)


if __name__ == "__main__":
    run(main)
