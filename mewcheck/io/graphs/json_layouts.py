"""Graphs in JSON: NetworkX's layouts, and plain lists of neighbours."""

from typing import Any

import networkx as nx

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import assemble, id_text
from mewcheck.io.graphs.reading import GraphReading, Links
from mewcheck.io.graphs.shapes import graph_from_geojson
from mewcheck.io.graphs.tables import links_from_rows, links_in_rows
from mewcheck.io.text.converted import json_or_lines, record_rows
from mewcheck.io.text.files import InputFile, truncated

# NetworkX's own, which say how the file is laid out.
_LAYOUT_KEYS = ("nodes", "directed", "multigraph", "graph")


def is_json(file: InputFile) -> bool:
    return file.opening.startswith(("{", "[")) or "json" in file.suffix


def read_json(reading: GraphReading) -> nx.Graph | Links:
    content = json_or_lines(reading.file)
    if isinstance(content, dict) and "features" in content:
        return graph_from_geojson(reading, content)
    if isinstance(content, list) and content and isinstance(content[0], dict):
        return links_in_rows(reading, record_rows(reading.path, content))
    return _as_links(reading, content) or _as_networkx(reading, content)


def _as_links(reading: GraphReading, content: Any) -> Links | None:
    """`{id: [neighbours]}`, `{id: {neighbour: data}}`, or a list of rows; None for the rest."""
    if isinstance(content, list) and any(isinstance(row, list) for row in content):
        # R writes a list of one neighbour as the bare number.
        rows = [list(map(id_text, row if isinstance(row, list) else [row])) for row in content]
        if all(rows):
            return links_from_rows(reading, list(enumerate(rows, 1)))
    if not isinstance(content, dict) or "nodes" in _by_lower_case(content):
        return None
    rows_like = [isinstance(row, list | dict) for row in content.values()]
    if 2 * sum(rows_like) <= len(content):
        return None
    edges = []
    for node, row in content.items():
        for other in row if isinstance(row, list | dict) else [row]:
            data = row[other] if isinstance(row, dict) else {}
            if type(data) in (int, float):  # as a table of shared borders has them
                data = {"length": data}
            edges.append((id_text(node), id_text(other), data if isinstance(data, dict) else {}))
    if not {other for _, other, _ in edges} & set(map(id_text, content)):
        return None
    given = (row.values() for row in content.values() if isinstance(row, dict))
    bare = not any(isinstance(data, dict) for row in given for data in row)
    return Links("lists of neighbours", list(map(id_text, content)), edges, True, contacts=bare)


def _as_networkx(reading: GraphReading, content: Any) -> nx.Graph:
    path = reading.path
    keys = _by_lower_case(content) if isinstance(content, dict) else {}
    layout = next(
        (key for key in ("adjacency", "links", "edges") if keys.get(key) is not None), None
    )
    if (
        layout is None
        or not isinstance(keys.get("nodes"), list)
        or not isinstance(keys[layout], list)
    ):
        raise InputError(
            f"{path} is not a NetworkX graph; it needs a list `nodes` and a list `adjacency`, "
            "`links` or `edges`, or else each node's neighbours, as {id: [neighbours]}"
        )
    named = any(
        not isinstance(node, dict) or "id" in _by_lower_case(node) for node in keys["nodes"]
    )
    nodes = [
        _entry(node, "id") if named else ([place], node) for place, node in enumerate(keys["nodes"])
    ]
    edges: list[Any]
    if layout != "adjacency":
        edges = [
            (*ends, rest) for ends, rest in (_entry(e, "source", "target") for e in keys[layout])
        ]
    elif len(keys[layout]) != len(nodes) or not all(isinstance(row, list) for row in keys[layout]):
        raise truncated(path, f"its {len(nodes):,} nodes need as many lists of neighbours")
    else:
        edges = [
            (*node[0], *other, rest)
            for node, row in zip(nodes, keys[layout], strict=True)
            for other, rest in (_entry(neighbour, "id") for neighbour in row)
        ]
    reading.not_read(key for key in content if key.strip().lower() not in (*_LAYOUT_KEYS, layout))
    if isinstance(about := keys.get("graph"), dict | list):
        inner = (each[0] if isinstance(each, list) and each else each for each in about)
        reading.not_read(name for name in inner if name not in ("name", "crs"))
    listed = [(ids[0], columns) for ids, columns in nodes]
    return assemble(path.name, listed, edges, two_sided=layout == "adjacency")


def _by_lower_case(entry: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in entry.items()}


def _entry(entry: Any, *names: str) -> tuple[Any, dict[str, Any]]:
    """The named values of a node or an edge, and its other columns. Missing ones are None."""
    if not isinstance(entry, dict):
        bare = entry if len(names) > 1 and isinstance(entry, list) else [entry]
        return [*bare, None, None][: len(names)], {}
    keys = [
        n if n in entry else next((k for k in entry if k.strip().lower() == n), n) for n in names
    ]
    return [entry.get(key) for key in keys], {k: v for k, v in entry.items() if k not in keys}
