"""Draw the future of one series."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.cli.saved import Saved
from mqgm.cli.series import Outlook
from mqgm.notes import Note
from mqgm.tables.cells import quote_some
from mqgm.tables.timeline import lagged_name


def future_covariates(outlook: Outlook, given: dict[str, Any]) -> pd.DataFrame:
    covariates = outlook.covariates.astype(object)
    for name in given.keys() & set(covariates):
        covariates[name] = given[name]
    held = [name for name in covariates if covariates[name].hasnans and name not in outlook.traits]
    covariates = covariates.ffill().fillna(outlook.last_covariates)
    if unknown := [name for name in covariates if covariates[name].hasnans]:
        raise ValueError(
            f"the model needs a value of {quote_some(unknown)}; use --given NAME=VALUE"
        )
    if held:
        warnings.warn(Note("exog held", held), stacklevel=1)
    return covariates


def draw_paths(
    saved: Saved, outlook: Outlook, covariates: pd.DataFrame, n: int, rng: np.random.Generator
) -> Floats:
    """(n, steps, variables), with codes for categories."""
    model, variables = saved.model, saved.recipe.variables
    if model.lags:
        history, exog = saved.for_model(outlook.history), saved.recipe.encode(covariates)
        cells = model.forecast(history, len(covariates), n, exog, random_state=rng)
        paths = saved.from_model(cells.reshape(-1, len(variables))).to_numpy()
        return np.asarray(paths.reshape(cells.shape))

    # With no forecaster the lags are variables, so each step is drawn given the steps before.
    steps = [np.tile(row, (n, 1)) for row in outlook.history.to_numpy()[-saved.recipe.lags :]]
    for step in range(len(covariates)):
        given = {
            lagged_name(name, lag): steps[-lag][:, j]
            for lag in range(1, saved.recipe.lags + 1)
            for j, name in enumerate(variables)
            if not np.isnan(steps[-lag][0, j])
        }
        draws = saved.draw(n, covariates.iloc[[step]], given, random_state=rng)
        steps.append(draws[list(variables)].to_numpy())
    return np.stack(steps[saved.recipe.lags :], axis=1)
