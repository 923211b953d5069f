"""What an edge looks like, read from the model's predictions along one variable."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mqgm._utils.types import Floats
from mqgm.plots.partial import Curves, grid_over, partial_curves
from mqgm.plots.shapes import SIGNS
from mqgm.report.asking import predict, seed_of
from mqgm.report.holdout import limit_gaps, thin_by_weight
from mqgm.tables.timeline import lagged_name
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM

_ROWS = 400
_ENOUGH_COMPLETE_ROWS = 100
_MOST_CATEGORIES = 4
_MOST_PARENTS = 8
_FITTED_ROWS = 2000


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


def view_edges(model: "MQGM", training: TrainingSet, edges: list[dict[str, Any]]) -> list[EdgeView]:
    """Vary each edge's predictor, with the other variables at their medians or commonest values."""
    if not edges:
        return []
    values, recipe = training.data.values, training.recipe
    rows = _rows_to_draw(training, seed_of(model))
    on_rows = predict(model, recipe, rows.data.values, rows.exog)
    typical = _typical_row(training)
    exog = None if training.exog is None else training.exog.mean().to_frame().T

    def has_curves(name: str) -> bool:
        return not recipe.is_nominal(name) and values[name].nunique() > 2

    views = []
    for edge in edges:
        response, predictor = _ends(edge)
        if "lag" not in edge and has_curves(predictor) and not has_curves(response):
            response, predictor = predictor, response
        seen, unordered = values[predictor].dropna().to_numpy(), recipe.is_nominal(predictor)
        grid = np.unique(seen) if unordered else grid_over(seen, np.unique(seen))
        table = pd.DataFrame(np.tile(typical, (len(grid), 1)), columns=values.columns)
        table[predictor] = grid
        shape: Curves | Chances
        if has_curves(response) or model.sampler_ == "gibbs":  # which gives no chances
            k = values.columns.get_loc(response)
            on_grid = predict(model, recipe, table, exog)[:, k]
            x, y = rows.data.values[[predictor, response]].to_numpy().T
            shape = partial_curves(model.levels_, grid, on_grid, x, y, on_rows[:, k])
        else:
            shape = Chances(grid, _main_categories(predict(model, recipe, table, exog, response)))
        title = f"{edge['kind']}, {SIGNS[edge['sign']][0]}, strength {edge['strength']:.2f}"
        views.append(EdgeView(response, predictor, title, unordered, shape))
    return views


def view_lagged_edge(
    model: "MQGM", training: TrainingSet, edge: dict[str, Any], lagged_edges: pd.DataFrame
) -> EdgeView:
    """A lagged edge is an effect given the past alone, which the present would explain away.

    So its target is fitted again, on nothing but the lags that point to it.
    """
    ends = list(_ends(edge))
    rivals = lagged_edges[lagged_edges["target"] == edge["target"]].head(_MOST_PARENTS)
    names = dict.fromkeys([*ends, *map(lagged_name, rivals["source"], rivals["lag"])])
    values = training.data.values[list(names)]
    rows = np.flatnonzero(values[ends].notna().all(axis=1))
    rows = np.sort(np.random.default_rng(seed_of(model)).permutation(rows)[:_FITTED_ROWS])
    values = values.loc[:, values.iloc[rows].notna().any()]
    part = replace(training, data=replace(training.data, values=values)).take(rows)
    bounds = model.bounds
    if isinstance(bounds, Mapping):
        bounds = {name: pair for name, pair in bounds.items() if name in values}
    no_pairs = dict.fromkeys(["shapes", "required", "forbidden"])
    small = clone(model).set_params(
        lags=0, lambda1="auto", bounds=bounds, verbose=False, **no_pairs
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the whole fit gave those on the table
        small.fit(**part.fit_arguments)
    return view_edges(small, part, [edge])[0]


def _ends(edge: dict[str, Any]) -> tuple[str, str]:
    """The response and the predictor."""
    if "lag" in edge:
        return edge["target"], lagged_name(edge["source"], edge["lag"])
    other = "source" if edge["response"] == edge["target"] else "target"
    return edge["response"], edge[other]


def _rows_to_draw(training: TrainingSet, seed: int) -> TrainingSet:
    """Complete rows if there are enough, since a gap blurs a row's residual."""
    values = training.data.values
    rows = thin_by_weight(len(values), training.data.weights, seed)
    complete = rows[values.iloc[rows].notna().all(axis=1)]
    enough = len(complete) >= _ENOUGH_COMPLETE_ROWS
    rows = complete if enough else rows[limit_gaps(values.iloc[rows], seed)]
    return training.take(np.sort(np.random.default_rng(seed).permutation(rows)[:_ROWS]))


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
