"""An edge list, with or without a table of nodes."""

import re
from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError
from mewcheck.io.assembly import assemble, column_named
from mewcheck.io.files import truncated
from mewcheck.io.tables import Table, is_number

_END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("u", "v"),
    ("src", "dst"),
    ("node1", "node2"),
    ("id1", "id2"),
]
_ID_NAMES = ("id", "node", "node_id", "geoid", "geoid20", "geoid10")
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,17}")
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")


def graph_from_csv(path: Path, nodes_path: Path | None, id_col: str | None) -> nx.Graph:
    nodes = _read_nodes(nodes_path, id_col) if nodes_path else None
    edges = _read_edges(path, {node for node, _ in nodes} if nodes else None)
    if nodes is None:
        nodes = [(node, {}) for node in dict.fromkeys(end for edge in edges for end in edge)]
    whole = all(_PLAIN_INTEGER.fullmatch(node) for node, _ in nodes)
    listed = [(int(node) if whole else node, columns) for node, columns in nodes]
    return assemble(path.name, listed, ((u, v, {}) for u, v in edges))


def _read_nodes(path: Path, id_col: str | None) -> list[tuple[str, dict[str, Any]]]:
    table = Table.sniff(path, "graph_bytes")
    (_, header), *rows = table.rows()
    names = [name for name in header if name]
    if len(set(names)) < len(names):
        raise InputError(f"{path} has two columns of one name; rename one of them")
    lowered = [name.lower() for name in header]
    if id_col:
        key = header.index(column_named(id_col, header, str(path)))
    else:
        key = next((lowered.index(name) for name in _ID_NAMES if name in lowered), 0)
    nodes = []
    for number, cells in rows:
        if cells == header:
            continue
        if len(cells) < len(names) or any(cells[len(header) :]) or len(cells) <= key:
            raise truncated(path, f"line {number} has {len(cells)} cells, not {len(header)}")
        values = (cell if at == key else _value(cell, table) for at, cell in enumerate(cells))
        nodes.append((cells[key], dict(zip(header, values, strict=False))))
    return nodes


def _value(cell: str, table: Table) -> str:
    """Semicolons go with a decimal comma, and then 1.234 could be either of two numbers."""
    if table.delimiter != ";":
        return cell
    if _GROUPED_OR_DECIMAL.fullmatch(cell):
        return f"{cell} (thousands or decimals?)"
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _read_edges(path: Path, known: set[str] | None) -> list[tuple[str, str]]:
    rows = list(Table.sniff(path, "graph_bytes").rows())
    header = [cell.lower() for cell in rows[0][1]]
    named = next((pair for pair in _END_NAMES if set(pair) <= set(header)), None)
    # R and pandas put row numbers first, under an empty name.
    u, v = map(header.index, named) if named else (0, 1) if header[0] else (1, 2)
    others = known or {cell for _, cells in rows[1:] for cell in cells[u : v + 1]}
    first = rows[0][1][u : v + 1]
    if named or (others.isdisjoint(first) and not all(map(is_number, first))):
        rows = [row for row in rows[1:] if row[1] != rows[0][1]]
    for number, cells in rows:
        if len(cells) <= max(u, v) or not (cells[u] and cells[v]):
            raise truncated(path, f"line {number} does not name both ends of an edge")
    return [(cells[u], cells[v]) for _, cells in rows]
