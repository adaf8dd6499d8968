"""Ensembles as tables: a plan in each row, or as redist saves them, a plan in each column."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mewcheck.io.files import truncated
from mewcheck.io.node_names import Spellings
from mewcheck.io.node_order import in_graph_order
from mewcheck.io.reading import Block, Reading
from mewcheck.io.tables import Table, is_number

_HEAD = 4000
"""A line may hold millions of cells; this many characters of it show how it begins."""


def read_table(reading: Reading) -> Iterator[Block]:
    table, nodes = Table.sniff(reading.path, "ensemble_bytes"), reading.nodes
    heads: list[list[str]] = []
    width = 0
    for _, line in islice(table.lines(), nodes + 2):
        cells = table.cells(line[: max(_HEAD, 100 * nodes) if not heads else _HEAD])
        heads.append(cells if len(heads) < 2 else cells[:1])
        width = _width(table, line) if len(heads) <= 2 else width
    top, side = _trimmed(heads[0]), [cells[0] for cells in heads]

    # A header has no two cells alike, which no plan of fewer districts than nodes can say.
    headed = len(set(top[-nodes:])) == nodes or (
        len(heads) > 1 and not any(map(is_number, top[1:])) and all(map(is_number, heads[1][1:3]))
    )
    numbered = len(set(side[headed:])) == len(side[headed:]) > (not headed)
    by_rows = width == nodes or (width == nodes + 1 and numbered)
    named_down = len(set(side[-nodes:])) == nodes
    titled = len(heads) == nodes + 1 and (headed or len(set(top)) == len(top) or not top[0])
    by_columns = len(heads) == nodes or titled
    if by_rows and by_columns and not reading.plans_in:
        across = headed and bool(Spellings(reading.graph, reading.ids).orders(top[-nodes:]))
        down = named_down and bool(Spellings(reading.graph, reading.ids).orders(side[-nodes:]))
        if across != down and (down or not named_down):
            by_rows, by_columns = across, down
    rows = f"{len(heads):,} rows" if len(heads) <= nodes + 1 else "more rows"
    if reading.orientation(by_rows, by_columns, f"{width:,} columns and {rows}") == "rows":
        names = top[-nodes:] if headed else None
        return in_graph_order(reading, _plan_rows(reading, table, headed, width), names)
    references = _reference_plans(reading, top, width, named_down) if titled else 0
    by_node = _node_rows(reading, table, titled, named_down + references, width)
    return in_graph_order(
        reading, reading.transposed(by_node), side[-nodes:] if named_down else None
    )


def _trimmed(cells: list[str]) -> list[str]:
    last = max((at for at, cell in enumerate(cells) if cell), default=0)
    return cells[: last + 1]


def _width(table: Table, line: str) -> int:
    if len(line) <= _HEAD or table.delimiter == " ":
        return len(_trimmed(table.cells(line)))
    unquoted = re.sub(r'^"[^"]*"', "", line)
    return unquoted.rstrip(f"{table.delimiter} \n").count(table.delimiter) + 1


def _reference_plans(reading: Reading, header: list[str], width: int, named_down: bool) -> int:
    """redist puts an initial plan first, under a name unlike those of the samples."""
    names = header[bool(named_down and (not header[0] or len(header) >= min(width, 50))) :][:40]
    names += [""] * (min(width - named_down, 40) - len(names))
    kinds = [re.sub(r"\d+", "0", name) for name in names]
    count = kinds.index(kinds[-1]) if len(kinds) > 2 and kinds[-1] == kinds[-2] else 0
    if count:
        left_out = ", ".join(map(repr, names[:count]))
        reading.notes.append(
            f"{reading.path.name}: left out {left_out}, a named plan and no sample."
        )
    return count


def _labels(
    reading: Reading, table: Table, number: int, line: str, skip: int, width: int
) -> list[int]:
    """The slow and forgiving way to read a line."""
    cells = table.cells(line)
    if len(cells) < width or any(cells[width:]):
        raise truncated(
            reading.path, f"line {number} has {len(_trimmed(cells)):,} cells, not {width:,}"
        )
    return [reading.code(cell, f"line {number}") for cell in cells[skip:width]]


def _quickly(
    reading: Reading, table: Table, lines: list[str], columns: int
) -> NDArray[np.int64] | None:
    """Lines of whole numbers, or None if any is something else."""
    delimiter = None if table.delimiter == " " else table.delimiter
    try:
        values = np.loadtxt(lines, delimiter=delimiter, quotechar='"', comments=None, ndmin=2)
    except ValueError:
        return None
    if (
        values.shape != (len(lines), columns)
        or not ((values == np.rint(values)) & (abs(values) < 2**53)).all()
    ):
        return None
    reading.expect_labels(numbers=True, where="other lines have numbers")
    return values.astype(np.int64)


def _without_name(table: Table, line: str) -> str:
    name_ends = line.find('"', 1) if line.startswith('"') else 0
    return line[line.find(table.delimiter, name_ends) + 1 :]


def _plan_rows(reading: Reading, table: Table, headed: bool, width: int) -> Iterator[Block]:
    lines, skip = islice(table.lines(), headed, None), width - reading.nodes
    while batch := list(islice(lines, reading.block_rows)):
        texts = [_without_name(table, line) if skip else line for _, line in batch]
        labels = _quickly(reading, table, texts, reading.nodes)
        if labels is None:
            labels = np.array([_labels(reading, table, *line, skip, width) for line in batch])
        yield Block(labels)


def _node_rows(
    reading: Reading, table: Table, titled: bool, skip: int, width: int
) -> Iterator[NDArray]:
    for number, line in islice(table.lines(), titled, None):
        labels = _quickly(
            reading, table, [_without_name(table, line) if skip else line], width - bool(skip)
        )
        if width <= skip:
            raise truncated(reading.path, "it holds no plans")
        if labels is None:
            yield np.array(_labels(reading, table, number, line, skip, width))
        else:
            yield labels[0, max(0, skip - 1) :]
