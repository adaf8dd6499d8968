"""A table with a plan in each row, and perhaps further columns about the plans."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import PlanFields, role_of, roles_among
from mewcheck.io.ensembles.reading import FIRST_PLANS, Block, Reading
from mewcheck.io.ensembles.references import reference_plans
from mewcheck.io.ensembles.table_cells import labels_in, whole_row
from mewcheck.io.text.tables import Table, is_row_number_name


def plans_in_rows(
    reading: Reading, table: Table, header: list[str] | None, nodes: list[int] | None, width: int
) -> Iterator[Block]:
    """`nodes` are the columns that `header` gives to nodes."""
    columns = nodes or list(range(width - reading.nodes, width))
    headings = header or [""] * width
    names, taken = [headings[at] for at in columns], set(columns)
    others = {headings[at]: at for at in reversed(range(width)) if at not in taken}
    roles = {role: others[name] for role, name in roles_among(reading, reversed(others)).items()}
    unread = [name for name in reversed(others) if not role_of(name)]
    reading.spellings.refuse_further_nodes(reading.path, names, unread)
    unread = [name for name in unread if not is_row_number_name(name)]
    title = roles.get("step", 0 if columns[0] and is_row_number_name(headings[0]) else None)

    def lines() -> Iterator[tuple[int, str]]:
        found = table.lines()
        top = next(found)[1].rstrip() if header else None
        for number, line in found:
            if line.rstrip() == top:
                reading.note("left out repeats of its header")
            else:
                yield number, line

    def blocks() -> Iterator[Block]:
        references = set() if title is None else _references(reading, table, lines(), title)
        rest, fields = (line for line in lines() if line[0] not in references), PlanFields(reading)
        while batch := list(islice(rest, reading.block_rows)):
            labels = labels_in(reading, table, batch, np.array(columns), width)
            rows = [whole_row(reading, table, *line, width) for line in batch] if roles else []
            values = {role: [row[at] for row in rows] for role, at in roles.items()}
            yield from fields.blocks(labels, values)

    return in_graph_order(reading, blocks(), names if header else None, unread=unread)


def _references(
    reading: Reading, table: Table, lines: Iterator[tuple[int, str]], title: int
) -> set[int]:
    """The lines of the named plans that lead the samples."""
    first = [(n, "".join(table.cells(line)[title:][:1])) for n, line in islice(lines, FIRST_PLANS)]
    found = reference_plans([name for _, name in first])
    leading = [first[at] for count, at in enumerate(found) if at == count]
    reading.leave_out([name for _, name in leading])
    return {number for number, _ in leading}
