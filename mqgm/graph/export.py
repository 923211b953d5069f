"""The fitted graph in the forms that other tools read."""

import os
import re
from collections.abc import Sequence

import networkx as nx
import pandas as pd

from mqgm._utils.atomic import atomic_path

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_networkx(names: Sequence[str], edges: pd.DataFrame) -> nx.Graph:
    """An undirected graph with a node for every variable, linked or not.

    An edge's attributes are its row of ``edges``, less any NaN, which other tools cannot read.
    ``weight`` repeats ``strength``, because that is the name which layouts and Gephi look for.
    """
    graph = nx.Graph()
    graph.add_nodes_from(names)
    for edge in edges.to_dict("records"):
        source, target = edge.pop("source"), edge.pop("target")
        attributes = {"weight": edge["strength"], **edge}
        graph.add_edge(source, target, **{k: v for k, v in attributes.items() if not pd.isna(v)})
    return graph


def write_graphml(graph: nx.Graph, file: str | os.PathLike[str]) -> None:
    """Write ``graph`` for Cytoscape, Gephi or igraph, whole or not at all."""
    text = "\n".join(nx.generate_graphml(graph, named_key_ids=True))
    with atomic_path(file) as scratch:
        declaration = '<?xml version="1.0" encoding="utf-8"?>\n'
        scratch.write_text(declaration + _NOT_XML.sub("\ufffd", text) + "\n", encoding="utf-8")
