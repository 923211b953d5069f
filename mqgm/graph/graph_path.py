"""The graphs along a penalty path: the result that every method shares."""

from dataclasses import dataclass

from mqgm._utils.types import Bools, Floats


@dataclass(frozen=True)
class GraphPath:
    """Graphs from the largest penalty to the smallest.

    Attributes
    ----------
    lambdas : (L,) array
    adjacency : (L, d, d) bool array, symmetric
    edge_scores : (d, d) array, symmetric; an edge with a higher score enters earlier
    converged : (L,) bool array
    names : the d variables
    """

    lambdas: Floats
    adjacency: Bools
    edge_scores: Floats
    converged: Bools
    names: tuple[str, ...] = ()
