"""Split one fit into jobs by blocks of variables, and merge them again. The workflow uses this."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from mqgm._utils.threads import threads
from mqgm.estimator.model import MQGM
from mqgm.estimator.prepare import prepare
from mqgm.estimator.routes import choose_route
from mqgm.estimator.summary import inspect, summarise
from mqgm.graph.edges import describe_edges
from mqgm.variables.description import describe
from mqgm.variables.inputs import check_table, listing, position


def fit_shard(model: MQGM, X: Any, variables: Iterable[Any], *, exog: Any = None) -> MQGM:
    """A shard: a copy of ``model`` in which only ``variables`` are fitted as responses."""
    prepared = prepare(model.get_params(False), X, exog)
    spec = prepared.spec
    if not spec.paper or isinstance(spec.lambda1, str) or spec.refit or prepared.data.lags:
        raise ValueError(
            "Variables are separate problems only with grouping='level', a number for lambda1, "
            "no lags and no refit."
        )
    responses = np.unique([position(name, prepared.names, "variables") for name in variables])
    if not len(responses):
        raise ValueError("variables is empty; name at least one.")
    with threads(spec.n_threads) as workers:
        table = describe(prepared.data, workers)
        learned = choose_route(spec, workers).learn_some(table, responses)
    shard = clone(model)._adopt(summarise(prepared, table, learned, inspect(prepared, table)))
    shard.converged_ = bool(shard._fitted.converged[responses].all())
    shard._warn_if_unconverged(shard.names_, shard.gap_)
    return shard


def merge_shards(shards: Iterable[MQGM], X: Any) -> MQGM:
    """The model that one fit would give. Shards are read one at a time, so they may be lazy."""
    remaining = iter(shards)
    if (model := next(remaining, None)) is None:
        raise ValueError("There are no shards to merge.")
    first, names = model._fitted_model(), np.array(model.names_, object)
    gap, n_iter, adjacency = first.gap.copy(), first.n_iter.copy(), first.adjacency.copy()
    intercept, exog_coef = first.conditionals.intercept.copy(), first.conditionals.exog_coef.copy()
    components = dict(first.conditionals.components)
    for shard in remaining:
        fitted, own = shard._fitted_model(), ~np.isnan(shard.gap_)
        same_table = fitted.names == first.names and np.array_equal(fitted.starts, first.starts)
        if not same_table or repr(shard.get_params()) != repr(model.get_params()):
            raise ValueError("The shards come from different tables or settings; fit them again.")
        if (twice := own & ~np.isnan(gap)).any():
            raise ValueError(f"Several shards hold {listing(names[twice])}; keep one.")
        gap[own], n_iter[own] = fitted.gap[own], fitted.n_iter[own]
        intercept[own] = fitted.conditionals.intercept[own]
        exog_coef[own] = fitted.conditionals.exog_coef[own]
        components |= fitted.conditionals.components
        adjacency |= fitted.adjacency
    if np.isnan(gap).any():
        raise ValueError(f"No shard holds {listing(names[np.isnan(gap)])}; fit it too.")

    conditionals = replace(
        first.conditionals,
        intercept=intercept,
        exog_coef=exog_coef,
        components=dict(sorted(components.items())),
    )
    values = check_table(X, wanted=first.names if first.named else None, times=first.times).values
    merged = replace(
        first,
        conditionals=conditionals,
        adjacency=adjacency,
        edges=describe_edges(conditionals, values, adjacency, first.names),
        gap=gap,
        converged=gap <= model.tol,
        n_iter=n_iter,
    )
    return clone(model)._adopt(merged)
