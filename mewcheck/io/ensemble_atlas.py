"""Atlas files, as CycleWalk and Forest ReCom write them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import Any

from mewcheck.errors import InputError, some_of
from mewcheck.io.assembly import all_columns, column_named, id_text
from mewcheck.io.files import numbered_lines, parse_json, truncated
from mewcheck.io.reading import Block, Reading

BANNER = "This is an Atlas"
_MOST_GUESSES, _MAPS_TO_GUESS_FROM = 200, 20

Key = tuple[str, ...]
Districting = list[tuple[Key, Any]]


def read_atlas(reading: Reading) -> Iterator[Block]:
    path = reading.path
    entries = ((n, parse_json(line, path, n)) for n, line in numbered_lines(path, "ensemble_bytes"))
    header = [entry for _, entry in islice(entries, 3)]
    keys: dict[str, Key] = {}
    maps = (_parsed(reading, number, entry, keys) for number, entry in entries)
    if not (first := list(islice(maps, _MAPS_TO_GUESS_FROM))):
        return
    declared = header[2].get("levels in graph") if isinstance(header[2], dict) else None
    under = _nodes_under(
        reading, _levels(reading, declared, [districting for districting, _, _ in first])
    )
    rows = chain(first, maps)
    while batch := list(islice(rows, max(1, reading.block_rows // 10))):
        plans = [_assigned(reading, under, districting, where) for districting, where, _ in batch]
        yield reading.as_block([*plans], [where for _, where, _ in batch], [w for *_, w in batch])


def _parsed(
    reading: Reading, number: int, entry: Any, keys: dict[str, Key]
) -> tuple[Districting, str, float]:
    try:
        parts = entry["districting"]
        pairs = [
            pair
            for part in ([parts] if isinstance(parts, dict) else parts)
            for pair in part.items()
        ]
        for text, _ in pairs:
            if text not in keys:
                keys[text] = tuple(map(id_text, [*parse_json(text, reading.path, number)]))
        top, _, bottom = str(entry.get("weight", 1)).partition("//")  # Julia's rationals
        weight = float(top) / float(bottom or 1)
    except (KeyError, TypeError, AttributeError, ValueError, ZeroDivisionError):
        raise truncated(reading.path, f"line {number} is not an Atlas map") from None
    if not 0 <= weight < math.inf:
        raise InputError(
            f"{reading.path}: line {number} has weight={weight}; it must be at least 0"
        )
    return [(keys[text], label) for text, label in pairs], f"line {number}", weight


def _values(reading: Reading, column: str) -> list[str]:
    if column == "id" and column not in all_columns(reading.graph):
        return list(map(id_text, reading.ids))
    name = column_named(column, all_columns(reading.graph), "the graph")
    return [id_text(value) for _, value in reading.graph.nodes(data=name)]


def _nodes_under(reading: Reading, levels: Sequence[str]) -> dict[Key, list[int]]:
    under = defaultdict(list)
    for node, key in enumerate(zip(*(_values(reading, level) for level in levels), strict=True)):
        for depth in range(1, len(key) + 1):
            under[key[:depth]].append(node)
    return under


def _assigned(
    reading: Reading, under: dict[Key, list[int]], districting: Districting, where: str
) -> list[Any]:
    labels: list[Any] = [None] * reading.nodes
    for key, label in sorted(districting, key=lambda pair: len(pair[0])):  # the finer key prevails
        if key not in under:
            raise InputError(
                f"{reading.path}: {where} has the key {list(key)}, which matches no node; "
                "check the "
                "graph, or name the keys' columns with --levels"
            )
        for node in under[key]:
            labels[node] = label
    if missing := [reading.ids[node] for node, label in enumerate(labels) if label is None]:
        raise reading.wrong_size(f"{where} leaves out nodes {some_of(missing)}")
    return labels


def _levels(reading: Reading, declared: Any, first: list[Districting]) -> Sequence[str]:
    """The columns that the keys are made of: as told, as declared, or the only ones that fit."""
    if reading.levels:
        return reading.levels
    if isinstance(declared, list) and declared:
        return list(map(str, declared))
    values = {
        name: _values(reading, name) for name in dict.fromkeys(["id", *all_columns(reading.graph)])
    }
    keys = {key for districting in first for key, _ in districting}
    options = [
        [
            name
            for name in values
            if {key[depth] for key in keys if len(key) > depth} <= set(values[name])
        ]
        for depth in range(max((len(key) for key in keys), default=1))
    ]
    fitting = {}
    for levels in islice(product(*options), _MOST_GUESSES):
        try:
            under = _nodes_under(reading, levels)
            for districting in first:
                _assigned(reading, under, districting, "")
        except InputError:
            continue
        fitting[repr(sorted(under.items()))] = levels
    if len(fitting) != 1:
        found = "several sets of" if fitting else "none of"
        raise InputError(
            f"{reading.path}: its keys fit {found} the graph's columns; "
            "name them, coarsest first, as in --levels county,precinct"
        )
    return next(iter(fitting.values()))
