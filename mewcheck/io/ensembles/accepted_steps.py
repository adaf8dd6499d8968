"""frcw's `assignments`: a line for each accepted step."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.text.files import InputFile, parse_json, truncated

_STEP_AND_PLAN = re.compile(r'\s*(\d{1,18})\s*,\s*"?(\[.*\])"?\s*')


def has_accepted_steps(file: InputFile) -> bool:
    return bool(_STEP_AND_PLAN.fullmatch(file.opening.partition("\n")[0].rstrip('"] ') + "]"))


def read_accepted_steps(reading: Reading) -> Iterator[Block]:
    """A plan lasts until the next accepted step. How long the last one lasted is not recorded."""
    path = reading.path

    def entries() -> Iterator[tuple[int, int, Any]]:
        for number, line in reading.file.lines():
            if not (match := _STEP_AND_PLAN.fullmatch(line)):
                raise truncated(path, f"line {number} is not `step,[labels]`")
            yield number, int(match[1]), parse_json(match[2], path, number)

    def weighted() -> Iterator[tuple[Any, str, int]]:
        for entry, following in pairwise(chain(entries(), [None])):
            assert entry is not None
            number, step, plan = entry
            if following and following[1] < step:
                raise InputError(
                    f"{path}: the steps go back at line {following[0]}; give one chain a file"
                )
            yield plan, f"line {number}", following[1] - step if following else 1

    def blocks() -> Iterator[Block]:
        rows = weighted()
        while batch := list(islice(rows, reading.block_rows)):
            yield reading.as_block(*map(list, zip(*batch, strict=True)))

    return in_graph_order(reading, blocks(), None)
