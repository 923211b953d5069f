"""lambda1="cv": the penalty with the least held-out pinball loss."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv
from tqdm import tqdm

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats
from mqgm.conditionals.empty_graph import EmptyGraph
from mqgm.conditionals.fitting import fit_penalised, on_graph
from mqgm.conditionals.refit import Refit
from mqgm.conditionals.setup import Setup
from mqgm.variables.description import describe

_GRID = np.geomspace(1, 0.01, 21)
_PATIENCE = 3


def cross_validated_penalty(
    setup: Setup, refit: Refit, cv: Any, groups: Any, workers: Workers
) -> float:
    """Walk down from lambda_max until the loss has been worse than its best for a few steps.

    Each fold runs the whole procedure, refit included, with the penalty scaled by the root of its
    share of the rows. Losses are in each variable's robust scale, so that units do not matter.
    """
    spec, data = replace(setup.spec, verbose=False), setup.data
    folds = [
        (type(setup)(spec, describe(data.take(train)), workers), data.take(test))
        for train, test in check_cv(cv).split(data.values, None, groups)
    ]
    if not folds:
        raise ValueError("cv gave no splits; pass a number of folds or a scikit-learn splitter.")

    per_unit = (data.n_categories[: data.d] == 0) / setup.responses.scale

    def held_out_losses(lambda1: float) -> Floats:
        by_row = []
        for fold, test in folds:
            train = fold.data
            scaled = lambda1 * np.sqrt(len(train.values) / len(data.values))
            outcome = fit_penalised(fold, scaled, workers)
            if spec.refit:
                outcome = refit(
                    spec, on_graph(fold.table, outcome.used), train.values, scaled, workers
                )
            quantiles = outcome.conditionals.quantiles(test.values, test.exog)
            errors = test.values[:, : data.d, None] - quantiles
            losses = np.nan_to_num(errors * (spec.levels - (errors < 0))).sum(axis=2)
            by_row.append(test.weights * (losses @ per_unit))
        return np.concatenate(by_row)

    grid = EmptyGraph(setup, workers).lambda_max * _GRID
    losses: list[Floats] = []
    for value in tqdm(
        grid, "Cross-validating", leave=False, disable=not setup.spec.verbose or None
    ):
        losses.append(held_out_losses(value))
        totals = np.sum(losses, axis=1)
        if len(totals) > _PATIENCE and totals[-_PATIENCE:].min() > totals.min() * (1 + spec.tol):
            break
    # Losses within the solver's tolerance are ties, and the sparsest of them wins. A refit all but
    # ignores a false edge, so after one, losses within a standard error are ties too.
    excess = np.array(losses) - losses[totals.argmin()]
    noise = spec.refit * excess.std(axis=1) * np.sqrt(excess.shape[1])
    return float(grid[np.argmax(totals <= totals.min() * (1 + spec.tol) + noise)])
