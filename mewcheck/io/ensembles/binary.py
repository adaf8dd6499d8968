"""NumPy arrays, and the BEN family through `binary-ensemble`."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.ensembles.bundles import bundle_order, unsorted
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.text.files import blaming, open_bytes, truncated
from mewcheck.runtime.limits import current_limits, over_limit


def read_array(reading: Reading) -> Iterator[Block]:
    path, nodes = reading.path, reading.nodes
    with open_bytes(path, "ensemble_bytes") as source:
        with blaming(path, "a NumPy array"):
            old = np.lib.format.read_magic(source) == (1, 0)
            header = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape, by_column, kind = header(source)
        if len(shape) != 2 or kind.kind not in "iufb" or min(shape) < 1:
            raise InputError(f"{path} holds {kind} of shape {shape}; save a 2-D array of integers")
        plans_in = reading.orientation(shape[1] == nodes, shape[0] == nodes, f"shape {shape}")
        lines, length = shape[::-1] if by_column else shape
        if length * kind.itemsize > current_limits().line_bytes:
            raise over_limit("line_bytes", f"{path} has lines of {length * kind.itemsize:,} bytes")

        def take(count: int) -> NDArray[np.int64]:
            raw = source.read(count * length * kind.itemsize)
            if len(raw) < count * length * kind.itemsize:
                raise truncated(path, f"it ends before its shape {shape} is filled")
            return reading.whole_labels(np.frombuffer(raw, kind).reshape(count, length))

        if (plans_in == "rows") == by_column:
            blocks = reading.transposed(take(1)[0] for _ in range(lines))
        else:
            size = reading.block_rows
            blocks = (Block(take(min(size, lines - start))) for start in range(0, lines, size))
        yield from in_graph_order(reading, blocks, None)


def read_ben(reading: Reading, *, bundle: bool) -> Iterator[Block]:
    from binary_ensemble import BenDecoder, BendlDecoder

    path = reading.path
    with ExitStack() as stack, blaming(reading.path, "BEN"):
        with path.open("rb") as file:
            start = file.read(32)
        xben = start.startswith(b"\xfd7zXZ") and not path.name.lower().endswith(
            (".ben.xz", ".bendl.xz")
        )
        if not xben and b"BEN" not in start[:24].partition(b"\x1f\x8b")[0]:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "plain"
            with open_bytes(reading.path, "ensemble_bytes") as source, path.open("wb") as plain:
                shutil.copyfileobj(source, plain)
        with warnings.catch_warnings(action="ignore"):  # that XBEN is slow to start
            decoder: Any = (
                BendlDecoder(path) if bundle else BenDecoder(path, "xben" if xben else "ben")
            )
        if bundle and not decoder.is_complete():
            raise truncated(reading.path, "the bundle was never finished")
        plans = (plan for plan in decoder)  # the decoder itself starts over at each `iter`

        def blocks() -> Iterator[Block]:
            size = 0
            while batch := list(islice(plans, reading.block_rows if size else 1)):
                if (size := size + len(batch) * reading.nodes) > current_limits().ensemble_bytes:
                    raise over_limit("ensemble_bytes", f"{reading.path} decompresses to a size")
                yield reading.as_block(batch, ["a plan"] * len(batch))

        order = bundle_order(reading, decoder) if bundle else None
        if order is not None:
            yield from (Block(block.labels[:, order]) for block in blocks())
        else:
            columns = unsorted(decoder) if bundle else slice(None)
            yield from in_graph_order(reading, (Block(b.labels[:, columns]) for b in blocks()))
