"""The fitted graph in the forms that other tools read."""

import os
import re
from collections.abc import Sequence
from itertools import count

import networkx as nx
import pandas as pd

from mqgm._utils.atomic import atomic_path

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# An identifier is an NMTOKEN. Editions of XML disagree on its rarer letters; all allow these:
# Latin, Greek, Cyrillic, kana, and the common Chinese and Korean characters.
_NOT_IN_IDENTIFIER = re.compile(
    "[^-.:_0-9A-Za-zÀ-ÖØ-öø-ıĴ-ľŁ-ňŊ-žΆΈ-ΊΌΎ-ΡΣ-ώЁ-ЌЎ-яё-ќўџぁ-ゔァ-ヺー一-龥가-힣]"
)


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
    """Write ``graph`` for Cytoscape, Gephi or igraph, whole or not at all.

    A node's ``label`` is its name. So is its identifier, if GraphML's schema allows that.
    """
    identifiers = _identifiers(list(graph))
    graph = nx.relabel_nodes(graph, identifiers)
    labels = {new: _NOT_XML.sub("\ufffd", name) for name, new in identifiers.items()}
    nx.set_node_attributes(graph, labels, "label")
    with atomic_path(file) as scratch, scratch.open("wb") as stream:
        nx.write_graphml_xml(graph, stream, named_key_ids=True)


def _identifiers(names: Sequence[str]) -> dict[str, str]:
    """Replace what the schema forbids by ``_``, and number the names that then coincide."""
    identifiers = {}
    taken = set(names)
    for name in names:
        identifier = stem = _NOT_IN_IDENTIFIER.sub("_", name) or "_"
        numbers = count(2)
        while identifier != name and identifier in taken:
            identifier = f"{stem}_{next(numbers)}"
        identifiers[name] = identifier
        taken.add(identifier)
    return identifiers
