"""Whether the intervals for the strength of true edges hold the population's strength."""

from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Floats
from selection.cases import Problem
from selection.graphs import tested_graph

NORMAL_SIMULATORS = ("normal", "chain", "hubs")


def true_strengths(simulator: str, population: pd.DataFrame, truth: Bools) -> Floats:
    """Each pair's strength, from the many rows of ``population``: (d, d).

    For normal data it is the larger of the pair's two standardised regression coefficients.
    Other data has no closed form, and gets the estimate itself, which keeps any lasting bias.
    """
    if simulator in NORMAL_SIMULATORS:
        precision = np.linalg.inv(population.corr())
        directed = np.abs(precision / np.diag(precision))
    else:
        edges, directed = tested_graph(Problem(population, truth)).edges, np.zeros(truth.shape)
        directed[_ends(edges, population.columns)] = edges["strength"]
    return np.asarray(np.maximum(directed, directed.T))


def strength_coverage(model: Any, strengths: Floats, truth: Bools) -> dict[str, float]:
    """Count the true edges that were found, and those whose interval holds their strength."""
    names = pd.Index(model.names_)
    edges = model.edges_[truth[_ends(model.edges_, names)]]
    true, low, high = strengths[_ends(edges, names)], edges["strength_low"], edges["strength_high"]
    covered = int(np.sum((low <= true) & (true <= high)))
    return {"intervals": len(edges), "covered": covered, "width": (high - low).mean()}


def _ends(edges: pd.DataFrame, names: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    return names.get_indexer(edges["source"]), names.get_indexer(edges["target"])
