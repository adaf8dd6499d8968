"""Parquet. A flat table is read as the same table in CSV would be, and one of lists as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mewcheck.io.ensembles.entries import Entry, read_entries
from mewcheck.io.ensembles.reading import BLOCK_CELLS, Block, Reading
from mewcheck.io.ensembles.tables import read_table
from mewcheck.io.text.files import InputFile, blaming
from mewcheck.io.text.foreign import not_read
from mewcheck.io.text.tables import Table

# What pandas, Arrow, R and Spark note of the columns' types.
_OWN_METADATA = ("pandas", "ARROW:schema", "r", "org.apache.spark.sql.parquet.row.metadata")


def is_parquet(file: InputFile) -> bool:
    return file.start.startswith(b"PAR1")


def read_parquet(reading: Reading) -> Iterator[Block]:
    import pyarrow
    from pyarrow import csv, parquet

    with reading.file.decompressed() as plain, blaming(reading.path, "Parquet"):
        text = plain.with_suffix(".csv")
        with parquet.ParquetFile(plain) as file:
            schema = file.schema_arrow
            if b"geo" in (schema.metadata or {}):
                raise not_read(
                    reading.path, "a GeoParquet map", "save its table without the shapes"
                )
            tagged = (key.decode(errors="replace") for key in schema.metadata or {})
            reading.not_read(key for key in tagged if key not in _OWN_METADATA)
            if any(pyarrow.types.is_nested(kind) for kind in schema.types):
                yield from read_entries(reading, _entries(file, reading.block_rows))
                return
            # pandas puts its index last, and R and CSV have it first.
            names = sorted(schema.names, key=lambda name: not name.startswith("__index_level_"))
            with text.open("wb") as out:
                for batch in file.iter_batches(max(1, BLOCK_CELLS // len(names))):
                    options = csv.WriteOptions(include_header=not out.tell())
                    csv.write_csv(batch.select(names), out, options)
                    reading.file.require_size(out.tell())
        if text.stat().st_size:
            yield from read_table(
                reading, Table(replace(reading.file, copy=text, encoding=None), ",", 1), headed=True
            )


def _entries(file: Any, rows: int) -> Iterator[Entry]:
    found = (row for batch in file.iter_batches(rows) for row in batch.to_pylist())
    return ((f"row {number}", row) for number, row in enumerate(found, 1))
