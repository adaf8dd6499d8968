"""One way in for every kind of graph."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError
from mewcheck.io import graph_libraries
from mewcheck.io.assembly import all_columns, assemble, column_named, require_nodes
from mewcheck.io.files import first_bytes, inner_suffix, parse_json, read_text
from mewcheck.io.graph_csv import graph_from_csv
from mewcheck.io.graph_json import graph_from_json
from mewcheck.io.graph_redist import graph_from_redist
from mewcheck.io.r_objects import is_rds

_GRID = re.compile(r"grid:([1-9]\d{0,9})[x×]([1-9]\d{0,9})", re.IGNORECASE)


def read_graph(
    source: Any, *, nodes: str | os.PathLike[str] | None = None, id_col: str | None = None
) -> nx.Graph:
    """A simple undirected graph under the user's own node ids, in the input's order.

    `source` is ``"grid:ROWSxCOLUMNS"``, a file, or a NetworkX or GerryChain graph or `Partition`.
    `nodes` is the node table of an edge-list CSV, and `id_col` the column that names the nodes.
    Whatever was mended in reading is told in ``graph.graph["notes"]``.
    """
    if isinstance(source, str) and source.lower().startswith("grid:"):
        graph = _grid(source)
    elif isinstance(source, str | os.PathLike):
        return _from_file(Path(source), Path(nodes) if nodes else None, id_col)
    elif isinstance(source, nx.Graph):
        graph = graph_libraries.from_networkx(source, "the graph")
    elif hasattr(type(source), "flip"):  # a Partition
        graph = graph_libraries.from_gerrychain(source.graph)
    elif hasattr(source, "is_nx_graph"):
        graph = graph_libraries.from_gerrychain(source)
    else:
        raise InputError(f"graph={source!r:.60} must be a graph, a file's path, or 'grid:4x4'")
    if nodes:
        raise InputError("a node table goes only with an edge-list CSV; leave it out")
    return _renamed(graph, id_col, "the graph")


def _grid(name: str) -> nx.Graph:
    if not (match := _GRID.fullmatch(name)):
        raise InputError(f"graph={name!r} is no grid; write grid:ROWSxCOLUMNS, such as grid:4x4")
    rows, columns = map(int, match.groups())
    require_nodes(rows * columns)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    graph.graph.update(name=f"grid:{rows}x{columns}", grid=(rows, columns))
    return graph


def _from_file(path: Path, nodes: Path | None, id_col: str | None) -> nx.Graph:
    binary = path.suffix.lower() in (".shp", ".gpkg")
    saved_by_r = not binary and is_rds(first_bytes(path, "graph_bytes"))
    binary |= saved_by_r
    text = "" if binary else read_text(path).lstrip()
    tabular = not (binary or text.startswith(("{", "[", "<")) or "json" in inner_suffix(path))
    if nodes and not tabular:
        raise InputError(f"a node table goes only with an edge-list CSV, and {path} is none")
    if tabular:
        graph, id_col = graph_from_csv(path, nodes, id_col), None if nodes else id_col
    elif saved_by_r:
        graph = graph_from_redist(path)
    elif binary:
        graph = graph_libraries.graph_from_shapes(path)
    elif text.startswith("<"):
        graph = graph_libraries.graph_from_graphml(text, path)
    elif isinstance(content := parse_json(text, path), dict) and "features" in content:
        # Only the features go on: a `crs` member may be a link that GDAL would follow.
        features = {"type": "FeatureCollection", "features": content["features"]}
        graph = graph_libraries.graph_from_shapes(path, json.dumps(features))
    else:
        graph = graph_from_json(content, path)
    graph = _renamed(graph, id_col, path.name)
    beside = [path.with_suffix(".dbf")] * (path.suffix == ".shp") + [nodes] * bool(nodes)
    graph.graph.update(name=path.name, path=list(map(str, [path, *beside])))
    return graph


def _renamed(graph: nx.Graph, id_col: str | None, source: str) -> nx.Graph:
    if id_col is None:
        return graph
    name = dict(graph.nodes(data=column_named(id_col, all_columns(graph), source)))
    nodes = [(name[node], columns) for node, columns in graph.nodes(data=True)]
    renamed = assemble(source, nodes, ((name[u], name[v], c) for u, v, c in graph.edges(data=True)))
    renamed.graph.update(graph.graph)
    return renamed
