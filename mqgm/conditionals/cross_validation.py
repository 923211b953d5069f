"""lambda1="cv": the penalty with the least held-out pinball loss."""

from typing import Any

import numpy as np
from sklearn.model_selection import check_cv
from tqdm import tqdm

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats
from mqgm.conditionals.empty_graph import EmptyGraph
from mqgm.conditionals.fitting import fit_model
from mqgm.conditionals.setup import Setup
from mqgm.metrics import pinball_loss

_GRID = np.geomspace(1, 0.01, 21)
_PATIENCE = 3


def cross_validated_penalty(
    setup: Setup, exog: Floats, cv: Any, groups: Any, workers: Workers
) -> float:
    """Walk down from lambda_max until the loss has been worse than its best for a few steps.

    Each fold runs the whole procedure, refit included, with the penalty scaled by the root of its
    share of the rows. Losses are in each variable's robust scale, so that units do not matter.
    """
    spec, values = setup.spec, setup.values
    folds = [
        (Setup(spec, values[train], exog[train]), test)
        for train, test in check_cv(cv).split(values, None, groups)
    ]
    if not folds:
        raise ValueError("cv gave no splits; pass a number of folds or a scikit-learn splitter.")

    def held_out_loss(lambda1: float) -> float:
        total = 0.0
        for fold, test in folds:
            outcome = fit_model(fold, lambda1 * np.sqrt(len(fold.values) / len(values)), workers)
            quantiles = fold.conditionals(outcome.fits).quantiles(values[test], exog[test])
            scaled = values[test] / setup.scale, quantiles / setup.scale[:, None]
            total += len(quantiles) * pinball_loss(*scaled, spec.levels)
        return total

    grid = EmptyGraph(setup, workers).lambda_max * _GRID
    losses: list[float] = []
    for value in tqdm(grid, "Cross-validating", leave=False, disable=not spec.verbose or None):
        losses.append(held_out_loss(value))
        if len(losses) > _PATIENCE and min(losses[-_PATIENCE:]) > min(losses) * (1 + spec.tol):
            break
    # Losses within the solver's tolerance are ties, and the sparsest of them wins.
    return float(grid[np.argmax(np.array(losses) <= min(losses) * (1 + spec.tol))])
