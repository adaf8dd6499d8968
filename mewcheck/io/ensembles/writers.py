"""Save plans as CSV, JSON Lines or BEN. Districts are labelled from 1."""

from __future__ import annotations

import bz2
import csv
import gzip
import io
import json
import lzma
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.atomic import replacing, require_writable
from mewcheck.io.ensembles.entries import FORMAT
from mewcheck.io.text.files import inner_suffix
from mewcheck.io.text.tables import as_cell

_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    # No name and no time in the header, so that the same chain gives the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
}


def require_destination(path: Path, inputs: Iterable[str] = ()) -> None:
    require_writable(path, inputs)
    text = inner_suffix(path) in (".csv", ".jsonl") and path.suffix.lower() != ".zip"
    if not text and path.suffix.lower() != ".ben":
        raise InputError(
            f"cannot tell a format from the name {path.name!r}; end it in .csv or .jsonl "
            "(then .gz, .bz2 or .xz if you like) or in .ben"
        )


def write_plans(path: Path, ids: Sequence[Hashable], blocks: Iterable[NDArray[np.integer]]) -> None:
    require_destination(path)
    plans = (plan for block in blocks for plan in (block.astype(np.int32) + 1).tolist())
    with replacing(path) as unfinished, ExitStack() as stack:
        if path.suffix.lower() == ".ben":
            _write_ben(unfinished, plans)
            return
        file = stack.enter_context(unfinished.open("wb"))
        if compress := _COMPRESSORS.get(path.suffix.lower()):
            file = stack.enter_context(compress(file))
        text = stack.enter_context(io.TextIOWrapper(file, "utf-8", "backslashreplace", newline=""))
        if inner_suffix(path) == ".csv":
            if not all(str(node).isascii() for node in ids):
                text.write("\ufeff")  # or a spreadsheet takes the names for Windows-1252
            csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(map(as_cell, ids))
            csv.writer(text, lineterminator="\n").writerows(plans)
            return
        opening = f', "format": {FORMAT}, "nodes": {json.dumps(list(ids), default=str)}'
        for number, plan in enumerate(plans, 1):
            text.write(f'{{"assignment": {plan}, "sample": {number}{opening}}}\n')
            opening = ""


def _write_ben(path: Path, plans: Iterable[list[int]]) -> None:
    from binary_ensemble import BenEncoder

    # The default variant needs each step to change just two districts, and a thinned chain may not.
    with BenEncoder(path, overwrite=True, variant="mkv_chain") as encoder:
        for plan in plans:
            encoder.write(plan)
