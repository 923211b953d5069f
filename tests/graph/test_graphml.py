"""GraphML's schema wants each identifier to be an NMTOKEN, and the names to survive as labels."""

import sys
from xml.etree import ElementTree

import networkx as nx

from mqgm.graph.export import write_graphml

ORDINARY = ["a", "2nd", "x_1", "x_1_2", "blood.pressure", "w-1", "größe", "β", "доход", "温度"]
OTHERS = ["x 1", "x/1", "sales (lag 1)", "<b>&\"'", "m²", "µg", "℃", "😀", "😁", " a", "a\tb"]


def exported(names, file):
    write_graphml(nx.path_graph(names), file)
    return nx.read_graphml(file)


def is_nmtoken(text):
    """Expat judges: an NMTOKEN is what can continue the name of an element."""
    try:
        declaration = f"<!DOCTYPE a [<!ELEMENT a{text} EMPTY>]><a/>"
        return ElementTree.fromstring(declaration) is not None and text.split() == [text]
    except ElementTree.ParseError:
        return False


def test_ordinary_names_are_their_own_identifiers_and_all_are_labels(tmp_path):
    names = OTHERS + ORDINARY
    graph = exported(names, tmp_path / "graph.graphml")
    assert list(graph)[len(OTHERS) :] == ORDINARY
    labelled = nx.relabel_nodes(graph, dict(graph.nodes(data="label")))
    assert list(labelled) == names and list(labelled.edges) == list(nx.path_graph(names).edges)
    assert not any(map(is_nmtoken, OTHERS))
    for element in ElementTree.parse(tmp_path / "graph.graphml").iter():
        for attribute in {"id", "source", "target", "key"} & set(element.attrib):
            assert is_nmtoken(element.get(attribute))


def test_no_character_makes_an_identifier_invalid(tmp_path):
    everything = "".join(map(chr, [*range(0x10000), sys.maxunicode]))
    graph = exported([everything, ""], tmp_path / "graph.graphml")
    assert len(graph) == 2 and all(map(is_nmtoken, graph))
