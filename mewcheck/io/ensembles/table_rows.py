"""A table with a plan in each row, and perhaps further columns about the plans."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import JOIN, Batch, with_fields
from mewcheck.io.ensembles.reading import Block, Reading, batched
from mewcheck.io.ensembles.roles import is_statistic, is_weight_col, role_of
from mewcheck.io.ensembles.table_cells import Lines, cells_at, labels_in
from mewcheck.io.text.tables import Table, is_row_number_name


def plans_in_rows(
    reading: Reading, table: Table, header: list[str] | None, nodes: list[int] | None, width: int
) -> Iterator[Block]:
    """`nodes` are the columns that `header` gives to nodes."""
    columns = nodes or list(range(width - reading.nodes, width))
    headings = header or [""] * width
    names, taken = [headings[at] for at in columns], set(columns)
    others: dict[str, int] = {}
    for at in (at for at in range(width) if at not in taken):
        name = headings[at] if headings[at] or not at else f"column {at + 1}"
        others[f"{name} (column {at + 1})" if name in others else name] = at
    unread = [name for name in others if not (role_of(name) or is_weight_col(reading, name))]
    reading.spellings.refuse_further_nodes(reading.path, names, unread)
    unread = [name for name in unread if not is_row_number_name(name)]
    reading.not_read(statistics := list(filter(is_statistic, unread)))
    wanted = {name: at for name, at in others.items() if name not in statistics}

    def batches() -> Iterator[Batch]:
        for batch in batched(joined_lines(table, headed=bool(header)), reading.block_rows):
            lines = [line for line, _ in batch]
            values = cells_at(table, lines, list(wanted.values()))
            fields = dict(zip(wanted, values, strict=True))
            yield lines, fields | {JOIN: [join for _, join in batch]}

    def parse(lines: Lines) -> np.ndarray:
        return labels_in(reading, table, lines, np.array(columns), width)

    blocks = with_fields(reading, batches(), parse)
    return in_graph_order(reading, blocks, names if header else None, unread=unread)


def joined_lines(
    table: Table, *, headed: bool, whole_cells: bool = False
) -> Iterator[tuple[tuple[int, str], int]]:
    """The lines below the header, each with how often the header has come again."""
    lines, join = table.whole_lines() if whole_cells else table.lines(), 0
    top = next(lines)[1].rstrip() if headed else "\0"
    titles = {line for _, line in table.titles}
    for line in lines:
        if line[1].lstrip("\ufeff").rstrip() == top:
            join += 1
        elif not (titles and line[1] in titles):
            yield line, join
