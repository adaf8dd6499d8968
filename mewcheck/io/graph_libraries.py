"""Graphs that another library holds or reads: GraphML, GerryChain's graphs, and shapes."""

import re
import warnings
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from mewcheck.errors import InputError, some_of
from mewcheck.io.assembly import assemble
from mewcheck.io.files import blaming, require_file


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
    return assemble("the graph", nodes, ((name(u), name(v), {}) for u, v in graph.edges))


def graph_from_graphml(text: str, path: Path) -> nx.Graph:
    if "<!ENTITY" in text:
        raise InputError(f"{path} declares XML entities, which are not read; export plain GraphML")
    # The text is decoded already, whatever encoding it declares.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    with blaming(path, "GraphML"), warnings.catch_warnings(action="ignore"):
        graph = nx.parse_graphml(text, force_multigraph=True)
        # NetworkX would invent a node for an edge that leads nowhere, and merge repeated ids.
        ids = [node.get("id") for node in ElementTree.fromstring(text).iterfind(".//{*}node")]
    defaults = graph.graph.get("node_default", {})
    nodes = [(node, defaults | graph.nodes.get(node, {})) for node in ids]
    return assemble(path.name, nodes, graph.edges(data=True))


def graph_from_shapes(path: Path, text: str | None = None) -> nx.Graph:
    """Shapes that share a border of some length are neighbours. GeoJSON comes as `text`."""
    import geopandas
    from gerrychain import Graph
    from pyogrio import list_layers

    with blaming(path, "shapes"), warnings.catch_warnings(action="ignore"):
        if text is None:
            _require_shapes(path)
            if len(layers := [name for name, kind in list_layers(path) if kind]) > 1:
                raise InputError(f"{path} has {len(layers)} layers; export the one to use")
        frame = geopandas.read_file(path if text is None else BytesIO(text.encode()))
        if broken := [row for row, whole in enumerate(frame.is_valid) if not whole]:
            raise InputError(
                f"{path} has missing or invalid shapes in rows {some_of(broken)}, from 0; "
                "repair them, for example with GeoPandas's make_valid"
            )
        graph = Graph.from_geodataframe(frame).get_nx_graph()
    columns = frame.rename(columns={frame.geometry.name: "geometry"}).to_dict("index")
    return assemble(path.name, list(columns.items()), graph.edges(data=True))


def _require_shapes(path: Path) -> None:
    """GDAL goes by content, and some of its other formats point to further files or to servers."""
    require_file(path, "graph_bytes")
    with path.open("rb") as file:
        if not file.read(16).startswith((b"\x00\x00\x27\x0a", b"SQLite format 3")):
            raise InputError(f"{path} is neither a shapefile nor a GeoPackage; export it again")
