"""Which way a table holds its plans: one in each row, one in each column, or one cell a row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.list_cells import plans_in_cells
from mewcheck.io.ensembles.reading import FEW_COLUMNS, FIRST_PLANS, Block, Reading
from mewcheck.io.ensembles.roles import WEIGHTS, is_weight_col, role_of
from mewcheck.io.ensembles.table_cells import labels_in, leading_cells
from mewcheck.io.ensembles.table_columns import plans_in_columns
from mewcheck.io.ensembles.table_long import long_columns, plans_in_long_table
from mewcheck.io.ensembles.table_rows import plans_in_rows
from mewcheck.io.graphs.node_names import counts_up, kind_of
from mewcheck.io.text.converted import Rows, as_table
from mewcheck.io.text.tables import Table, is_node_name, is_number, is_row_number_name, trimmed

_MOST_STATISTICS = 2000
"""Columns beside the nodes: room for a dozen figures on each of a legislature's 150 districts."""


class _Outline:
    """A table's first line, and how its next lines begin."""

    def __init__(self, table: Table, nodes: int) -> None:
        lines = table.lines()
        (_, first), second = next(lines), next(lines, None)
        self.top = table.cells(first)
        if table.delimiter == " " and first.endswith("  \n"):  # R's unquoted empty names
            self.top += [""] * (len(first) - len(first.rstrip()) - 1)
        self.width = len(trimmed(table.cells(second[1] if second else first)))
        if len(self.top) == self.width - 1 and second:
            self.top.insert(0, "")  # R's write.table gives its row names no heading
        self.width = max(self.width, len(trimmed(self.top)))
        self.top = (self.top + [""] * self.width)[: self.width]
        below = (line for _, line in islice(table.lines(), 1, None) if line != first or self.short)
        self.rows = [self.top[:FEW_COLUMNS]]
        self.rows += [leading_cells(table, line) for line in islice(below, nodes + 1)]

    @property
    def short(self) -> bool:
        """Whether the first line repeats cells, as labels do and headings do not."""
        return len(set(self.top)) < self.width or all(map(is_number, self.top))

    def column(self, at: int, start: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in self.rows[start:]]


def read_text_table(reading: Reading) -> Iterator[Block]:
    return read_table(reading, Table.sniff(reading.file))


def read_rows(reading: Reading, rows: Rows, *, headed: bool = False) -> Iterator[Block]:
    with as_table(reading.file, rows) as table:
        yield from read_table(reading, table, headed=headed)


def read_table(reading: Reading, table: Table, *, headed: bool = False) -> Iterator[Block]:
    """`headed` says that the first line is certainly a header."""
    nodes = reading.nodes
    table, bare_header = _with_bare_header(reading, table)
    if in_cells := plans_in_cells(reading, table):
        return in_cells
    outline = _Outline(table, nodes)
    top, width, count = outline.top, outline.width, len(outline.rows)
    # Labels are all numbers or all words, and repeat.
    headed |= bare_header or (
        count > 1
        and any(
            not is_number(above) and is_number(below)
            for above, below in islice(zip(top, outline.rows[1], strict=False), 1, None)
        )
        and not any(map(is_number, outline.column(0, 0)[:1]))
    )
    across = _nodes_across(reading, top)
    if across and count == nodes + 1 and width > nodes and counts_up(top):
        across = None  # the numbers of plans, some of which are also ids
    by_rows = across is not None or (not headed and _only_labels(reading, outline))
    titled = headed or (count == nodes + 1 and _is_heading(reading, outline))
    by_columns = count == nodes + titled
    key = _nodes_down(reading, outline, titled) if by_columns else None
    if by_rows and by_columns and not reading.plans_in:
        named_across = across is not None and reading.spellings.among(top) is not None
        down = [] if key is None else outline.column(key, titled)
        named_down = not counts_up(down) and reading.spellings.among(down) is not None
        if named_across and counts_up(top) and key is None:
            # Ids that count up look like the numbers of plans, so the plans have to bear it out.
            by_columns = not reading.all_valid(_first_plans(reading, table, top))
        elif named_across != named_down and not (named_across and counts_up(top[-nodes:])):
            by_rows, by_columns = named_across, named_down
    if not (by_rows or by_columns):
        if long := long_columns(reading, top):
            return plans_in_long_table(reading, table, top, *long)
        _refuse_by_cause(reading, outline, headed)
    rows = f"{count:,} rows" if count <= nodes + 1 else "more rows"
    if reading.orientation(by_rows, by_columns, f"{width:,} columns and {rows}") == "rows":
        return plans_in_rows(reading, table, top if across else None, across, width)
    if titled and (role_of(top[0]) in WEIGHTS or role_of(top[0]) == "run"):
        raise _field_in_a_row(reading, top[0], "its first row")
    names = None if key is None else outline.column(key, titled)
    return plans_in_columns(reading, table, top if titled else None, key, names, width)


def _field_in_a_row(reading: Reading, name: str, where: str) -> InputError:
    return InputError(
        f"{reading.path} has {name!r} as {where}; put a plan in each row, with that as a column"
    )


def _first_plans(reading: Reading, table: Table, top: list[str]) -> NDArray[np.int64]:
    lines = list(islice(table.lines(), 1, FIRST_PLANS))
    order = next(iter(reading.spellings.orders(top).values()))
    return labels_in(reading, table, lines, np.arange(len(top)), len(top))[:, order]


