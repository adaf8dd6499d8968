"""Plans in JSON, a plan on each line or all in one document, as lists or by the nodes' names."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import PlanFields, Role, role_of, roles_among
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.graphs.node_names import in_numeric_order
from mewcheck.io.text.files import parse_json

FORMAT = 1
"""Of the JSON Lines that mewcheck writes, whose first line also has `format` and `nodes`."""

_PLAN_KEYS = ("assignment", "plan", "districting", "partition", "labels", "districts")
_ENSEMBLE_KEYS = ("plans", "assignments", "samples", "ensemble", "chain")

Entry = tuple[str, Any]
"""Where it stands in the file, and its content."""


def read_json(reading: Reading) -> Iterator[Block]:
    return read_entries(reading, _entries(reading))


def _entries(reading: Reading) -> Iterator[Entry]:
    path = reading.path
    lines = reading.file.lines()
    head = list(islice(lines, 2))
    first = head[0][1].strip()
    closed = first.count("{") == first.count("}") and first.count("[") == first.count("]")
    if len(head) == 2 and (closed or first[0] == head[1][1][0] == "{"):
        return ((f"line {n}", parse_json(line, path, n)) for n, line in chain(head, lines))
    plans = _in_document(reading, parse_json(reading.file.read_text(), path))
    return ((f"plan {number}", plan) for number, plan in enumerate(plans, 1))


def _in_document(reading: Reading, content: Any) -> list[Any]:
    if isinstance(content, list):
        return content if all(isinstance(each, list | dict) for each in content) else [content]
    if "features" in content or {"adjacency", "links", "edges"} & content.keys():
        raise InputError(f"{reading.path} is a graph or a map, not plans; give it as --graph")
    if key := next((k for k in _ENSEMBLE_KEYS if isinstance(content.get(k), list | dict)), None):
        plans = _in_document(reading, content[key])
        beside = {k: v for k, v in content.items() if isinstance(v, list) and k != key}
        fields = {k: beside[k] for k in roles_among(reading, beside).values()}
        if any(len(values) != len(plans) for values in fields.values()):
            raise InputError(f"{reading.path}: {some_of(fields)} must have a value for each plan")
        shared = {"nodes": beside["nodes"]} if "nodes" in beside else {}
        return [
            (plan if _plan_key(plan) else {"plan": plan})
            | shared
            | {name: values[at] for name, values in fields.items()}
            for at, plan in enumerate(plans)
        ]
    values = list(content.values())
    if _plan_key(content) or not all(isinstance(each, list | dict) for each in values):
        return [content]
    if _from_districts(reading, content) is not content:
        return [content]
    # pandas writes a table by its columns, which may be the nodes or the plans.
    by_node = reading.spellings.among(list(content)) is not None
    by_plan = all(len(each) == reading.nodes for each in values)
    shape = f"{len(values):,} entries, not all of one plan's length"
    if reading.orientation(by_plan, by_node, shape) == "rows":
        return values
    columns = [each if isinstance(each, dict) else dict(enumerate(each)) for each in values]
    steps = dict.fromkeys(chain.from_iterable(columns))
    return [{node: c.get(step) for node, c in zip(content, columns, strict=True)} for step in steps]


def _plan_key(entry: Any) -> str | None:
    keys = _PLAN_KEYS if isinstance(entry, dict) else ()
    return next((key for key in keys if isinstance(entry.get(key), list | dict)), None)


def _from_districts(reading: Reading, plan: Any) -> Any:
    """A plan given as the nodes of each district, by node; any other as it is."""
    parts = list(plan.values()) if isinstance(plan, dict) else plan
    if not (parts and all(isinstance(part, list) for part in parts)) or len(parts) >= reading.nodes:
        return plan
    labels = {str(node): label for label, part in enumerate(parts) for node in part}
    return labels if len(labels) == sum(map(len, parts)) == reading.nodes else plan


def read_entries(reading: Reading, entries: Iterator[Entry]) -> Iterator[Block]:
    entries = (entry for entry in entries if not _is_metadata(entry[1]))
    if not (first := next(entries, None)):
        return iter(())
    layout = _Layout(reading, *first)

    def blocks() -> Iterator[Block]:
        fields, rest = PlanFields(reading), chain([first], entries)
        while batch := list(islice(rest, max(1, reading.block_rows // 4))):
            plans = [layout.labels(*entry) for entry in batch]
            labels = reading.as_block([*plans], [where for where, _ in batch]).labels
            values = {r: [e.get(key) for _, e in batch] for r, key in layout.roles.items()}
            yield from fields.blocks(labels, values)

    return in_graph_order(reading, blocks(), layout.names, keyed=True, unread=layout.unread)


def _is_metadata(entry: Any) -> bool:
    """frcw's first line, or that of Dave's Redistricting's tools."""
    tagged = isinstance(entry, dict) and ("meta" in entry or entry.get("_tag_") == "metadata")
    return tagged and not _plan_key(entry)


