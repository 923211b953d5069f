"""Copy the package and the published results of an earlier commit out of the git history."""

import io
import subprocess
import tarfile

from common.job import Job, run

PARTS = ["mqgm", "results/published/recovery/auc.csv", "results/published/summary/provenance.json"]


def main(job: Job) -> None:
    command = ["git", "archive", job.params.commit, *PARTS]
    archive = subprocess.run(command, cwd=job.params.root, stdout=subprocess.PIPE, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(job.output.source, filter="data")


if __name__ == "__main__":
    run(main)
