"""Whether the networks of some groups of rows differ, by a test of each pair."""

from mqgm.graph.comparison.networks import LEAST_ROWS, compare_networks, free_rows

__all__ = ["LEAST_ROWS", "compare_networks", "free_rows"]
