"""District labels from a table's lines: quickly where all are whole numbers, else cell by cell."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Reading
from mewcheck.io.text.tables import Table, from_cell, trimmed

Lines = Sequence[tuple[int, str]]


def leading_cells(table: Table, line: str) -> list[str]:
    """A line may hold millions of cells, and its first few show what it is."""
    return table.cells(line[: 100 * FEW_COLUMNS])[:FEW_COLUMNS]


def cells_at(table: Table, lines: Lines, columns: list[int]) -> list[list[str]]:
    """A few columns of long lines, without the cost of every cell. Short lines give blanks."""
    if not columns:
        return []
    last, mark = max(columns), table.delimiter
    rows = [
        table.cells(line) if mark == " " or '"' in line else line.split(mark, last + 1)
        for _, line in lines
    ]
    return [[from_cell(row[at]) if at < len(row) else "" for row in rows] for at in columns]


def whole_row(reading: Reading, table: Table, number: int, line: str, width: int) -> list[str]:
    cells = table.cells(line)
    if len(cells) < width or any(cells[width:]):
        raise InputError(
            f"{reading.path} is ragged or truncated: line {number} has "
            f"{len(trimmed(cells)):,} cells, not {width:,}; mend that line"
        )
    return cells


def labels_in(
    reading: Reading, table: Table, lines: Lines, columns: NDArray[np.int64], width: int
) -> NDArray[np.int64]:
    """`columns` ascend."""
    if (labels := _quickly(table, [line for _, line in lines], columns, width)) is not None:
        reading.expect_labels(numbers=True, where="other lines have numbers")
        return labels
    rows = ((number, whole_row(reading, table, number, line, width)) for number, line in lines)
    return np.array([[reading.code(row[at], f"line {n}") for at in columns] for n, row in rows])


def _quickly(
    table: Table, lines: list[str], columns: NDArray[np.int64], width: int
) -> NDArray[np.int64] | None:
    delimiter = None if table.delimiter == " " else table.delimiter
    others = np.ones(width, bool)
    others[columns] = False
    skipped: Any = dict.fromkeys(np.flatnonzero(others).tolist(), len) or None
    load = partial(np.loadtxt, lines, delimiter=delimiter, quotechar='"', comments=None, ndmin=2)
    for kind in (np.int64, np.float64):  # integers are parsed much sooner
        with suppress(ValueError):
            values = load(dtype=kind, converters=skipped)
            break
    else:
        return None
    if values.shape != (len(lines), width):
        return None
    values = values[:, columns] if skipped else values
    if kind is np.int64:
        return values.astype(np.int64, copy=False)
    whole = ((values == np.rint(values)) & (abs(values) < 2**53)).all()
    return values.astype(np.int64) if whole else None
