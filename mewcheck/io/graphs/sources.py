"""One way in for every kind of graph."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError, require_choice, some_of
from mewcheck.io.graphs import libraries
from mewcheck.io.graphs.assembly import all_columns, assemble, column_named, id_text, require_nodes
from mewcheck.io.graphs.corners import Adjacency, with_adjacency
from mewcheck.io.graphs.formats import read_file
from mewcheck.io.graphs.islands import bridged
from mewcheck.io.graphs.node_names import loosely
from mewcheck.io.graphs.node_tables import graph_from_links, read_node_table
from mewcheck.io.graphs.outside import lone_strangers, note_markers, outside_markers
from mewcheck.io.graphs.reading import GraphReading, Links
from mewcheck.io.text.code_pages import require_encoding
from mewcheck.io.text.files import InputFile, blaming
from mewcheck.io.text.tables import is_number

_GRID = re.compile(r"grid:([1-9]\d{0,9})[x×]([1-9]\d{0,9})", re.IGNORECASE)
_LETTERED_GRID = re.compile(r"grid:[a-z]+(/[a-z]+)+", re.IGNORECASE)
_NO_NODE_TABLE = "a node table goes only with a file of edges, neighbours or adjacency"


def read_graph(
    source: Any,
    *,
    nodes: str | os.PathLike[str] | None = None,
    id_col: str | None = None,
    bridge_islands: bool = False,
    repair_shapes: bool = False,
    adjacency: Adjacency | None = None,
    encoding: str | None = None,
) -> nx.Graph:
    """Read a dual graph from a file or from another library.

    Parameters
    ----------
    source : str, path, graph or Partition
        ``"grid:ROWSxCOLUMNS"``, a file, or a NetworkX or GerryChain graph or `Partition`.
        ``"grid:aab/ccb"`` is a grid whose rows spell out its column "county".
    nodes : path, optional
        The node table of a file that has only edges.
    id_col : str, optional
        The column that names the nodes.
    bridge_islands : bool
        Join each piece that lies apart to its nearest node.
    repair_shapes : bool
        Mend invalid polygons.
    adjacency : {"rook", "queen"}, optional
        Whether nodes that meet only at a corner are neighbours: ``"queen"`` says yes.
    encoding : str, optional
        The code page of a file that is no Unicode.

    Returns
    -------
    networkx.Graph
        Simple and undirected, under your own node ids, in the input's order. What was read and
        mended is in ``graph.graph["notes"]``.

    Raises
    ------
    InputError
        If the source cannot be read as a graph.
    TooLargeError
        If it is past one of the `limits`.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.read_graph("grid:2x3").number_of_edges()
    7
    """
    require_choice("adjacency", adjacency, ("rook", "queen", None))
    require_encoding(encoding)
    if isinstance(source, str) and source.lower().startswith("grid:"):
        graph = _grid(source)
    elif isinstance(source, str | os.PathLike):
        reading = GraphReading(
            InputFile(Path(source), "graph_bytes", encoding=encoding), repair_shapes
        )
        table = InputFile(Path(nodes), "graph_bytes", encoding=encoding) if nodes else None
        graph = _from_file(reading, table, id_col, adjacency)
        nodes = id_col = adjacency = None
    elif isinstance(source, nx.Graph):
        graph = libraries.from_networkx(source, "the graph")
    elif hasattr(type(source), "flip"):  # a Partition
        graph = libraries.from_gerrychain(source.graph)
    elif hasattr(source, "is_nx_graph"):
        graph = libraries.from_gerrychain(source)
    else:
        raise InputError(f"graph={source!r:.60} must be a graph, a file's path, or 'grid:4x4'")
    if nodes:
        raise InputError(f"{_NO_NODE_TABLE}; leave it out")
    graph = _renamed(graph, id_col, "the graph")
    if adjacency:
        notes: list[str] = []
        graph = with_adjacency(graph, adjacency, notes.append, contacts=False)
        told = (f"{graph.name or 'the graph'}: {note}." for note in notes)
        graph.graph["notes"] = [*graph.graph.get("notes", []), *told]
    return bridged(graph, graph.name or "the graph") if bridge_islands else graph


def _grid(name: str) -> nx.Graph:
    if _LETTERED_GRID.fullmatch(name):
        lines = name.partition(":")[2].split("/")
        if len(set(map(len, lines))) > 1:
            raise InputError(
                f"graph={name!r} has rows of unequal lengths; write as in grid:aab/ccb"
            )
        graph = _grid(f"grid:{len(lines)}x{len(lines[0])}")
        nx.set_node_attributes(graph, dict(enumerate("".join(lines))), "county")
        graph.name = name
        return graph
    if not (match := _GRID.fullmatch(name)):
        raise InputError(f"graph={name!r} is no grid; write grid:ROWSxCOLUMNS, such as grid:4x4")
    rows, columns = map(int, match.groups())
    require_nodes(rows * columns)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    nx.set_node_attributes(graph, 1, "population")  # as GerryChain's grids have
    graph.graph.update(name=f"grid:{rows}x{columns}", grid=(rows, columns))
    return graph


def _from_file(
    reading: GraphReading, nodes: InputFile | None, id_col: str | None, adjacency: Adjacency | None
) -> nx.Graph:
    path, found, layout = reading.path, read_file(reading), ""
    on_nodes: list[str] = []
    beside = [path.with_suffix(".dbf")] * (path.suffix == ".shp") + ([nodes.path] if nodes else [])
    graph: nx.Graph = found
    if isinstance(found, Links):
        links = _inside(found, reading)
        if nodes:
            table = read_node_table(nodes.spelling(links.nodes), on_nodes.append)
            on_nodes = [f"{nodes.path.name}: {note}." for note in on_nodes]
            links = links._replace(table=table, pop_col=None)
        graph, layout = graph_from_links(links, path, id_col), links.layout
        id_col = None if links.table else id_col
        if links.pop_col:
            graph.graph["defaults"] = {"pop_col": links.pop_col}
    elif nodes:
        raise InputError(f"{_NO_NODE_TABLE}, and {path} is none")
    markers = {node for node in outside_markers(graph) if not _has_people(graph.nodes[node])}
    graph.remove_nodes_from(markers)
    note_markers(markers, reading.notes.append)
    for node in lone_strangers(graph):
        reading.notes.append(f"{node!r} is unlike the other ids; remove it if it marks the outside")
    for columns in graph.nodes.values():
        if isinstance(columns.get("geometry"), dict):
            from shapely.geometry import shape

            with blaming(path, "GeoJSON shapes"):
                columns["geometry"] = shape(columns["geometry"])
        columns |= {name: value for name, value in _nested(columns) if name not in columns}
    graph = _renamed(graph, id_col, path.name)
    contacts = isinstance(found, Links) and found.contacts
    graph = with_adjacency(graph, adjacency, reading.notes.append, contacts=contacts)
    counts = f"read {len(graph):,} nodes and {graph.number_of_edges():,} edges"
    told = [counts + f", as {layout}" * bool(layout), *reading.notes, *_alike(graph)]
    graph.graph["notes"] = (
        [f"{path.name}: {note}." for note in told] + on_nodes + graph.graph["notes"]
    )
    graph.graph.update(name=path.name, path=list(map(str, [path, *beside])))
    return graph


def _inside(links: Links, reading: GraphReading) -> Links:
    """Before the ids are matched to a node table, or taken for numbers."""
    if not (markers := outside_markers({*links.nodes, *(v for _, v, _ in links.edges)})):
        return links
    note_markers(markers, reading.notes.append)
    edges = [edge for edge in links.edges if markers.isdisjoint(edge[:2])]
    return links._replace(nodes=[node for node in links.nodes if node not in markers], edges=edges)


def _has_people(columns: dict[str, Any]) -> bool:
    counts = (str(value) for name, value in columns.items() if "pop" in str(name).lower())
    return any(is_number(count) and float(count) > 0 for count in counts)


def _nested(columns: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """What lies inside a column gets a column of its own, such as `datasets.CENSUS.Total`."""
    for name, value in columns.items():
        if isinstance(value, dict):
            yield from _nested(value, f"{prefix}{name}.")
        elif prefix:
            yield f"{prefix}{name}", value


def _alike(graph: nx.Graph) -> list[str]:
    spellings = defaultdict(list)
    for node in graph:
        spellings[loosely(id_text(node))].append(repr(node))
    alike = [" and ".join(names) for names in spellings.values() if len(names) > 1]
    return [f"ids alike but for case or zeros are different nodes: {some_of(alike)}"] * bool(alike)


def _renamed(graph: nx.Graph, id_col: str | None, source: str) -> nx.Graph:
    if id_col is None:
        return graph
    name = dict(graph.nodes(data=column_named(id_col, all_columns(graph), source)))
    nodes = [(name[node], columns) for node, columns in graph.nodes(data=True)]
    renamed = assemble(source, nodes, ((name[u], name[v], c) for u, v, c in graph.edges(data=True)))
    renamed.graph.update(graph.graph)
    return renamed
