"""Find the flu graph at each penalty, from lambda_max down."""

import numpy as np

from common.job import Job, run
from flu.study import BOUNDS, load_rows
from mqgm import MQGM
from mqgm._utils.atomic import atomic_path


def main(job: Job) -> None:
    table, exog = load_rows(job.input.rates, job.params.weeks)
    model = MQGM(**job.params.model, bounds=BOUNDS)
    shares = np.geomspace(1, job.params.smallest, job.params.n_lambdas)
    path = model.path(table, exog=exog, lambdas=shares * model.lambda_max(table, exog=exog))
    with atomic_path(job.output.graphs) as scratch:
        np.savez(scratch, lambdas=path.lambdas, graphs=path.adjacency, converged=path.converged)


if __name__ == "__main__":
    run(main)
