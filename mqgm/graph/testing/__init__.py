"""A test for each pair of variables, and the graph that holds a false discovery rate."""

from mqgm.graph.testing.graph import TestedGraph, find_adjacency, find_graph
from mqgm.graph.testing.tuning import ABLATIONS, Tuning

__all__ = ["ABLATIONS", "TestedGraph", "Tuning", "find_adjacency", "find_graph"]
