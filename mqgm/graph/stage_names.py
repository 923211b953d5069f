"""The stages of the search for a graph, in order. The workflow reads them without the library."""

STAGES = ("extras_1", "extras_2", "extras_3", "neighbours", "barred", "screen", "tests")
