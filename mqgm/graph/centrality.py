"""How central each variable is in the graph."""

from collections.abc import Sequence

import networkx as nx
import pandas as pd


def size_column(*tables: pd.DataFrame | None) -> str:
    """The partial effect, or strength for a fit that has none: a penalised or an old one."""
    known = (one["partial"].notna().any() for one in tables if one is not None and "partial" in one)
    return "partial" if any(known) else "strength"


def centrality(names: Sequence[str], edges: pd.DataFrame, by: str = "strength") -> pd.DataFrame:
    """A row for each variable, linked or not, indexed by its name.

    With ``by="partial"``, the partial effect takes the place of an edge's strength, if it has one.

    Returns
    -------
    DataFrame
        ``degree``, the number of edges; ``strength``, the sum of their strengths;
        ``expected_influence``, the sum of sign times strength over edges of the centre;
        ``closeness``, the mean over the other variables of 1 / distance; and ``betweenness``, the
        share of shortest paths between others that pass through. An edge's length is 1 / strength.
    """
    graph = nx.Graph()
    graph.add_nodes_from(names)
    sizes = edges[size_column(edges) if by == "partial" else by].fillna(0.0)
    for edge, size in zip(edges.itertuples(), sizes, strict=True):
        influence = edge.sign * size if edge.kind == "centre" else 0.0
        graph.add_edge(edge.source, edge.target, strength=size, influence=influence)
    paths = nx.empty_graph(names)
    paths.add_weighted_edges_from(
        (one, other, 1 / size) for one, other, size in graph.edges(data="strength") if size > 0
    )
    closeness = nx.harmonic_centrality(paths, distance="weight")
    measures = {
        "degree": dict(graph.degree()),
        "strength": dict(graph.degree(weight="strength")),
        "expected_influence": dict(graph.degree(weight="influence")),
        "closeness": {name: total / max(len(names) - 1, 1) for name, total in closeness.items()},
        "betweenness": nx.betweenness_centrality(paths, weight="weight"),
    }
    table = pd.DataFrame(measures, index=pd.Index(names, name="variable"), dtype=float)
    return table.astype({"degree": int})
