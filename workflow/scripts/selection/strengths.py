"""Whether the intervals for the strength and the partial effect of true edges hold the truth."""

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Floats
from selection.cases import Problem
from selection.graphs import tested_graph

NORMAL_SIMULATORS = ("normal", "chain", "hubs")


def true_sizes(simulator: str, population: pd.DataFrame, truth: Bools) -> dict[str, Floats]:
    """Each pair's sizes (d, d), by their column of ``edges_``, from the rows of ``population``.

    For normal data the strength is the larger of the pair's two standardised regression
    coefficients, and the partial effect is the size of the partial correlation. Other data has no
    closed form, and gets only the estimate of the strength itself, which keeps any lasting bias.
    """
    if simulator in NORMAL_SIMULATORS:
        precision = np.linalg.inv(population.corr())
        directed = np.abs(precision / np.diag(precision))
        return {
            "strength": np.maximum(directed, directed.T),
            "partial": np.sqrt(directed * directed.T),
        }
    edges, directed = tested_graph(Problem(population, truth)).edges, np.zeros(truth.shape)
    directed[_ends(edges, population.columns)] = edges["strength"]
    return {"strength": np.maximum(directed, directed.T)}


def size_coverage(
    edges: pd.DataFrame, measure: str, sizes: Floats, problem: Problem
) -> dict[str, float]:
    """Count the true edges that were found, and those whose interval holds their size."""
    names = problem.table.columns
    edges = edges[problem.truth[_ends(edges, names)]]
    true, low, high = sizes[_ends(edges, names)], edges[f"{measure}_low"], edges[f"{measure}_high"]
    covered = int(np.sum((low <= true) & (true <= high)))
    return {"intervals": len(edges), "covered": covered, "width": (high - low).mean()}


def _ends(edges: pd.DataFrame, names: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    return names.get_indexer(edges["source"]), names.get_indexer(edges["target"])
