"""NumPy's .npy, streamed, and never through pickle."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.text.files import InputFile, blaming, truncated
from mewcheck.runtime.limits import current_limits, over_limit


def is_array(file: InputFile) -> bool:
    return file.start.startswith(np.lib.format.MAGIC_PREFIX)


def read_array(reading: Reading) -> Iterator[Block]:
    path, nodes = reading.path, reading.nodes
    with reading.file.open_bytes() as source:
        with blaming(path, "a NumPy array"):
            old = np.lib.format.read_magic(source) == (1, 0)
            header = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape, by_column, kind = header(source)
        if len(shape) not in (2, 3) or kind.kind not in "iufb" or min(shape) < 1:
            raise InputError(f"{path} holds {kind} of shape {shape}; save a 2-D array of integers")
        runs = 1
        if len(shape) == 3:
            if by_column or shape[2] != nodes:
                raise reading.wrong_size(
                    f"it has shape {shape}, for runs, plans and nodes in C order"
                )
            runs, shape, plans_in = shape[0], shape[1:], "rows"
        else:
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
            blocks = (
                Block(take(min(size, lines - start)), run=run)
                for run in range(runs)
                for start in range(0, lines, size)
            )
        yield from in_graph_order(reading, blocks, None)
