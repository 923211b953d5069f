"""Score one method's ranking of the edges on one batch of simulated tables."""

import logging
import time
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from common.graphs import graph_of
from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from common.trials import batch_of, simulate
from mqgm._utils.types import Bools, Floats
from mqgm.metrics import average_precision, roc_auc, roc_curve

# Log-spaced, because with sparse graphs the methods differ at small false positive rates.
FALSE_RATES = np.geomspace(1e-3, 1, 31)


@dataclass(frozen=True)
class ByTests:
    """Ranks pairs by a fit's own p-values, in place of a path. Untested pairs come last."""

    model: Any

    def path(self, table: pd.DataFrame) -> SimpleNamespace:
        p_values = graph_of(self.model, table).p_values
        return SimpleNamespace(edge_scores=-np.nan_to_num(p_values, nan=2.0), converged=np.True_)


def score_path(method: Any, table: pd.DataFrame, truth: Bools) -> tuple[dict[str, Any], Floats]:
    """Return a path's scores and its true positive rates at `FALSE_RATES`; NaN if it fails."""
    start = time.process_time()
    try:
        path = method.path(table)
    except (ArithmeticError, np.linalg.LinAlgError):
        logging.exception("The path failed")
        unscored = dict.fromkeys(["auc", "average_precision", "seconds"], np.nan)
        return unscored | {"status": "failed"}, np.full(FALSE_RATES.size, np.nan)
    seconds = time.process_time() - start
    scores = {
        "auc": roc_auc(path.edge_scores, truth),
        "average_precision": average_precision(path.edge_scores, truth),
        "seconds": seconds,
        "status": "converged" if path.converged.all() else "unconverged",
    }
    return scores, np.interp(FALSE_RATES, *roc_curve(path.edge_scores, truth))


def main(job: Job) -> None:
    params, method = job.params, build_method(job.params.method)
    if params.by_tests:
        method = ByTests(method)
    trials = [
        (simulator, n, trial)
        for simulator, entry in params.simulators.items()
        for n in params.n_rows
        for trial in range(entry["trials"])
    ]
    rows, curves = [], []
    for simulator, n, trial in batch_of(job, trials):
        logging.info("%s, n = %d, trial %d", simulator, n, trial)
        settings = params.simulators[simulator].get("settings", {})
        table, truth = simulate(
            params.seed, "recovery", simulator, n, params.n_columns, trial, **settings
        )
        scores, true_rates = score_path(method, table, truth)
        name = {"simulator": simulator, "n": n, "method": job.wildcards.method, "trial": trial}
        rows.append(name | scores)
        curves.append(pd.DataFrame(name | {"false_rate": FALSE_RATES, "true_rate": true_rates}))
    write_table(job, pd.DataFrame(rows), job.output.scores)
    write_table(job, pd.concat(curves), job.output.curves)


if __name__ == "__main__":
    run(main)
