"""Scores for a graph, or a ranking of edges, against the true graph. Each pair counts once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata
from sklearn import metrics

from mqgm._utils.types import Bools, Floats


@dataclass(frozen=True)
class EdgeCounts:
    """How many edges were rightly found, wrongly found, and missed.

    Examples
    --------
    >>> counts = EdgeCounts(true=3, false=1, missed=3)
    >>> counts.false_discovery, counts.power
    (0.25, 0.5)
    """

    true: int
    false: int
    missed: int

    @property
    def exact(self) -> bool:
        """Whether the graph is the true one."""
        return self.false == self.missed == 0

    @property
    def false_discovery(self) -> float:
        """Share of the edges found that are false; 0 if none was found."""
        return self.false / max(self.true + self.false, 1)

    @property
    def power(self) -> float:
        """Share of the true edges that were found; NaN if the true graph is empty."""
        return self.true / (self.true + self.missed) if self.true + self.missed else float("nan")


def count_edges(adjacency: ArrayLike, truth: ArrayLike) -> EdgeCounts:
    """Compare a symmetric (d, d) adjacency matrix with the true one.

    Examples
    --------
    >>> truth = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> count_edges([[0, 1, 1], [1, 0, 0], [1, 0, 0]], truth)
    EdgeCounts(true=1, false=1, missed=1)
    """
    values, edges = _pairs(adjacency, truth)
    found = values != 0
    return EdgeCounts(
        int(np.sum(found & edges)), int(np.sum(found & ~edges)), int(np.sum(~found & edges))
    )


def roc_curve(edge_scores: ArrayLike, truth: ArrayLike) -> tuple[Floats, Floats]:
    """False and true positive rates, from (0, 0) to (1, 1), as edges enter by falling score.

    Tied pairs enter together, along one straight segment: the mean over all their orders.

    Parameters
    ----------
    edge_scores : (d, d) symmetric array
    truth : (d, d) symmetric bool array

    Returns
    -------
    false_rate, true_rate : two (points,) arrays

    Examples
    --------
    >>> truth = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> scores = [[0, 3, 2], [3, 0, 1], [2, 1, 0]]
    >>> roc_curve(scores, truth)
    (array([0., 0., 1., 1.]), array([0. , 0.5, 0.5, 1. ]))
    """
    false_rate, true_rate, _ = metrics.roc_curve(*_ranking(edge_scores, truth))
    return false_rate, true_rate


def roc_auc(edge_scores: ArrayLike, truth: ArrayLike) -> float:
    """Area under `roc_curve`: the chance that an edge outranks a non-edge, a tie counting half.

    Parameters
    ----------
    edge_scores : (d, d) symmetric array
    truth : (d, d) symmetric bool array

    Examples
    --------
    >>> truth = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> scores = [[0, 3, 2], [3, 0, 1], [2, 1, 0]]
    >>> roc_auc(scores, truth)
    0.5
    """
    return float(metrics.auc(*roc_curve(edge_scores, truth)))


def average_precision(edge_scores: ArrayLike, truth: ArrayLike) -> float:
    """Mean over the true edges of the precision once that edge and all its ties have entered.

    Parameters
    ----------
    edge_scores : (d, d) symmetric array
    truth : (d, d) symmetric bool array

    Examples
    --------
    >>> truth = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> scores = [[0, 3, 2], [3, 0, 1], [2, 1, 0]]
    >>> round(average_precision(scores, truth), 3)
    0.833
    """
    return float(metrics.average_precision_score(*_ranking(edge_scores, truth)))


def _pairs(matrix: ArrayLike, truth: ArrayLike) -> tuple[Floats, Bools]:
    matrix, truth = np.asarray(matrix, dtype=float), np.asarray(truth, dtype=bool)
    if truth.ndim != 2 or not matrix.shape == truth.shape == truth.T.shape:
        raise ValueError(f"need two (d, d) matrices; got {matrix.shape} and {truth.shape}")
    upper = np.triu_indices(len(truth), 1)
    if np.isnan(matrix[upper]).any():
        raise ValueError("some pairs are NaN; a failed fit must be reported, not scored")
    if not (np.allclose(matrix[upper], matrix.T[upper]) and np.array_equal(truth, truth.T)):
        raise ValueError("graphs are undirected; make both matrices symmetric")
    return matrix[upper], truth[upper]


def _ranking(edge_scores: ArrayLike, truth: ArrayLike) -> tuple[Bools, Floats]:
    scores, edges = _pairs(edge_scores, truth)
    if edges.all() or not edges.any():
        raise ValueError("to score a ranking, the true graph needs both an edge and a non-edge")
    # Ranks, because a required or forbidden edge may have an infinite score.
    return edges, rankdata(scores)
