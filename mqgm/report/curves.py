"""What an edge looks like, read from the model's predictions along one variable."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.estimator import MQGM
from mqgm.plots.layout import SIGNS
from mqgm.plots.partial import Curves, grid_over, partial_curves
from mqgm.report.holdout import thin_by_weight
from mqgm.tables.recipe import lagged_name
from mqgm.tables.roles import TrainingSet

_ROWS = 400
_ENOUGH_COMPLETE_ROWS = 100
_MOST_CATEGORIES = 4


@dataclass(frozen=True)
class Chances:
    grid: Floats  # (g,) values of the predictor
    by_category: dict[str, Floats]  # (g,) each


@dataclass(frozen=True)
class EdgeView:
    response: str
    predictor: str
    title: str
    unordered: bool  # of the predictor
    shape: Curves | Chances


def view_edges(model: MQGM, training: TrainingSet, edges: list[dict[str, Any]]) -> list[EdgeView]:
    """Vary each edge's predictor, with the other variables at their medians or commonest values.

    A lagged edge is an effect given the past alone, so for it the present is left unknown.
    """
    values, recipe = training.data.values, training.recipe
    rows = training.take(_rows_to_draw(training, model.random_state))
    typical = _typical_row(training)
    exog = None if training.exog is None else training.exog.mean().to_frame().T

    def known(table: pd.DataFrame, lagged: bool) -> pd.DataFrame:
        table = table.copy()
        if lagged:
            table[list(recipe.variables)] = np.nan
        return recipe.labelled(table)

    @cache
    def on_rows(lagged: bool) -> Floats:
        return model.predict_quantiles(known(rows.data.values, lagged), exog=rows.exog)

    def has_curves(name: str) -> bool:
        return not recipe.is_nominal(name) and values[name].nunique() > 2

    views = []
    for edge in edges:
        response, lagged = edge["response"], "lag" in edge
        predictor = edge["source"] if response == edge["target"] else edge["target"]
        if lagged:
            response, predictor = edge["target"], lagged_name(edge["source"], edge["lag"])
        elif has_curves(predictor) and not has_curves(response):
            response, predictor = predictor, response
        seen, unordered = values[predictor].dropna().to_numpy(), recipe.is_nominal(predictor)
        grid = np.unique(seen) if unordered else grid_over(seen, np.unique(seen))
        table = pd.DataFrame(np.tile(typical, (len(grid), 1)), columns=values.columns)
        table[predictor] = grid
        table = known(table, lagged)
        shape: Curves | Chances
        if has_curves(response):
            k = values.columns.get_loc(response)
            on_grid = model.predict_quantiles(table, exog=exog)[:, k]
            x, y = rows.data.values[[predictor, response]].to_numpy().T
            shape = partial_curves(model.levels_, grid, on_grid, x, y, on_rows(lagged)[:, k])
        else:
            shape = Chances(grid, _main_categories(model.predict_proba(table, response, exog=exog)))
        title = f"{edge['kind']}, {SIGNS[edge['sign']][0]}, strength {edge['strength']:.2f}"
        views.append(EdgeView(response, predictor, title, unordered, shape))
    return views


def _rows_to_draw(training: TrainingSet, seed: int) -> np.ndarray:
    """Complete rows if there are enough, since a gap blurs a row's residual."""
    rows = thin_by_weight(len(training.data.values), training.data.weights, seed)
    complete = rows[training.data.values.iloc[rows].notna().all(axis=1)]
    if len(complete) >= _ENOUGH_COMPLETE_ROWS:
        rows = complete
    return np.sort(np.random.default_rng(seed).permutation(rows)[:_ROWS])


def _typical_row(training: TrainingSet) -> pd.Series:
    values = training.data.values
    typical = values.quantile(0.5, interpolation="lower")
    for name in filter(training.recipe.is_nominal, values):
        typical[name] = values[name].mode().iloc[0]
    return typical


def _main_categories(chances: pd.DataFrame) -> dict[str, Floats]:
    """Those whose chance changes most; of two, the second says it all."""
    moving = np.argsort(-np.ptp(chances.to_numpy(), axis=0), kind="stable")[:_MOST_CATEGORIES]
    shown = chances.iloc[:, [1] if chances.shape[1] == 2 else np.sort(moving)]
    return {
        f"{label:g}" if isinstance(label, float) else str(label): column.to_numpy()
        for label, column in shown.items()
    }
