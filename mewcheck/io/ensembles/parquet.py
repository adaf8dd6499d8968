"""Parquet. A flat table is read as the same table in CSV would be, and one of lists as JSON."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mewcheck.io.ensembles.json_layouts import Entry, read_entries
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.ensembles.tables import read_table
from mewcheck.io.text.files import blaming, open_bytes
from mewcheck.io.text.foreign import not_read
from mewcheck.io.text.tables import Table
from mewcheck.runtime.limits import current_limits, over_limit

_BATCH_CELLS = 1_000_000


def read_parquet(reading: Reading) -> Iterator[Block]:
    import pyarrow
    from pyarrow import csv, parquet

    with tempfile.TemporaryDirectory() as folder, blaming(reading.path, "Parquet"):
        plain, text = Path(folder) / "plans.parquet", Path(folder) / "plans.csv"
        with open_bytes(reading.path, "ensemble_bytes") as source, plain.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        with parquet.ParquetFile(plain) as file:
            schema = file.schema_arrow
            if b"geo" in (schema.metadata or {}):
                raise not_read(
                    reading.path, "a GeoParquet map", "save its table without the shapes"
                )
            if any(pyarrow.types.is_nested(kind) for kind in schema.types):
                yield from read_entries(reading, _entries(file, reading.block_rows))
                return
            # pandas puts its index last, and R and CSV have it first.
            names = sorted(schema.names, key=lambda name: not name.startswith("__index_level_"))
            with text.open("wb") as out:
                for batch in file.iter_batches(max(1, _BATCH_CELLS // len(names))):
                    options = csv.WriteOptions(include_header=not out.tell())
                    csv.write_csv(batch.select(names), out, options)
                    if out.tell() > current_limits().ensemble_bytes:
                        raise over_limit("ensemble_bytes", f"{reading.path} decompresses to a size")
        if text.stat().st_size:
            yield from read_table(reading, Table(text, "ensemble_bytes", ",", 1), headed=True)


def _entries(file: Any, rows: int) -> Iterator[Entry]:
    found = (row for batch in file.iter_batches(rows) for row in batch.to_pylist())
    return ((f"row {number}", row) for number, row in enumerate(found, 1))
