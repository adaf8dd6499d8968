"""Tell a graph file's format from its content, and read it."""

from __future__ import annotations

import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError, some_of
from mewcheck.io.graphs import libraries, shapes
from mewcheck.io.graphs.json_layouts import graph_from_json, links_from_json
from mewcheck.io.graphs.redist import graph_from_redist
from mewcheck.io.graphs.rows import Links
from mewcheck.io.graphs.tables import NodeTable, graph_from_links, links_from_table, read_node_table
from mewcheck.io.r_objects import is_rds
from mewcheck.io.text.files import (
    archive_members,
    first_bytes,
    inner_suffix,
    is_unicode,
    parse_json,
    read_text,
    unpack,
)
from mewcheck.io.text.foreign import not_read, refuse_foreign

_SHAPES = (".shp", ".gpkg")
_GML = re.compile(r"((#|Creator\b|Version\b).*\s+)*graph\s*\[")
_NO_GRAPH = {b"PAR1": "a Parquet table", b"\x93NUMPY": "a NumPy array", b"BENDL": "a BENDL bundle"}


@dataclass
class GraphFile:
    path: Path
    nodes: Path | None
    id_col: str | None
    """None once a node table has supplied the ids."""
    repair: bool
    layout: str = ""
    notes: list[str] = field(default_factory=list)

    def read(self) -> nx.Graph:
        members = archive_members(self.path, "graph_bytes")
        if len(members) > 1 or any(name.lower().endswith(_SHAPES) for name in members):
            with tempfile.TemporaryDirectory() as folder:
                return self._from_archive(members, Path(folder))
        found = self._content(self.path)
        if isinstance(found, Links):
            return self._from_links(found, _node_table(self.nodes) if self.nodes else None)
        return found

    def _from_links(self, links: Links, table: NodeTable | None) -> nx.Graph:
        graph = graph_from_links(links, self.path, table, self.id_col)
        self.layout, self.id_col, self.nodes = links.layout, None if table else self.id_col, None
        return graph

    def _content(self, path: Path) -> nx.Graph | Links:
        start = first_bytes(path, "graph_bytes")
        if path.suffix.lower() in _SHAPES or start.startswith(shapes.GEOPACKAGE):
            return shapes.graph_from_shape_file(path, self.path, repair=self.repair)
        if is_rds(start):
            return graph_from_redist(path)
        refuse_foreign(self.path, start, inner_suffix(path))
        for magic, name in _NO_GRAPH.items():
            if start.startswith(magic):
                raise not_read(self.path, f"{name} given as a graph", "give JSON, CSV or shapes")
        text = read_text(path).lstrip()
        if not (text.isascii() or is_unicode(path, "graph_bytes")):
            self.notes.append("not UTF-8, so its names were read as Windows-1252")
        if text.startswith("<"):
            return libraries.graph_from_graphml(text, self.path)
        if _GML.match(text):
            return libraries.graph_from_gml(text, self.path)
        if not (text.startswith(("{", "[")) or "json" in inner_suffix(path)):
            return links_from_table(path, self.notes)
        content = parse_json(text, self.path)
        if isinstance(content, dict) and "features" in content:
            return shapes.graph_from_geojson(content, self.path, repair=self.repair)
        return links_from_json(content, self.path, self.notes) or graph_from_json(
            content, self.path
        )

    def _from_archive(self, members: list[str], folder: Path) -> nx.Graph:
        """A zipped shapefile, or Dave's Redistricting's GeoJSON with its own graph beside it."""
        maps = [name for name in members if name.lower().endswith((*_SHAPES, ".geojson"))]
        graphs = [name for name in members if re.search(r"graph[^/]*\.json$", name.lower())]
        if len(maps or graphs) != 1:
            raise InputError(
                f"{self.path} holds {some_of(maps or members)}; unpack it and give the one to use"
            )
        (main,) = maps or graphs
        stem = main.rpartition(".")[0]
        paired = graphs if len(graphs) == 1 and main.lower().endswith(".geojson") else []
        parts = [name for name in members if name.rpartition(".")[0] == stem or name in paired]
        files = unpack(self.path, parts, folder, "graph_bytes")
        found = self._content(files[(paired or [main])[0]])
        if paired:
            self.notes.append(f"neighbours are from {paired[0]}")
        if isinstance(found, Links):
            return self._from_links(found, _node_table(files[main]) if paired else None)
        return found


def _node_table(path: Path) -> NodeTable:
    start = first_bytes(path, "graph_bytes")
    refuse_foreign(path, start, inner_suffix(path))
    if not (text := read_text(path).lstrip()).startswith("{"):
        return read_node_table(path)
    content: Any = parse_json(text, path)
    if not content.get("features"):
        raise InputError(f"{path} is no node table; give a CSV or GeoJSON file")
    rows = shapes.feature_columns(content, path)
    features = zip(rows, content["features"], strict=True)
    return [row | {"geometry": feature.get("geometry")} for row, feature in features]
