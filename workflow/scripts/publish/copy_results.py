"""Replace the published folder by this run's tables, small figures and provenance."""

import shutil
import tempfile
from pathlib import Path

from common.job import Job, run


def main(job: Job) -> None:
    target = Path(job.params.target)
    # Staged beside the target, so that a failed copy leaves what is published whole.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        staged = Path(scratch, "new")
        for file in job.input:
            copy = staged / Path(file).relative_to(job.params.source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
        if target.exists():
            target.rename(Path(scratch, "old"))
        staged.rename(target)


if __name__ == "__main__":
    run(main)
