"""Merge the blocks into the models that one job would have fitted."""

import numpy as np

from common.job import Job, run
from mqgm import load
from mqgm._utils.atomic import atomic_path
from mqgm.estimator.jobs import merge_shards
from wind.graph import strength_matrix
from wind.study import MODELS, load_rows


def main(job: Job) -> None:
    table, _ = load_rows(job.input.records, job.params.rows)
    for name in MODELS:
        model = merge_shards(map(load, job.input[name]), table)
        model.save(job.output[name])
        if name == "mqgm":
            with atomic_path(job.output.graph) as scratch:
                np.save(scratch, strength_matrix(model))


if __name__ == "__main__":
    run(main)