def _with_bare_header(reading: Reading, table: Table) -> tuple[Table, bool]:
    """R heads an enacted plan and its unnamed samples with what looks like a title."""
    titles, bare = table.titles, False
    if titles and titles[-1][0] == table.first_line - 1:
        number, line = titles[-1]
        cells = len(table.cells(next(table.lines())[1]))
        marks = re.sub(r'"[^"]*"', "", line).count(table.delimiter)
        blanks = line.rstrip("\n").endswith((table.delimiter, " ", '""'))
        if blanks and cells - 2 <= marks < cells + 5 * (table.delimiter == " "):
            rest = sum(1 for _ in islice(table.lines(), reading.nodes + 1))
            if bare := rest == reading.nodes:
                table = replace(table, first_line=number, titles=titles[:-1])
    for note in table.left_out():
        reading.note(note)
    return table, bare


def _nodes_across(reading: Reading, top: list[str]) -> list[int] | None:
    """The columns that the first line names as nodes."""
    nodes = reading.nodes
    if len(set(top)) < nodes or len(top) > 2 * nodes + _MOST_STATISTICS:
        return None
    if (found := reading.spellings.among(top)) is not None:
        return found
    kind, many = Counter(map(kind_of, top)).most_common(1)[0]
    if many == nodes and "0" in kind:
        found = [at for at, name in enumerate(top) if kind_of(name) == kind]
    else:
        found = [at for at, name in enumerate(top) if not role_of(name)]
        found = [at for at in found if not is_weight_col(reading, top[at])]
        if len(found) == nodes + 1 and is_row_number_name(top[0]):
            found = found[1:]
    if len(found) == len({top[at] for at in found}) == nodes:
        return found
    return None


def _only_labels(reading: Reading, outline: _Outline) -> bool:
    """Rows of labels under no header, perhaps after a column that numbers them."""
    side = outline.column(0, 0)
    numbered = len(set(side)) == len(side) > 1
    if outline.width == reading.nodes and numbered and len(side) > reading.nodes:
        raise reading.wrong_size(
            f"its first column only numbers the rows, which leaves {outline.width - 1:,} labels"
        )
    return outline.width == reading.nodes or (outline.width == reading.nodes + 1 and numbered)


def _is_heading(reading: Reading, outline: _Outline) -> bool:
    """Whether the first of one line too many heads the columns, or is a node of another graph."""
    top, below = outline.top, {cell for row in outline.rows[1:] for cell in row}
    no_labels = outline.width > (reading.districts or 2) or top[0] not in below
    if not top[0] or (counts_up(top) and no_labels):
        return True
    if outline.width > 1 and reading.spellings.among(outline.column(0, 1)) is not None:
        # The nodes are all there, so it is a header unless it reads as one node more.
        return not (is_number(top[0]) and set(top[1:FEW_COLUMNS]) <= below) or counts_up(top)
    return any(cell not in below for cell in top[1:FEW_COLUMNS] or top)


def _nodes_down(reading: Reading, outline: _Outline, titled: bool) -> int | None:
    """The column that names the nodes. One that only numbers the rows comes last."""
    columns = {at: outline.column(at, titled) for at in range(min(outline.width, FEW_COLUMNS))}
    distinct = [at for at, cells in columns.items() if len(set(cells)) == reading.nodes]
    if outline.width == 1 or not distinct:
        first = columns[0]
        named = outline.width > 1 and len(set(first)) > max(
            reading.nodes / 2, reading.districts or 0
        )
        return 0 if named else None

    def rank(at: int) -> tuple[bool, bool, int]:
        matches = reading.spellings.among(columns[at]) is not None
        return (counts_up(columns[at]) or not matches, not matches, at)

    return min(distinct, key=rank)


def _refuse_by_cause(reading: Reading, outline: _Outline, headed: bool) -> None:
    """Say what a table lacks, where its names show that."""
    spellings, top, nodes = reading.spellings, outline.top, reading.nodes
    for name in outline.column(0, 1):
        if role_of(name) in (*WEIGHTS, "run"):
            raise _field_in_a_row(reading, name, "a row")
    if len(set(top)) > outline.width / 2 and 2 * sum(spellings.nearest(top)[1]) > nodes:
        raise spellings.mismatch(reading.path, [name for name in top if name and not role_of(name)])
    for at in range(min(outline.width, FEW_COLUMNS)):
        names = outline.column(at, 0)
        known = spellings.nearest(names)[1]
        names = names if known[0] or not (headed or not is_number(top[-1])) else names[1:]
        counted = counts_up(names) and not (headed and is_node_name(top[at]))
        if not (counted or role_of(top[at])) and 2 * len(set(names)) > len(names) > 2:
            if len(outline.rows) > nodes + 1 and not any(known) and len(names[0]) == 15:
                raise InputError(
                    f"{reading.path} assigns census blocks, which are not the graph's nodes; "
                    "give a plan for the graph's own units"
                )
            if 2 * len({n for n, k in zip(outline.column(at, 0), known, strict=True) if k}) > nodes:
                raise spellings.mismatch(reading.path, names, whole=len(outline.rows) <= nodes + 1)
    if headed and len({kind_of(name) for name in top}) > outline.width / 2:
        raise reading.no_plans(f"the columns {some_of(filter(None, top))}")
