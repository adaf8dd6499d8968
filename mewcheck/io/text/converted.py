"""A table in a workbook, in R, in Parquet or in JSON records is read as the same CSV would be."""

from __future__ import annotations

import csv
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from mewcheck.errors import InputError, some_of
from mewcheck.io.text.files import InputFile, parse_json
from mewcheck.io.text.tables import Table

Rows = Iterable[Sequence[Any]]

_RECORDS_FOR_THE_HEADER = 10_000  # a plan on the largest state's precincts


@contextmanager
def as_table(file: InputFile, rows: Rows) -> Iterator[Table]:
    """Each row keeps its number. The copy waits on disk, and counts against the file's limit."""
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, "table.csv")).open("w", 1 << 16, "utf-8", "replace", "") as out:
            writer, width, size = csv.writer(out, lineterminator="\n"), 0, 0
            for row in rows:
                width = max(width, len(row))
                size += writer.writerow([*map(_cell, row), *[""] * (width - len(row))])
                file.require_size(size)
        yield Table.sniff(replace(file, copy=copy, encoding=None), delimiter=",")


def _cell(value: Any) -> Any:
    if type(value) is int or value is None:
        return value
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return " ".join(str(value).splitlines())


def record_rows(path: Path, records: Iterable[Any]) -> Iterator[Sequence[Any]]:
    """A header of the keys, and a row for each record."""
    rest = iter(records)
    first = list(islice(rest, _RECORDS_FOR_THE_HEADER))
    header = dict.fromkeys(key for each in first if isinstance(each, Mapping) for key in each)
    yield list(header)
    for number, record in enumerate(chain(first, rest), 1):
        if not isinstance(record, Mapping):
            raise InputError(f"{path}: record {number:,} is laid out unlike the first; mend it")
        if new := record.keys() - header.keys():
            raise InputError(
                f"{path}: record {number:,} has {some_of(new)}, unlike the first ones; mend it"
            )
        yield [record.get(key) for key in header]


def json_or_lines(file: InputFile) -> Any:
    """One JSON value, or a list of the records on its lines."""
    first, second, *_ = *filter(str.strip, file.opening.splitlines()), "", ""
    if first.rstrip().endswith("}") and first[:1] == second[:1] == "{":
        file.require_memory()
        return [parse_json(line, file.path, number) for number, line in file.lines()]
    return parse_json(file.read_text(), file.path)
