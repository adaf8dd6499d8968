"""Atlas files of version 1 and 2, as CycleWalk and Forest ReCom write them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, islice, product
from pathlib import Path
from typing import Any, NamedTuple

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.claims import Claim, finite, recorded_bounds, recorded_districts
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import JOIN, Batch, fields_of, with_fields
from mewcheck.io.ensembles.reading import Block, Reading, batched
from mewcheck.io.ensembles.roles import Role
from mewcheck.io.ensembles.weights import as_weight
from mewcheck.io.graphs.assembly import all_columns, column_named, id_text
from mewcheck.io.text.files import InputFile, parse_json, truncated
from mewcheck.io.text.foreign import not_read

# A wrong choice of columns fails on the first map or two; the cap keeps a wide table quick.
_MOST_GUESSES, _MAPS_TO_GUESS_FROM = 200, 20
# What the writers of CycleWalk and Forest ReCom record of the target, and of the run.
_TARGET = ("districts", "energies", "energy weights", "population bounds", "constraints", "gamma")
_RUN = ("weightType", "chain.run", "levels in graph")
_HARMLESS = (
    *("description", "date", "atlasParamType", "mapParamType", "formatVersion", "package.version"),
    *("graph edges by level", "graph nodes by level", "script", "script_name"),
)

Key = tuple[str, ...]
Districting = list[tuple[Key, Any]]


class _Map(NamedTuple):
    where: str
    districting: Districting
    about: dict[str, Any]


def is_atlas(file: InputFile) -> bool:
    first, second, *_ = f"{file.opening}\n".split("\n")
    return "This is an Atlas" in first[:40] or (first[:1] == '"' and second[:1] == "{")


def atlas_claim(file: InputFile) -> Claim:
    return _claim(file.path, _header(file.path, _entries(file)))


def read_atlas(reading: Reading) -> Iterator[Block]:
    entries = _entries(reading.file)
    header = _header(reading.path, entries)
    reading.claims(_claim(reading.path, header))
    maps = _maps(reading, entries, header)
    if not (first := list(islice(maps, _MAPS_TO_GUESS_FROM))):
        return iter(())
    levels = _levels(reading, header.get("levels in graph"), [each.districting for each in first])
    under, role = _nodes_under(reading, levels), _weight_role(reading, header, first)
    if isinstance(data := first[0].about.get("data"), dict) and "energy weights" in data:
        beyond = (*reading.claim.beyond, "a measure for each map, as in parallel tempering")
        reading.claim = reading.claim._replace(beyond=beyond)

    def batches() -> Iterator[Batch]:
        for batch in batched(chain(first, maps), reading.block_rows // 10):
            about = [each.about for each in batch]
            yield batch, fields_of(about, dict.fromkeys(chain.from_iterable(about)))

    def parse(batch: list[_Map]) -> Any:
        plans = [(m.where, _assigned(reading, under, m.districting, m.where)) for m in batch]
        return reading.as_labels(plans)

    blocks = with_fields(reading, batches(), parse, {"weight": role})
    return in_graph_order(reading, blocks, settled=True)


def _entries(file: InputFile) -> Iterator[tuple[int, Any]]:
    """The lines after the banner."""
    return ((n, parse_json(line, file.path, n)) for n, line in islice(file.lines(), 1, None))


def _header(path: Path, entries: Iterator[tuple[int, Any]]) -> dict[str, Any]:
    """The two lines after a banner, as one."""
    header: dict[str, Any] = {}
    for _, entry in islice(entries, 2):
        header = (entry if isinstance(entry, dict) else {}) | header
    if str(version := header.get("formatVersion", 1)) not in ("1", "2"):
        raise not_read(path, f"an Atlas of version {version}", "convert it to version 2")
    return header


def _claim(path: Path, header: dict[str, Any]) -> Claim:
    """CycleWalk weighs a plan by ∏t · exp(−Σ weight · energy)."""
    names, weights, constraints = (
        value if isinstance(value := header.get(key) or [], list) else [value]
        for key in ("energies", "energy weights", "constraints")
    )
    energies = dict(zip(map(str, names), map(finite, weights), strict=False))
    if len(weights) != len(names) or len(energies) < len(names):
        energies = dict.fromkeys(map(str, names))
    forests, shapes = (
        energies.pop(name) if energies.get(name) else 0
        for name in ("get_log_spanning_forests", "get_isoperimetric_score")
    )
    beyond = [f"the energy {name}" for name, weight in energies.items() if weight != 0]
    beyond += [f"the constraint {c}" for c in constraints if not str(c).startswith("Population")]
    power = 1 - forests if "energies" in header else None
    gamma = finite(header.get("gamma"))
    if gamma is not None and "CycleWalk" not in str(header.get("package.version")):
        # The header does not say what weight its linking edges have.
        power = 1 - gamma
        beyond.append(f"Forest ReCom's measure at gamma {gamma:g}")
    if isinstance(levels := header.get("levels in graph"), list) and len(levels) > 1:
        beyond.append(f"trees that respect its level {levels[0]}")
    bounds = recorded_bounds(path, "population bounds", header.get("population bounds"))
    districts = recorded_districts(header.get("districts"))
    # Rounding takes off what subtraction in binary adds: 1 − 0.7 is to be 0.3.
    return Claim(districts, bounds, power and round(power, 12), -shapes, tuple(beyond))


def _maps(
    reading: Reading, entries: Iterator[tuple[int, Any]], header: dict[str, Any]
) -> Iterator[_Map]:
    @cache
    def key_in(text: str) -> Key:
        return tuple(map(id_text, [*parse_json(text, reading.path, number)]))

    known, join = {*_TARGET, *_RUN, *_HARMLESS}, 0
    reading.not_read(name for name in header if name not in known)
    for number, entry in entries:
        if isinstance(entry, str):  # a writer that appends begins with its header again
            appended = _header(reading.path, entries)
            reading.not_read(name for name in appended if name not in known)
            join += 1
            for name in (*_TARGET, *_RUN):
                if appended.get(name) != header.get(name):
                    raise InputError(
                        f"{reading.path}: the Atlas appended at line {number} has other {name!r}; "
                        "split the file there"
                    )
            continue
        try:
            if "assignment" in entry:
                districting = list(_leaves(entry.pop("assignment"), ()))
            else:
                parts = entry.pop("districting")
                parts = [parts] if isinstance(parts, dict) else parts
                districting = [(key_in(text), part[text]) for part in parts for text in part]
        except (KeyError, TypeError, AttributeError):
            raise truncated(reading.path, f"line {number} is not an Atlas map") from None
        if not districting:
            raise reading.no_plans(f"a map without districts on line {number}")
        yield _Map(f"line {number}", districting, {"weight": 1, **entry, JOIN: join})


def _leaves(tree: dict[str, Any], above: Key) -> Iterator[tuple[Key, Any]]:
    for name, below in tree.items():
        if isinstance(below, dict):
            yield from _leaves(below, (*above, id_text(name)))
        else:
            yield (*above, id_text(name)), below


def _weight_role(reading: Reading, header: dict[str, Any], first: list[_Map]) -> Role:
    """CycleWalk's annealed samplers put a logarithm in `weight`. Older ones do not say so."""
    run, name = str(header.get("chain.run", "")).lower(), str(first[0].about.get("name"))
    weights = [as_weight(each.about["weight"]) for each in first]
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
    if len(next(reversed(under))) > 1:  # with several levels, the finer key prevails
        districting = sorted(districting, key=lambda pair: len(pair[0]))
    for key, label in districting:
        if key not in under:
            raise InputError(
                f"{reading.path}: {where} has the key {list(key)}, which matches no node; "
                "check the graph, or name the keys' columns with --levels"
            )
        for node in under[key]:
            labels[node] = label
    if None in labels:
        missing = [reading.ids[node] for node, label in enumerate(labels) if label is None]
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
