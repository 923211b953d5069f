"""Counts that are parts of a whole whose size varies."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

from mqgm._utils.types import Floats
from mqgm.notes import Note
from mqgm.variables.checks.adjusting import adjusted

_FEWEST_PARTS, _MOST_PARTS = 5, 30  # of a total; the largest columns show it best
_LARGEST_RATING = 12  # whole numbers that never pass this are more likely answers on a scale
_TOTAL_VARIES = 0.25  # the least standard deviation of the total's logarithm that matters
_BEYOND_TREE = 0.06  # trees of 1,000 rows reach 0.04; five parts of a steady total start at that


def shared_total(values: Floats, names: Sequence[str], exog: Floats | None = None) -> list[Note]:
    """Counts that all rise and fall with their total, as reads do with the sequencing depth.

    A total multiplies every count, so its variance is in the covariance of every two logarithms.
    Counts that drive each other covary too, but less with every step between them.
    """
    rows = slice(None, None, len(values) // 2000 + 1)
    some = values[rows]
    counts = np.flatnonzero(~((some < 0) | (some > np.floor(some))).any(axis=0))
    largest = counts[np.argsort(-np.nansum(some[:, counts], axis=0))[:_MOST_PARTS]]
    largest = largest[np.fmax.reduce(some[:, largest], initial=0) > _LARGEST_RATING]
    if len(largest) < _FEWEST_PARTS or len(some) < 10:
        return []
    known = np.empty((0, len(some))) if exog is None else exog[rows].T
    logs = np.nan_to_num(adjusted(np.log1p(some[:, largest].T), known, np.zeros(1, int))).T
    covariance = logs.T @ logs / len(logs)
    shared = np.median(covariance[np.triu_indices(len(largest), 1)])
    chance = np.median(covariance.diagonal()) * max(0.1, 2 / np.sqrt(len(logs)))
    if shared < max(_TOTAL_VARIES**2, chance) or _beyond_a_tree(covariance) < _BEYOND_TREE:
        return []
    totals = np.nansum(values[:, counts], axis=1)
    parts, others = [names[j] for j in counts.tolist()], len(counts) < len(names)
    return [Note("shared total", parts, least=totals.min(), most=totals.max(), others=others)]


def _beyond_a_tree(covariance: Floats) -> float:
    """By how much, in Fisher's z, pairs typically correlate more than the best tree implies.

    In a tree (Chow and Liu's), a pair's correlation is the product of those on the path between.
    """
    spreads = np.sqrt(covariance.diagonal()).clip(1e-12)
    correlation = (covariance / np.outer(spreads, spreads)).clip(1e-6, 1 - 1e-6)
    tree = minimum_spanning_tree(np.triu(-np.log(correlation), 1))
    apart = np.triu(tree.toarray() == 0, 1)
    implied = np.exp(-shortest_path(tree, directed=False)[apart])
    return float(np.median(np.arctanh(correlation[apart]) - np.arctanh(implied)))
