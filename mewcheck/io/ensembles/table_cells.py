"""District labels from a table's lines: quickly where all are whole numbers, else cell by cell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Reading
from mewcheck.io.text.tables import Table, trimmed

Lines = Sequence[tuple[int, str]]


def leading_cells(table: Table, line: str) -> list[str]:
    """A line may hold millions of cells, and its first few show what it is."""
    return table.cells(line[: 100 * FEW_COLUMNS])[:FEW_COLUMNS]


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
    try:
        values = np.loadtxt(
            lines, delimiter=delimiter, quotechar='"', comments=None, ndmin=2, converters=skipped
        )
    except ValueError:
        return None
    if values.shape != (len(lines), width):
        return None
    values = values[:, columns] if skipped else values
    whole = ((values == np.rint(values)) & (abs(values) < 2**53)).all()
    return values.astype(np.int64) if whole else None
