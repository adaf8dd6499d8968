"""A table of edges, neighbours or adjacency."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from mewcheck.io.graphs.edge_lists import NumberedRows, as_edge_list
from mewcheck.io.graphs.node_names import as_id
from mewcheck.io.graphs.outside import note_markers, outside_markers
from mewcheck.io.graphs.reading import GraphReading, Links
from mewcheck.io.graphs.rows import as_matrix, as_neighbour_lists, as_node_table
from mewcheck.io.text.converted import Rows, as_table
from mewcheck.io.text.tables import Table, trimmed
from mewcheck.io.text.workbooks import sheet_rows


def read_text_table(reading: GraphReading) -> Links:
    return _links_in(reading, Table.sniff(reading.file))


def read_workbook(reading: GraphReading) -> Links:
    wanted = "edge|adj|neighbo|graph|link|contact"
    return links_in_rows(reading, sheet_rows(reading.file, wanted, reading.notes.append))


def links_in_rows(reading: GraphReading, rows: Rows) -> Links:
    with as_table(reading.file, rows) as table:
        return _links_in(reading, table)


def _links_in(reading: GraphReading, table: Table) -> Links:
    rows = list(table.rows())
    cells = {cell for _, row in rows for cell in row}
    # A node with few neighbours looks like a title.
    short = [(n, table.cells(line)) for n, line in table.titles]
    rows = [(n, row) for n, row in short if set(trimmed(row)) <= cells] + rows
    titles = tuple(title for title in table.titles if title[0] < rows[0][0])
    reading.notes.extend(replace(table, titles=titles).left_out())
    return links_from_rows(reading, rows)


def links_from_rows(reading: GraphReading, rows: NumberedRows) -> Links:
    spelled = cache(as_id)  # most cells come again and again
    rows = [(number, list(map(spelled, row))) for number, row in rows]
    cells = [row for _, row in rows]
    return (
        as_matrix(cells, reading.path)
        or as_node_table(cells)
        or _neighbours(reading, cells)
        or as_edge_list(rows, reading.path, reading.notes.append)
    )


def _neighbours(reading: GraphReading, rows: list[list[str]]) -> Links | None:
    """The outside has no list of its own, so it would spoil the lists' agreement."""
    if markers := outside_markers({cell for row in rows[1:] for cell in row if cell}):
        rows = [[c for c in row if c not in markers] for row in rows if row[0] not in markers]
    if links := as_neighbour_lists(rows, reading.path):
        note_markers(markers, reading.notes.append)
    return links
