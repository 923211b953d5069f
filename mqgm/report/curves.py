"""What an edge looks like, read from the model's predictions along one variable."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mqgm._utils.types import Floats
from mqgm.plots.partial import Curves, grid_over
from mqgm.plots.shapes import SIGNS
from mqgm.plots.views import DrawnRows, edge_curves, rivals_of, settings_of, typical_row
from mqgm.report.advice import is_tested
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
    by_category: dict[str, Floats]  # (g,) each; or by the setting of a moderator
    category: str = ""  # the one that is shown for each setting


@dataclass(frozen=True)
class EdgeView:
    response: str
    predictor: str
    title: str
    unordered: bool  # of the predictor
    shape: Curves | Chances | dict[str, Curves]  # the last by the setting of a moderator


def view_edges(model: "MQGM", training: TrainingSet, edges: list[dict[str, Any]]) -> list[EdgeView]:
    """Vary each edge's predictor, with the other variables at their medians or commonest values."""
    if not edges:
        return []
    values, recipe = training.data.values, training.recipe
    rows = _rows_to_draw(training, seed_of(model))
    on_rows = predict(model, recipe, rows.data.values, rows.exog)
    nominal = np.array([recipe.is_nominal(name) for name in values])
    typical, drawn = typical_row(values.to_numpy(), nominal), rows.data.values.to_numpy()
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
        j, k = values.columns.get_indexer([predictor, response])
        rivals = rivals_of(np.asarray(model.adjacency_), j, k) if is_tested(model) else None
        own = DrawnRows(drawn, nominal, k, model.levels_, on_rows[:, k])
        name, settings = edge.get("moderator") or "", {}
        if name and name in values and rows.data.values[name].notna().any():
            column, labels = rows.data.values[name].to_numpy(), recipe.column_labels.get(name, ())
            settings = settings_of(name, column, recipe.is_nominal(name), labels)
        tables = {setting: table.assign(**{name: at}) for setting, (at, _) in settings.items()}
        shape: Curves | Chances | dict[str, Curves]
        if has_curves(response) or model.sampler_ == "gibbs":  # which gives no chances
            curves = {
                setting: edge_curves(
                    own, j, grid, predict(model, recipe, one, exog)[:, k], rivals,
                    settings[setting][1] if settings else None,
                )
                for setting, one in (tables or {"": table}).items()
            }  # fmt: skip
            shape = curves.get("", curves)
        else:
            chances = {
                setting: predict(model, recipe, one, exog, response)
                for setting, one in (tables or {"": table}).items()
            }
            shape = _main_categories(grid, chances)
        measure = "strength" if pd.isna(edge.get("partial")) else "partial"
        title = f"{edge['kind']}, {SIGNS[edge['sign']][0]}, {measure} {edge[measure]:.2f}"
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
    names = dict.fromkeys(
        [
            *ends,
            *filter(None, [edge.get("moderator")]),
            *map(lagged_name, rivals["source"], rivals["lag"]),
        ]
    )
    values = training.data.values.filter(list(names))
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


def _main_categories(grid: Floats, by_setting: dict[str, pd.DataFrame]) -> Chances:
    """Those whose chance changes most; of two, the second says it all."""
    every = pd.concat(by_setting.values())
    moving = np.argsort(-np.ptp(every.to_numpy(), axis=0), kind="stable")[:_MOST_CATEGORIES]
    moving = np.array([1]) if every.shape[1] == 2 else moving
    names = [f"{label:g}" if isinstance(label, float) else str(label) for label in every]
    if "" in by_setting:
        return Chances(grid, {names[i]: every.iloc[:, i].to_numpy() for i in np.sort(moving)})
    first = {setting: own.iloc[:, moving[0]].to_numpy() for setting, own in by_setting.items()}
    return Chances(grid, first, names[moving[0]])
