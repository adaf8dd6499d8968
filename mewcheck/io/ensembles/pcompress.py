"""pcompress: for each step, the nodes that change district, as big-endian 16-bit numbers.

FFFE and one byte move on by that many districts, and FFFF ends the step. The first lists all nodes.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.reading import Block, Reading, batched
from mewcheck.io.text.files import CHUNK, InputFile, truncated

_NODES_AND_MARK = re.compile(rb"((?:[^\xff].|\xff[^\xfe\xff])*+)\xff(?:\xff|\xfe(.))", re.DOTALL)
_LONGEST_LIST = 2 * 2**16 + 3  # bytes: every node that 16 bits can number, and a mark


def is_pcompress(file: InputFile) -> bool:
    """It has no mark of its own, but no other format begins with distinct, ascending numbers."""
    if b"\0" not in file.start:
        return False
    if file.suffix in (".chain", ".pcompress"):
        return True
    lists, at = [], 0
    while match := _NODES_AND_MARK.match(file.start + b"\xff\xff", at):
        lists.append(np.frombuffer(match[1], ">u2").tolist())
        if match[2] is None:
            break
        at = match.end()
    nodes = [node for each in lists for node in each]
    return len(set(nodes)) == len(nodes) > 2 and all(each == sorted(each) for each in lists)


def read_pcompress(reading: Reading) -> Iterator[Block]:
    def blocks() -> Iterator[Block]:
        size = 0
        for plans in batched(_plans(reading), reading.block_rows // 10):
            reading.file.require_size(size := size + len(plans) * reading.nodes)
            yield Block(np.array(plans))

    return in_graph_order(reading, blocks())


def _plans(reading: Reading) -> Iterator[NDArray[np.int64]]:
    labels, district, first, pending = np.full(reading.nodes, -1), 0, True, False
    for nodes, onward in _lists(reading.file):
        if len(nodes) and nodes.max() >= reading.nodes:
            raise reading.wrong_size(f"it numbers a node {nodes.max():,}, from 0")
        labels[nodes] = district
        if pending := onward is not None:
            district += onward or 0
            continue
        if first and labels.min() < 0:
            raise reading.wrong_size(f"its first plan has {(labels >= 0).sum():,} labels")
        district, first = 0, False
        yield labels.copy()
    if pending:
        raise truncated(reading.path, "it ends inside a step")


def _lists(file: InputFile) -> Iterator[tuple[NDArray, int | None]]:
    """Nodes, and how many districts further the next ones are; None at the end of a step."""
    rest = b""
    with file.open_bytes() as source:
        while len(rest) < _LONGEST_LIST and (chunk := source.read(CHUNK)):
            content, at = rest + chunk, 0
            while match := _NODES_AND_MARK.match(content, at):
                yield np.frombuffer(match[1], ">u2"), match[2][0] if match[2] else None
                at = match.end()
            rest = content[at:]
    if rest:
        raise truncated(file.path, "it ends inside a step")
