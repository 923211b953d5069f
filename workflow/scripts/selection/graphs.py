"""The graph that each method chooses, and its score."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from common.graphs import graph_of
from mqgm import MQGM
from mqgm._utils.types import Bools
from mqgm.graph.testing import TestedGraph
from mqgm.metrics import count_edges
from selection.cases import Problem

ERROR_RATE = 0.05
GRANGER_TESTS = {"granger": False, "granger_between": True}  # whether own lags are set apart


@dataclass(frozen=True)
class Found:
    """Edges as in `Problem`. ``of_kind`` marks the lagged edges that have the problem's kind."""

    adjacency: Bools
    lagged: Bools | None = None
    of_kind: Bools | None = None


def found_in(graph: TestedGraph, problem: Problem) -> Found:
    if problem.lagged is None:
        return Found(graph.adjacency)
    edges, names = graph.lagged_edges, problem.table.columns

    def matrix(rows: pd.DataFrame) -> Bools:
        marked = np.zeros((len(names),) * 2, bool)
        marked[names.get_indexer(rows["source"]), names.get_indexer(rows["target"])] = True
        return marked

    of_kind = matrix(edges[edges["kind"] == problem.kind]) if problem.kind else None
    return Found(graph.adjacency, matrix(edges), of_kind)


def tested_graph(problem: Problem, model: MQGM | None = None) -> TestedGraph:
    """The graph of ``model``, or of the default, when it is told what a user would know."""
    model = (MQGM() if model is None else model).set_params(**problem.settings)
    return graph_of(model, problem.table, **problem.fit_options)


def found_by_rival(name: str, problem: Problem) -> Found:
    """Categories reach a rival as codes, and only complete rows do, as is usual for it."""
    values = problem.table.apply(lambda c: c.cat.codes if c.dtype == "category" else c).dropna()
    if name in GRANGER_TESTS:
        return Found(np.zeros_like(problem.truth), granger(values, GRANGER_TESTS[name]))

    from baselines import SELECTORS

    if name not in SELECTORS:
        choices = ", ".join([*GRANGER_TESTS, *SELECTORS])
        raise ValueError(f"No rival is named {name!r}; choose from {choices}.")
    return Found(SELECTORS[name]().select(values))


def granger(table: pd.DataFrame, own_lags_apart: bool) -> Bools:
    """statsmodels' F test of each column's last value in a VAR(1), under Benjamini-Hochberg.

    With ``own_lags_apart`` the rate must also hold among the edges between two series, as the
    default's does. Otherwise the own lags, which are all real, lower the bar for those edges.
    """
    from statsmodels.tsa.api import VAR

    fit, d = VAR(table.to_numpy()).fit(1), table.shape[1]
    p = np.array([[fit.test_causality(k, j).pvalue for k in range(d)] for j in range(d)])
    found = np.asarray(false_discovery_control(p, axis=None) <= ERROR_RATE).reshape(d, d)
    if own_lags_apart:
        between = ~np.eye(d, dtype=bool)
        found[between] &= false_discovery_control(p[between]) <= ERROR_RATE
    return found


def score_graph(found: Found, problem: Problem) -> dict[str, Any]:
    """With lags, every edge can be false, but power counts only those between two series."""
    counts = count_edges(found.adjacency & problem.known, problem.truth)
    true, false, exact, power = counts.true, counts.false, counts.exact, counts.power
    if problem.lagged is not None:
        lagged = np.zeros_like(problem.lagged) if found.lagged is None else found.lagged
        true += int(np.sum(lagged & problem.lagged))
        false += int(np.sum(lagged & ~problem.lagged))
        exact &= np.array_equal(lagged, problem.lagged)
        between = problem.lagged & ~np.eye(len(lagged), dtype=bool)
        power = (lagged if found.of_kind is None else found.of_kind)[between].mean()
    return {
        "exact": exact,
        "false_edges": false,
        "false_discovery": false / max(true + false, 1),
        "power": power,
    }
