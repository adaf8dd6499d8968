"""A table of edges, neighbours or adjacency."""

from __future__ import annotations

from mewcheck.io.graphs.edge_lists import NumberedRows, as_edge_list
from mewcheck.io.graphs.node_names import as_id
from mewcheck.io.graphs.reading import GraphReading, Links
from mewcheck.io.graphs.rows import as_matrix, as_neighbour_lists
from mewcheck.io.text.tables import Table, trimmed


def read_text_table(reading: GraphReading) -> Links:
    table = Table.sniff(reading.file)
    rows = list(table.rows())
    cells = {cell for _, row in rows for cell in row}
    # A node with few neighbours looks like a title.
    short = [(n, table.cells(line)) for n, line in table.titles]
    rows = [(n, row) for n, row in short if set(trimmed(row)) <= cells] + rows
    reading.notes.extend(f"left out the title on line {n}" for n, _ in short if n < rows[0][0])
    return links_from_rows(reading, rows)


def links_from_rows(reading: GraphReading, rows: NumberedRows) -> Links:
    rows = [(number, list(map(as_id, row))) for number, row in rows]
    cells = [row for _, row in rows]
    return (
        as_matrix(cells, reading.path)
        or as_neighbour_lists(cells, reading.path)
        or as_edge_list(rows, reading.path, reading.notes.append)
    )
