"""The graph of a fit, without the rest of the fit where the tests alone decide it."""

from typing import Any

import numpy as np
import pandas as pd

from mqgm import MQGM
from mqgm._utils.threads import Workers
from mqgm.estimator.prepare import prepare
from mqgm.graph.testing import TestedGraph, find_graph
from mqgm.variables.description import describe


def graph_of(model: MQGM, table: pd.DataFrame, **fit_options: Any) -> TestedGraph:
    """The edges and p-values that ``model.fit(table, **fit_options)`` would give."""
    prepared = prepare(model.get_params(False), table, **fit_options)
    if prepared.spec.tested:
        return find_graph(describe(prepared.data), prepared.spec.error_rate, Workers())
    model.fit(table, **fit_options)
    p_values, unused = np.asarray(model.p_values_), np.empty(0, bool)
    return TestedGraph(model.adjacency_, p_values, model.edges_, model.lagged_edges_, unused, ())
