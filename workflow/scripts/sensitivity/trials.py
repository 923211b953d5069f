"""Score every method under every reading, on one batch of simulated tables."""

import logging
from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from common.trials import batch_of, simulate
from mqgm._utils.types import Bools
from mqgm.graph.graph_path import GraphPath
from mqgm.metrics import roc_auc
from sensitivity.readings import JUDGED, entry_for, on_grid


def score_readings(params: Any, table: pd.DataFrame, truth: Bools) -> Iterator[dict[str, Any]]:
    paths: dict[str, GraphPath] = {}  # readings that leave a method the same share its path
    for name, width, ridge in product(params.methods, params.widths, params.ridges):
        entry = entry_for(params.methods[name], width, ridge)
        if (key := repr(entry)) not in paths:
            paths[key] = build_method(entry).path(table)
        path, reading = paths[key], {"method": name, "width": width, "ridge": ridge}
        for grid, sizes in params.grids.items():
            auc = roc_auc(on_grid(path.edge_scores, sizes), truth)
            yield reading | {"grid": grid, "auc": auc, "converged": path.converged.all()}


def main(job: Job) -> None:
    params, rows = job.params, []
    cases = [(simulator, {"density": d}) for simulator, d in product(JUDGED, params.densities)]
    trials = list(product([*cases, ("ring_pairs", {})], range(params.trials)))
    for (simulator, settings), trial in batch_of(job, trials):
        logging.info("%s %s, trial %d", simulator, settings, trial)
        shape = params.n_rows, params.n_columns
        table, truth = simulate(params.seed, "sensitivity", simulator, *shape, trial, **settings)
        # Ring pairs have no density to choose: d / 2 of the d (d - 1) / 2 pairs are edges.
        density = settings.get("density", 1 / (params.n_columns - 1))
        name = {"simulator": simulator, "density": density, "trial": trial}
        rows += [name | scores for scores in score_readings(params, table, truth)]
    write_table(job, pd.DataFrame(rows), job.output.scores)


if __name__ == "__main__":
    run(main)
