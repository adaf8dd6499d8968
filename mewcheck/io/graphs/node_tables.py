"""A table of nodes, and how it is joined to a file's edges."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import assemble, column_named
from mewcheck.io.graphs.node_names import as_id, counts_up
from mewcheck.io.graphs.reading import Links, NodeTable
from mewcheck.io.graphs.shapes import feature_columns
from mewcheck.io.r_objects import RValue, is_r, only_object, read_r
from mewcheck.io.text.converted import Rows, as_table, json_or_lines, record_rows
from mewcheck.io.text.files import InputFile, blaming, truncated
from mewcheck.io.text.foreign import refuse_foreign
from mewcheck.io.text.tables import Table, trimmed
from mewcheck.io.text.workbooks import is_workbook, sheet_rows

# NetworkX's and the Census Bureau's names for the column of ids, the likeliest first.
_ID_NAMES = ("id", "node", "node_id", "geoid", "geoid20", "geoid10")
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,17}")
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")


def graph_from_links(links: Links, path: Path, id_col: str | None) -> nx.Graph:
    edges, table = links.edges, links.table
    if table is None:
        nodes: list[tuple[str, dict[str, Any]]] = [(node, {}) for node in links.nodes]
    else:
        key = _id_column(table, links, path, id_col)
        nodes = [(as_id(row.get(key, "")), row) for row in table]
        if links.by_position and {node for node, _ in nodes} != set(links.nodes):
            if len(nodes) != len(links.nodes):
                raise InputError(
                    f"{path} has {len(links.nodes):,} nodes and the node table {len(nodes):,}; "
                    "check that they belong together"
                )
            name = {place: node for place, (node, _) in zip(links.nodes, nodes, strict=True)}
            edges = [(name[u], name[v], data) for u, v, data in edges]
    whole = all(_PLAIN_INTEGER.fullmatch(node) for node, _ in nodes)
    listed = [(int(node) if whole else node, columns) for node, columns in nodes]
    return assemble(path.name, listed, edges, two_sided=links.two_sided)


def _id_column(table: NodeTable, links: Links, path: Path, id_col: str | None) -> str:
    header = list(table[0])
    if id_col:
        return column_named(id_col, header, "the node table")
    values = {name: [as_id(row.get(name, "")) for row in table] for name in header}
    usual = [name for wanted in _ID_NAMES for name in header if name.lower() == wanted]
    fitting = [
        name
        for name in dict.fromkeys([*usual, *header])
        if set(links.nodes) <= set(values[name]) and len(set(values[name])) == len(table)
    ]
    if not fitting and not links.by_position and header[0] in links.nodes:
        raise InputError("the node table begins with a node; give it a header, such as id,pop")
    if not fitting:
        return (usual or [name for name in header if name] or header)[0]
    first = values[fitting[0]]
    rivals = [name for name in fitting if values[name] != first]
    if rivals and fitting[0] not in usual and counts_up(first) and not links.by_position:
        raise InputError(
            f"{path} could mean the node table's row numbers or its column {rivals[0]!r}; "
            "name the column of ids with --id-col"
        )
    return fitting[0]


def read_node_table(file: InputFile, note: Callable[[str], None]) -> NodeTable:
    def from_rows(rows: Rows) -> NodeTable:
        with as_table(file, rows) as table:
            return _from_table(table, note)

    if is_workbook(file):
        rows = sheet_rows(file, "node|precinct|unit|vtd|pop|attrib", note)
        return from_rows([*row[:1], *map(_typed, row[1:])] for row in rows)
    if is_r(file):
        with blaming(file.path, "a data frame"):
            saved = only_object(file.path, read_r(file), _is_frame, "node table", note)
            if not _is_frame(saved):
                raise InputError(
                    f"{file.path} holds {saved.describe()}; save a data frame of nodes"
                )
            return from_rows(saved.rows())
    refuse_foreign(file.path, file.start, file.suffix)
    if file.encoding_note:
        note(file.encoding_note)
    if not file.opening.startswith(("{", "[")):
        return _from_table(Table.sniff(file), note)
    if isinstance(content := json_or_lines(file), list):
        return from_rows(record_rows(file.path, content))
    if not content.get("features"):
        raise InputError(f"{file.path} is no node table; give CSV, JSON records or GeoJSON")
    features = zip(feature_columns(content, file.path), content["features"], strict=True)
    return [row | {"geometry": feature.get("geometry")} for row, feature in features]


def _is_frame(saved: RValue) -> bool:
    return "data.frame" in saved.classes and not saved.attribute("plans")


def _from_table(table: Table, note: Callable[[str], None]) -> NodeTable:
    path = table.file.path
    for line in table.left_out():
        note(line)
    (_, header), *rows = table.rows()
    names = [name for name in header if name]
    if len(set(names)) < len(names):
        raise InputError(f"{path} has two columns of one name; rename one of them")
    if not (rows := [row for row in rows if row[1] != header]):
        raise InputError(f"{path} has a header and no nodes; check that it is the right file")
    header = trimmed(header)
    if all(len(trimmed(cells)) == len(header) + 1 for _, cells in rows) and table.delimiter == " ":
        header = ["", *header]  # R's write.table gives its row names no heading
    for number, cells in rows:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise truncated(path, f"line {number} has {len(cells)} cells, not {len(header)}")
    ids = {header[0], *(name for name in header if name.lower() in _ID_NAMES)}
    return [
        {
            n: cell if n in ids else _value(cell, table)
            for n, cell in zip(header, cells, strict=False)
        }
        for _, cells in rows
    ]


def _value(cell: str, table: Table) -> str:
    """Semicolons go with a decimal comma, and then 1.234 could be either of two numbers."""
    if table.delimiter != ";":
        return cell
    cell = _typed(cell)
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _typed(cell: Any) -> Any:
    """Text that a person typed, where the mark for thousands is unknown."""
    unclear = isinstance(cell, str) and _GROUPED_OR_DECIMAL.fullmatch(cell)
    return f"{cell} (thousands or decimals?)" if unclear else cell
