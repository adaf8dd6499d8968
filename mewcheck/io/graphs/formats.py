"""The table of graph formats. A format is told from the content."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from mewcheck.errors import InputError, some_of
from mewcheck.io.graphs import json_layouts, libraries, metis, redist, shapes, tables
from mewcheck.io.graphs.node_tables import read_node_table
from mewcheck.io.graphs.reading import GraphReading, Links
from mewcheck.io.r_objects import is_r
from mewcheck.io.text.files import InputFile
from mewcheck.io.text.foreign import not_read, refuse_foreign
from mewcheck.io.text.workbooks import is_workbook


class Format(NamedTuple):
    holds: Callable[[InputFile], bool]
    read: Callable[[GraphReading], nx.Graph | Links]


def read_file(reading: GraphReading) -> nx.Graph | Links:
    file = reading.file
    if found := next((each for each in _BINARY if each.holds(file)), None):
        return found.read(reading)
    refuse_foreign(file.path, file.start, file.suffix)
    if file.start.startswith((b"PAR1", b"\x93NUMPY", b"BENDL")):
        raise not_read(file.path, "Parquet, NumPy or BENDL given as a graph", "give JSON or CSV")
    if file.encoding_note:
        reading.notes.append(file.encoding_note)
    return next(each for each in _TEXT if each.holds(file)).read(reading)


def _is_archive(file: InputFile) -> bool:
    return len(file.members) > 1 or any(n.lower().endswith(shapes.SUFFIXES) for n in file.members)


def _read_archive(reading: GraphReading) -> nx.Graph | Links:
    """A zipped shapefile, or Dave's Redistricting's GeoJSON with its own graph beside it."""
    members = reading.file.members
    maps = [name for name in members if name.lower().endswith((*shapes.SUFFIXES, ".geojson"))]
    graphs = [name for name in members if re.search(r"graph[^/]*\.json$", name.lower())]
    if len(maps or graphs) != 1:
        raise InputError(
            f"{reading.path} holds {some_of(maps or members)}; unpack it and give the one to use"
        )
    (main,) = maps or graphs
    stem = main.rpartition(".")[0]
    paired = graphs if len(graphs) == 1 and main.lower().endswith(".geojson") else []
    parts = [name for name in members if name.rpartition(".")[0] == stem or name in paired]
    with tempfile.TemporaryDirectory() as folder:
        files = reading.file.unpack(parts, Path(folder))
        found = read_file(replace(reading, file=files[(paired or [main])[0]]))
        if paired:
            reading.notes.append(f"neighbours are from {paired[0]}")
        if paired and isinstance(found, Links):
            return found._replace(table=read_node_table(files[main], reading.notes.append))
        return found


# The first that a file holds is its format.
_BINARY = (
    Format(is_workbook, tables.read_workbook),
    Format(_is_archive, _read_archive),
    Format(shapes.is_shape_file, shapes.read_shape_file),
    Format(is_r, redist.read_r_graph),
)
_TEXT = (
    Format(lambda file: file.opening.startswith("<"), libraries.read_graphml),
    Format(libraries.is_gml, libraries.read_gml),
    Format(metis.is_metis, metis.read_metis),
    Format(json_layouts.is_json, json_layouts.read_json),
    Format(lambda _: True, tables.read_text_table),
)
