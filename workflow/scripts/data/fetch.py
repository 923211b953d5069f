"""Put verified copies of a data set's files in data/."""

import logging
import sys

from common.job import Job, run
from mqgm.datasets.download import Copy, DataUnavailableError, fetch


def main(job: Job) -> None:
    for (name, copies), target in zip(job.params.copies.items(), job.output, strict=True):
        try:
            origin = fetch(name, [Copy(**copy) for copy in copies], target)
        except DataUnavailableError as error:
            sys.exit(str(error))
        logging.info("%s came from %s", name, origin)


if __name__ == "__main__":
    run(main)
