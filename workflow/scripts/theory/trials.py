"""Fit the paper's estimator at the theorem's penalty to one batch of tables."""

import logging
from dataclasses import asdict
from itertools import product
from math import log, sqrt

import pandas as pd

from common.job import Job, run
from common.tables import write_table
from common.trials import batch_of, simulate
from mqgm import MQGM
from mqgm.metrics import count_edges

STAR_SIZES = {"pairs": 2, "triples": 3}


def theorem_rate(n: int, d: int, m: int, r: int, delta: float) -> float:
    """sqrt(n log(d² m r / δ) log³ n).

    The paper's rate has a further sqrt(m), because each of its m features has mean square 1.
    Here a whole block of m features has.
    """
    return sqrt(n * log(d**2 * m * r / delta) * log(n) ** 3)


def main(job: Job) -> None:
    params, rows = job.params, []
    m, r = params.n_basis, params.n_levels
    designs = [(graph, d) for graph, widths in params.n_columns.items() for d in widths]
    trials = list(product(designs, params.n_rows, range(params.trials)))
    for (graph, d), n, trial in batch_of(job, trials):
        logging.info("%s, d = %d, n = %d, trial %d", graph, d, n, trial)
        table, truth = simulate(
            params.seed, "theory", "heteroskedastic", n, d, trial, size=STAR_SIZES[graph]
        )
        lambda1 = params.constant * theorem_rate(n, d, m, r, params.delta)
        # The theorem is about the problem without the non-crossing constraints.
        model = MQGM(
            r, basis="rbf", n_basis=m, grouping="level", lambda1=lambda1, noncrossing="none"
        ).fit(table)
        counts = count_edges(model.adjacency_, truth)
        shortcuts = count_edges(model.adjacency_ & (truth @ truth), truth).false
        rows.append(
            {"graph": graph, "d": d, "n": n, "trial": trial, "lambda1": lambda1}
            | asdict(counts)
            | {"exact": counts.exact, "shortcuts": shortcuts}
            | {"converged": bool(model.converged_)}
        )
    write_table(job, pd.DataFrame(rows), job.output.trials)


if __name__ == "__main__":
    run(main)
