"""Excel workbooks, through openpyxl. A formula gives its saved value, and no macro is run."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from mewcheck.errors import InputError, some_of
from mewcheck.io.text.files import InputFile, blaming, truncated
from mewcheck.runtime.limits import current_limits, over_limit

_MOST_ROWS = 1_048_576  # Excel's own limit
_ROWS_TO_TELL_A_TABLE = 30  # enough to get past a title


def is_workbook(file: InputFile) -> bool:
    return "xl/workbook.xml" in file.members


def sheet_rows(
    file: InputFile, wanted: str, note: Callable[[str], None], *, join: bool = False
) -> Iterator[list[Any]]:
    """The rows of its only table, or else of the one sheet whose name matches `wanted`.

    With `join`, sheets that begin with the same header follow one another.
    """
    from openpyxl import load_workbook

    with blaming(file.path, "an Excel workbook"), file.on_disk.open("rb") as source:
        # zipfile never unpacks more than an entry declares.
        size = sum(entry.file_size for entry in zipfile.ZipFile(source).infolist())
        file.require_size(size)
        if size > current_limits().memory_bytes:
            raise over_limit("memory_bytes", f"{file.path} unpacks to {size:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # on styles and extensions
            book = load_workbook(source, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            starts = {
                sheet.title: list(islice(filter(None, _rows(file, sheet)), _ROWS_TO_TELL_A_TABLE))
                for sheet in book.worksheets
            }
            starts = {name: rows for name, rows in starts.items() if rows}
            chosen = _chosen(file, starts, wanted, join)
            if others := [repr(name) for name in starts if name not in chosen]:
                note(f"read the sheet {some_of(map(repr, chosen))}, and not {some_of(others, 50)}")
            for name in chosen:
                yield from _rows(file, book[name])


def _rows(file: InputFile, sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # what a file declares may be wrong, or huge
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number == _MOST_ROWS:
            raise truncated(file.path, f"the sheet {sheet.title!r} has more rows than Excel allows")
        cells = list(row)
        while cells and cells[-1] in (None, ""):
            cells.pop()
        yield cells


def _chosen(
    file: InputFile, starts: dict[str, list[list[Any]]], wanted: str, join: bool
) -> list[str]:
    tables = [name for name, rows in starts.items() if sum(len(row) > 1 for row in rows) > 1]
    tables = tables or list(starts)
    if len(tables) < 2 or (join and all(starts[n][0] == starts[tables[0]][0] for n in tables)):
        return tables
    if len(named := [name for name in tables if re.search(wanted, name, re.IGNORECASE)]) == 1:
        return named
    raise InputError(
        f"{file.path} has tables in the sheets {some_of(map(repr, tables))}; "
        f"call the one to use {wanted.partition('|')[0]}s, or save it alone"
    )
