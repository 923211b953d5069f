"""The graphs along a penalty path: the result that every method shares."""

from dataclasses import dataclass

from mqgm._utils.types import Bools, Floats


@dataclass(frozen=True)
class GraphPath:
    """Graphs from the largest penalty to the smallest.

    Attributes
    ----------
    lambdas : (L,) array
        The penalties.
    adjacency : (L, d, d) bool array
        The graph at each penalty, as a symmetric matrix.
    edge_scores : (d, d) array
        A symmetric ranking of the pairs. An edge with a higher score enters earlier.
    converged : (L,) bool array
    names : tuple of str
        The d variables.
    """

    lambdas: Floats
    adjacency: Bools
    edge_scores: Floats
    converged: Bools
    names: tuple[str, ...] = ()
