"""A plan to an entry: lists, or by the nodes' names, bare or with fields."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import JOIN, NAME, RUN, Batch, fields_of, with_fields
from mewcheck.io.ensembles.reading import Block, Reading, batched
from mewcheck.io.ensembles.roles import is_weight_col, role_of
from mewcheck.io.graphs.node_names import in_numeric_order

FORMAT = 1
"""Of the JSON Lines that mewcheck writes, whose first line also has `format` and `nodes`."""
PLAN_KEYS = ("assignment", "plan", "districting", "partition", "labels", "districts")

Entry = tuple[str, Any]
"""Where it stands in the file, and its content."""


def plan_key(entry: Any) -> str | None:
    if not isinstance(entry, dict):
        return None
    keys = chain(PLAN_KEYS, (key for key in entry if key.strip().lower() in PLAN_KEYS))
    return next((key for key in keys if isinstance(entry.get(key), list | dict)), None)


def from_districts(reading: Reading, plan: Any) -> Any:
    """A plan given as the nodes of each district, by node; any other as it is."""
    parts = list(plan.values()) if isinstance(plan, dict) else plan
    if not (parts and all(isinstance(part, list) for part in parts)) or len(parts) >= reading.nodes:
        return plan
    if sum(map(len, parts)) != reading.nodes:
        return plan
    labels = {str(node): label for label, part in enumerate(parts) for node in part}
    return labels if len(labels) == reading.nodes else plan


def is_metadata(entry: Any) -> bool:
    """frcw's first line, or that of Dave's Redistricting's tools."""
    tagged = isinstance(entry, dict) and ("meta" in entry or entry.get("_tag_") == "metadata")
    return tagged and not plan_key(entry)


def _without_metadata(reading: Reading, entries: Iterator[Entry]) -> Iterator[tuple[Entry, int]]:
    join = 0
    for entry in entries:
        if is_metadata(content := entry[1]):
            join += 1
            for name, value in content.items():
                inner = [f"{name}.{key}" for key in value] if isinstance(value, dict) else [name]
                reading.not_read(inner if name != "_tag_" else [])
        else:
            yield entry, join


def read_entries(reading: Reading, entries: Iterator[Entry]) -> Iterator[Block]:
    plans = _without_metadata(reading, entries)
    if not (first := next(plans, None)):
        return iter(())
    layout = _Layout(reading, *first[0])

    def batches() -> Iterator[Batch]:
        for batch in batched(chain([first], plans), reading.block_rows // 4):
            about = [entry if type(entry) is dict else {} for (_, entry), _ in batch]
            fields = fields_of(about, layout.fields(about))
            yield [entry for entry, _ in batch], {JOIN: [join for _, join in batch], **fields}

    def parse(batch: list[Entry]) -> Any:
        return reading.as_labels([(where, layout.labels(where, entry)) for where, entry in batch])

    blocks = with_fields(reading, batches(), parse)
    return in_graph_order(reading, blocks, layout.names, keyed=True, unread=layout.unread)


class _Layout:
    """How the first entry holds its plan. The others have to agree."""

    def __init__(self, reading: Reading, where: str, entry: Any) -> None:
        self._reading, self._key = reading, plan_key(entry)
        self.names: list[Any] | None = None
        self.unread: list[str] = []
        if self._key and isinstance(version := entry.get("format"), int) and version != FORMAT:
            raise InputError(
                f"{reading.path} has format={version!r}, not {FORMAT}; upgrade mewcheck"
            )
        plan = self._plan(where, entry)
        if isinstance(plan, dict):
            self.names = self._node_keys(plan)
        elif self._key and isinstance(entry.get("nodes"), list):
            self.names = entry["nodes"]
        self._keyed = isinstance(plan, dict)
        self._fielded = bool(self._key) or plan is entry
        self._used = {self._key, "format", "nodes", "_tag_"} if self._key else set(self.names or [])

    def fields(self, entries: list[dict[str, Any]]) -> list[str]:
        if not self._key:
            entries = [entry for entry in entries if len(entry) > self._reading.nodes]
        keys = dict.fromkeys(chain.from_iterable(entries)) if self._fielded else {}
        fields = [key for key in keys if key not in self._used]
        if not self._key:
            others = [key for key in fields if not self._has_role(key)]
            self._reading.spellings.refuse_further_nodes(
                self._reading.path, self.names or [], others
            )
        return fields

    def _has_role(self, key: str) -> bool:
        return bool(role_of(key)) or key in (JOIN, NAME, RUN) or is_weight_col(self._reading, key)

    def _node_keys(self, plan: dict[str, Any]) -> list[str]:
        reading, keys = self._reading, list(plan)
        if self._key is None:
            at = reading.spellings.among(keys)
            nodes = {keys[k] for k in at} if at else {k for k in keys if not self._has_role(k)}
            if len(nodes) != reading.nodes and not any(reading.spellings.nearest(keys)[1]):
                raise reading.no_plans(f"the fields {some_of(keys)}")
            self.unread = [key for key in keys if key not in nodes and not self._has_role(key)]
            keys = [key for key in keys if key in nodes]
        return in_numeric_order(keys)

    def _plan(self, where: str, entry: Any) -> Any:
        plan = entry.get(self._key) if self._key and isinstance(entry, dict) else entry
        if not isinstance(plan, list | dict) or (self._key and plan is entry):
            raise InputError(f"{self._reading.path}: {where} has no plan; check the format")
        return from_districts(self._reading, plan) if len(plan) < self._reading.nodes else plan

    def labels(self, where: str, entry: Any) -> list[Any]:
        reading, plan = self._reading, self._plan(where, entry)
        if isinstance(plan, dict) != self._keyed:
            raise InputError(f"{reading.path}: {where} is laid out unlike the first plan; split it")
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
        if list not in map(type, labels):
            return labels
        # Districtr keeps a list for each unit, since its communities may overlap.
        return [each[0] if type(each) is list and len(each) == 1 else each for each in labels]
