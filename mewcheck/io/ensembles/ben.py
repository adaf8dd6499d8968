"""BEN, XBEN and BENDL, through `binary-ensemble`."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any

from mewcheck.io.ensembles.bundles import bundle_order, unsorted
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.text.files import XZ, InputFile, blaming, truncated

_USED_ASSETS = ("graph", "node_permutation_map")


def is_ben(file: InputFile) -> bool:
    return file.start.startswith(b"BENDL") or b"BEN FILE" in file.start[:24]


def read_ben(reading: Reading) -> Iterator[Block]:
    from binary_ensemble import BenDecoder, BendlDecoder

    path, bundle = reading.path, reading.file.start.startswith(b"BENDL")
    with ExitStack() as stack, blaming(reading.path, "BEN"):
        with path.open("rb") as file:
            start = file.read(32)
        xben = start.startswith(XZ) and not path.name.lower().endswith((".ben.xz", ".bendl.xz"))
        if not xben and b"BEN" not in start[:24].partition(b"\x1f\x8b")[0]:
            path = stack.enter_context(reading.file.decompressed())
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
                reading.file.require_size(size := size + len(batch) * reading.nodes)
                yield Block(reading.as_labels([("a plan", plan) for plan in batch]))

        if bundle:
            reading.not_read(n for n in decoder.asset_names() if not n.startswith(_USED_ASSETS))
        order = bundle_order(reading, decoder) if bundle else None
        if order is not None:
            ordered = (Block(block.labels[:, order]) for block in blocks())
            yield from in_graph_order(reading, ordered, settled=True)
        else:
            columns = unsorted(decoder) if bundle else slice(None)
            yield from in_graph_order(reading, (Block(b.labels[:, columns]) for b in blocks()))
