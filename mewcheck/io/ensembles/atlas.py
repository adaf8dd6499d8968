"""Atlas files of version 1 and 2, as CycleWalk and Forest ReCom write them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import Any, NamedTuple

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.plan_fields import PlanFields, Role, as_weight
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.graphs.assembly import all_columns, column_named, id_text
from mewcheck.io.text.files import InputFile, parse_json, truncated
from mewcheck.io.text.foreign import not_read

# A wrong choice of columns fails on the first map or two; the cap keeps a wide table quick.
_MOST_GUESSES, _MAPS_TO_GUESS_FROM = 200, 20
# What CycleWalk's writer records of its target.
_TARGET = ("districts", "energies", "energy weights", "population bounds", "constraints")

Key = tuple[str, ...]
Districting = list[tuple[Key, Any]]


class _Map(NamedTuple):
    where: str
    districting: Districting
    name: Any
    weight: Any


def is_atlas(file: InputFile) -> bool:
    first, second, *_ = f"{file.opening}\n".split("\n")
    return "This is an Atlas" in first[:40] or ('"atlasParamType"' in second and first[:1] == '"')


def read_atlas(reading: Reading) -> Iterator[Block]:
    path = reading.path
    entries = ((n, parse_json(line, path, n)) for n, line in reading.file.lines())
    next(entries)
    header = _header(reading, entries)
    reading.require_districts(header.get("districts"))
    reading.recorded.update({name: header[name] for name in _TARGET if name in header})
    maps = _maps(reading, entries, header)
    if not (first := list(islice(maps, _MAPS_TO_GUESS_FROM))):
        return
    levels = _levels(reading, header.get("levels in graph"), [each.districting for each in first])
    under, role = _nodes_under(reading, levels), _weight_role(reading, header, first)
    rows, fields = chain(first, maps), PlanFields(reading)
    while batch := list(islice(rows, max(1, reading.block_rows // 10))):
        plans = [_assigned(reading, under, each.districting, each.where) for each in batch]
        labels = reading.as_block([*plans], [each.where for each in batch]).labels
        names, weights = [each.name for each in batch], [each.weight for each in batch]
        yield from fields.blocks(labels, {"step": names, role: weights})


def _header(reading: Reading, entries: Iterator[tuple[int, Any]]) -> dict[str, Any]:
    """The two lines after the banner, as one."""
    header: dict[str, Any] = {}
    for _, entry in islice(entries, 2):
        header = (entry if isinstance(entry, dict) else {}) | header
    if str(version := header.get("formatVersion", 1)) not in ("1", "2"):
        raise not_read(reading.path, f"an Atlas of version {version}", "convert it to version 2")
    return header


def _maps(
    reading: Reading, entries: Iterator[tuple[int, Any]], header: dict[str, Any]
) -> Iterator[_Map]:
    keys: dict[str, Key] = {}
    for number, entry in entries:
        if isinstance(entry, str):  # a writer that appends begins with its header again
            appended = _header(reading, entries)
            for name in (*_TARGET, "weightType", "chain.run", "levels in graph"):
                if appended.get(name) != header.get(name):
                    raise InputError(
                        f"{reading.path}: the Atlas appended at line {number} has other {name!r}; "
                        "split the file there"
                    )
            continue
        try:
            if "assignment" in entry:
                districting = list(_leaves(entry["assignment"], ()))
            else:
                parts = entry["districting"]
                pairs = [
                    p for d in ([parts] if isinstance(parts, dict) else parts) for p in d.items()
                ]
                for text, _ in pairs:
                    if text not in keys:
                        keys[text] = tuple(map(id_text, [*parse_json(text, reading.path, number)]))
                districting = [(keys[text], label) for text, label in pairs]
        except (KeyError, TypeError, AttributeError):
            raise truncated(reading.path, f"line {number} is not an Atlas map") from None
        if not districting:
            raise reading.no_plans(f"a map without districts on line {number}")
        yield _Map(f"line {number}", districting, entry.get("name"), entry.get("weight", 1))


def _leaves(tree: dict[str, Any], above: Key) -> Iterator[tuple[Key, Any]]:
    for name, below in tree.items():
        if isinstance(below, dict):
            yield from _leaves(below, (*above, id_text(name)))
        else:
            yield (*above, id_text(name)), below


def _weight_role(reading: Reading, header: dict[str, Any], first: list[_Map]) -> Role:
    """CycleWalk's annealed samplers put a logarithm in `weight`. Older ones do not say so."""
    run, name = str(header.get("chain.run", "")).lower(), str(first[0].name)
    weights = [as_weight(each.weight) for each in first]
    real = str(header.get("weightType")).startswith("Float")
    if "sequential monte carlo" in run or (real and name.startswith("particle")):
        reading.algorithm = "smc"
        return "log weight"
    unmarked = real and not run and "CycleWalk" in str(header.get("package.version"))
    logs = min(weights) < 0 or not any(weights) or (unmarked and set(weights) != {1})
    if "annealed" in run or logs:
        return "log weight"
    return "count" if not real and all(weight.is_integer() for weight in weights) else "weight"


def _values(reading: Reading, column: str) -> list[str]:
    if column == "id" and column not in all_columns(reading.graph):
        return reading.spellings.ids
    name = column_named(column, all_columns(reading.graph), "the graph")
    return reading.spellings.columns[name]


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
