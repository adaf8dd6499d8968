"""Ensembles with a plan on each line: frcw's two formats, and plain JSON Lines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.files import numbered_lines, parse_json, truncated
from mewcheck.io.node_order import in_graph_order
from mewcheck.io.reading import Block, Reading

FORMAT = 1
"""Of the JSON Lines that mewcheck writes, whose first line also has `format` and `nodes`."""
STEP_AND_PLAN = re.compile(r'\s*(\d{1,18})\s*,\s*"?(\[.*\])"?\s*')


def read_json_lines(reading: Reading) -> Iterator[Block]:
    path = reading.path
    entries = ((n, parse_json(line, path, n)) for n, line in numbered_lines(path, "ensemble_bytes"))
    first = next(entries)
    settings = first[1] if isinstance(first[1], dict) else {}
    if str(settings.get("format", FORMAT)) != str(FORMAT):
        raise InputError(
            f"{path} has format={settings['format']!r}, not {FORMAT}; upgrade mewcheck"
        )
    if "meta" not in settings or "assignment" in settings:
        entries = chain([first], entries)  # type: ignore[assignment]
    names = settings.get("nodes") if isinstance(settings.get("nodes"), list) else None
    if isinstance(settings.get("assignment"), dict):
        names = list(settings["assignment"])

    def labels(number: int, entry: Any) -> list[Any]:
        plan = entry.get("assignment") if isinstance(entry, dict) else entry
        if isinstance(plan, dict) and names and len(plan) == len(names):
            return [plan.get(str(name)) for name in names]
        if not isinstance(plan, list):
            raise InputError(f"{path}: line {number} has no list `assignment`; check the format")
        return plan

    def blocks() -> Iterator[Block]:
        while batch := list(islice(entries, reading.block_rows)):
            yield reading.as_block(
                [labels(*entry) for entry in batch], [f"line {n}" for n, _ in batch]
            )

    return in_graph_order(reading, blocks(), names)


def read_accepted_steps(reading: Reading) -> Iterator[Block]:
    """A plan lasts until the next accepted step. How long the last one lasted is not recorded."""
    path = reading.path

    def entries() -> Iterator[tuple[int, int, Any]]:
        for number, line in numbered_lines(path, "ensemble_bytes"):
            if not (match := STEP_AND_PLAN.fullmatch(line)):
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
