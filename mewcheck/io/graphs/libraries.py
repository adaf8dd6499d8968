"""Graphs that another library holds or reads: GraphML, GML and GerryChain's graphs."""

import re
import warnings
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import assemble, id_text
from mewcheck.io.graphs.reading import GraphReading
from mewcheck.io.text.files import InputFile, blaming
from mewcheck.io.text.foreign import not_read


def from_networkx(graph: nx.Graph, source: str) -> nx.Graph:
    if not (graph.is_directed() or graph.is_multigraph() or nx.number_of_selfloops(graph)):
        return graph
    nodes, edges = list(graph.nodes(data=True)), graph.edges(data=True)
    simple = assemble(source, nodes, edges, two_sided=graph.is_directed())
    simple.name = graph.name
    return simple


def from_gerrychain(graph: Any) -> nx.Graph:
    """`to_networkx_graph` would lose the order of the nodes, and any islands."""
    if graph.is_nx_graph():
        return from_networkx(graph.get_nx_graph(), "the graph")
    name = graph.original_nx_node_id_for_internal_node_id
    nodes = [(name(node), graph.node_data(node)) for node in sorted(graph.node_indices)]
    data = {edge: graph.edge_data(graph.get_edge_id_from_edge(edge)) for edge in graph.edges}
    edges = ((name(u), name(v), _own(columns)) for (u, v), columns in data.items())
    return assemble("the graph", nodes, edges)


def _own(columns: Any) -> dict[str, Any]:
    return dict(columns) if isinstance(columns, dict) else {}


def read_graphml(reading: GraphReading) -> nx.Graph:
    path, text = reading.path, reading.file.read_text().lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{path} declares XML entities, which are not read; export plain GraphML")
    if not re.search(r"<(\w+:)?graphml\b", text):
        raise not_read(path, "XML other than GraphML", "export the graph as GraphML or JSON")
    # The text is decoded already, whatever encoding it declares.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    with blaming(path, "GraphML"), warnings.catch_warnings(action="ignore"):
        graph = nx.parse_graphml(text, force_multigraph=True)
        # NetworkX would invent a node for an edge that leads nowhere, and merge repeated ids.
        ids = [node.get("id") for node in ElementTree.fromstring(text).iterfind(".//{*}node")]
    defaults = graph.graph.get("node_default", {})
    reading.not_read(
        key for key in graph.graph if key not in ("node_default", "edge_default", "name")
    )
    nodes = [(node, defaults | graph.nodes.get(node, {})) for node in ids]
    return assemble(path.name, nodes, graph.edges(data=True))


def is_gml(file: InputFile) -> bool:
    return bool(re.match(r"(#.*\n\s*)*+((Creator|Version)\b(?s:.*?))?graph\s*\[", file.opening))


def read_gml(reading: GraphReading) -> nx.Graph:
    path, text = reading.path, reading.file.read_text()
    with blaming(path, "GML"):
        # NetworkX reads only ASCII, and undoes these escapes itself.
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    reading.not_read(key for key in graph.graph if key != "name")
    name = dict(graph.nodes(data="label"))
    if None in name.values() or len(set(map(id_text, name.values()))) < len(graph):
        name = {node: node for node in graph}
    nodes = [(name[node], columns) for node, columns in graph.nodes(data=True)]
    edges = ((name[u], name[v], columns) for u, v, columns in graph.edges(data=True))
    return assemble(path.name, nodes, edges, two_sided=graph.is_directed())
