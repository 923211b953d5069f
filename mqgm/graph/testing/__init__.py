"""A test for each pair of variables, and the graph that aims at a false discovery rate.

The rate is not proved. Simulations check it, on effects that the features, products and steps can
express, and docs/edges.md lists the known exceptions.
"""

from mqgm.graph.testing.graph import TestedGraph, find_adjacency, find_graph
from mqgm.graph.testing.tuning import ABLATIONS, Tuning

__all__ = ["ABLATIONS", "TestedGraph", "Tuning", "find_adjacency", "find_graph"]