class _Layout:
    """How the first entry holds its plan. The others have to agree."""

    def __init__(self, reading: Reading, where: str, entry: Any) -> None:
        self._reading, self._key = reading, _plan_key(entry)
        self.names: list[Any] | None = None
        self.unread: list[str] = []
        self._fields = [name for name in entry if name != self._key] if self._key else []
        if self._key and str(entry.get("format", FORMAT)) != str(FORMAT):
            raise InputError(
                f"{reading.path} has format={entry['format']!r}, not {FORMAT}; upgrade mewcheck"
            )
        plan = self._plan(where, entry)
        if isinstance(plan, dict):
            self.names = self._node_keys(plan)
        elif self._key and isinstance(entry.get("nodes"), list):
            self.names = entry["nodes"]
        self._keyed = isinstance(plan, dict)
        self.roles: dict[Role, str] = roles_among(reading, self._fields)
        self._seen = set(entry) if isinstance(entry, dict) else set()

    def _node_keys(self, plan: dict[str, Any]) -> list[str]:
        reading, keys = self._reading, list(plan)
        if self._key is None:
            at = reading.spellings.among(keys)
            nodes = {keys[k] for k in at} if at else {key for key in keys if not role_of(key)}
            if len(nodes) != reading.nodes and not any(reading.spellings.nearest(keys)[1]):
                raise reading.no_plans(f"the fields {some_of(keys)}")
            self._fields = [key for key in keys if key not in nodes]
            self.unread = [key for key in self._fields if not role_of(key)]
            reading.spellings.refuse_further_nodes(reading.path, list(nodes), self.unread)
            keys = [key for key in keys if key in nodes]
        return in_numeric_order(keys)

    def _plan(self, where: str, entry: Any) -> Any:
        plan = entry.get(self._key) if self._key and isinstance(entry, dict) else entry
        if not isinstance(plan, list | dict) or (self._key and plan is entry):
            raise InputError(f"{self._reading.path}: {where} has no plan; check the format")
        return _from_districts(self._reading, plan) if len(plan) < self._reading.nodes else plan

    def labels(self, where: str, entry: Any) -> list[Any]:
        reading, plan = self._reading, self._plan(where, entry)
        if isinstance(plan, dict) != self._keyed:
            raise InputError(f"{reading.path}: {where} is laid out unlike the first plan; split it")
        if isinstance(entry, dict) and not entry.keys() <= self._seen:
            late = roles_among(reading, entry.keys() - self._seen).keys() - {"step"}
            if late or not self._key:
                new = some_of(entry.keys() - self._seen)
                raise InputError(
                    f"{reading.path}: {where} has {new}, unlike the first plan; mend it"
                )
            self._seen |= entry.keys()
        if not self._keyed:
            if self.names and entry.get("nodes", self.names) != self.names:
                raise InputError(
                    f"{reading.path}: {where} lists other `nodes`; split the file there"
                )
            return plan
        names = self.names or []
        if len(names) != reading.nodes or (self._key and len(plan) != len(names)):
            raise reading.spellings.mismatch(reading.path, list(plan) if self._key else names)
        try:
            labels = [plan[name] for name in names]
        except KeyError as error:
            raise InputError(
                f"{reading.path}: {where} leaves out the node {error}; add it"
            ) from None
        # Districtr keeps a list for each unit, since its communities may overlap.
        return [each[0] if type(each) is list and len(each) == 1 else each for each in labels]
