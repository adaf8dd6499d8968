"""Plans in JSON: a plan on each line, all in one document, or the records of a table."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.ensembles.entries import (
    Entry,
    from_districts,
    is_metadata,
    plan_key,
    read_entries,
)
from mewcheck.io.ensembles.plan_fields import NAME, RUN
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.ensembles.roles import WEIGHTS, is_weight_col, role_of
from mewcheck.io.ensembles.runs import in_step_order
from mewcheck.io.ensembles.table_long import long_columns
from mewcheck.io.ensembles.tables import read_rows
from mewcheck.io.text.converted import record_rows
from mewcheck.io.text.files import parse_json
from mewcheck.io.text.tables import is_district_name, is_node_name

_ENSEMBLE_KEYS = (
    *("plans", "assignments", "samples", "ensemble", "chain"),
    *("chains", "runs", "records", "rows", "data"),
)


def read_json(reading: Reading) -> Iterator[Block]:
    entries = _entries(reading)
    if (first := next(entries, None)) is None:
        return iter(())
    if _is_record(reading, first[1]):
        records = (content for _, content in chain([first], entries))
        return read_rows(reading, record_rows(reading.path, records), headed=True)
    return read_entries(reading, chain([first], entries))


def _entries(reading: Reading) -> Iterator[Entry]:
    path = reading.path
    lines = reading.file.lines()
    head = list(islice(lines, 2))
    first = head[0][1].strip()
    closed = first.count("{") == first.count("}") and first.count("[") == first.count("]")
    if len(head) == 2 and (closed or first[0] == head[1][1][0] == "{"):
        found = ((f"line {n}", parse_json(line, path, n)) for n, line in chain(head, lines))
        (where, opening), second = next(found), next(found)
        if isinstance(opening, dict) and plan_key(second[1]) and not plan_key(opening):
            # A line of settings above the plans.
            opening = opening if is_metadata(opening) else opening | {"_tag_": "metadata"}
        return chain([(where, opening), second], found)
    plans = _in_document(reading, parse_json(reading.file.read_text(), path))
    return ((f"plan {number}", plan) for number, plan in enumerate(plans, 1))


def _is_record(reading: Reading, entry: Any) -> bool:
    """A row about one node, and no whole plan."""
    if not isinstance(entry, dict) or plan_key(entry) or is_metadata(entry):
        return False
    keys, spellings = list(entry), reading.spellings
    if any(isinstance(value, list | dict) for value in entry.values()) or spellings.among(keys):
        return False
    named = any(is_node_name(key) or key in spellings.naming_columns for key in keys)
    return named or any(map(is_district_name, keys))


def _in_document(reading: Reading, content: Any) -> list[Any]:
    if isinstance(content, list):
        if not all(isinstance(each, list | dict) for each in content):
            return [content]
        if content and _is_run(reading, content[0]):
            return _joined(reading, dict(enumerate(content)))
        return content
    if "features" in content or {"adjacency", "links", "edges"} & content.keys():
        raise InputError(f"{reading.path} is a graph or a map, not plans; give it as --graph")
    if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
        return _split_table(reading, content)
    if key := _ensemble_key(content):
        return _with_what_is_beside(reading, content, key)
    nested = {name: each for name, each in content.items() if isinstance(each, list | dict)}
    if plan_key(content) or 2 * len(nested) <= len(content):
        return [content]
    if from_districts(reading, content) is not content:
        return [content]
    reading.not_read(name for name in content if name not in nested)
    if all(_is_record(reading, each) for each in islice(nested.values(), 3)):
        return list(nested.values())  # pandas' orient="index"
    if any(_is_run(reading, each) for each in islice(nested.values(), 3)):
        return _joined(reading, nested)
    # pandas writes a table by its columns, which may be the nodes, the plans or a long table's.
    by_node = reading.spellings.among(list(nested)) is not None
    by_node |= long_columns(reading, list(nested)) is not None
    by_plan = all(len(each) == reading.nodes or plan_key(each) for each in nested.values())
    if not by_node and (weights := [name for name in nested if role_of(name) in WEIGHTS]):
        raise InputError(
            f"{reading.path} has {weights[0]!r} among its plans; put them in a list `plans`, with "
            "that beside it"
        )
    shape = f"{len(nested):,} entries, not all of one plan's length"
    if reading.orientation(by_plan, by_node, shape) == "rows":
        names = list(nested)
        return [{NAME: names[at]} | _entry(nested[names[at]]) for at in in_step_order(names)]
    columns = [e if isinstance(e, dict) else dict(enumerate(e)) for e in nested.values()]
    steps = dict.fromkeys(chain.from_iterable(columns))
    return [
        {NAME: step} | {node: c.get(step) for node, c in zip(nested, columns, strict=True)}
        for step in steps
    ]


def _ensemble_key(content: Any) -> str | None:
    if not isinstance(content, dict) or plan_key(content) == "assignment":
        return None
    for key in _ENSEMBLE_KEYS:
        value = content.get(key)
        inner = (
            next(iter(value.values() if isinstance(value, dict) else value or []), None)
            if isinstance(value, list | dict)
            else None
        )
        if isinstance(inner, list | dict) or (key in _ENSEMBLE_KEYS[:2] and inner is not None):
            return key
    return None


def _entry(plan: Any) -> dict[str, Any]:
    key = plan_key(plan)
    if key is None:
        return {"plan": plan}
    return {("plan" if name == key else name): value for name, value in plan.items()}


def _is_run(reading: Reading, content: Any) -> bool:
    if isinstance(content, dict):
        return _ensemble_key(content) is not None and not plan_key(content)
    plan = content[0] if content else None
    if not isinstance(plan, list | dict):
        return False
    return bool(plan_key(plan)) or len(from_districts(reading, plan)) >= reading.nodes


def _joined(reading: Reading, runs: dict[Any, Any]) -> list[Any]:
    """A single plan among runs is a named one."""
    entries = []
    for name, run in runs.items():
        if not _is_run(reading, run) and len(run) == reading.nodes:
            entries.append({NAME: name, "plan": run})
        else:
            for plan in map(_entry, _in_document(reading, run)):
                entries.append(plan | {RUN: f"{name} {plan.get(RUN)}"})
    return entries


def _split_table(reading: Reading, content: dict[str, Any]) -> list[Any]:
    """pandas' orient="split"."""
    reading.not_read(content.keys() - {"columns", "data", "index"})
    header = list(map(str, content["columns"]))
    if not all(isinstance(row, list) and len(row) == len(header) for row in content["data"]):
        raise InputError(f"{reading.path}: each row of `data` needs a cell for each of `columns`")
    rows = [dict(zip(header, row, strict=True)) for row in content["data"]]
    index = content.get("index")
    if not isinstance(index, list) or len(index) != len(rows):
        return rows
    name = "node" if reading.spellings.among(index) and not reading.spellings.among(header) else ""
    return [{name: label} | row for label, row in zip(index, rows, strict=True)]


def _with_what_is_beside(reading: Reading, content: dict[str, Any], key: str) -> list[Any]:
    """Beside the plans stand lists with a value for each, named plans, and settings."""
    plans = _in_document(reading, content[key])
    beside = {name: value for name, value in content.items() if name != key}
    if plans and _is_record(reading, plans[0]):
        reading.not_read(beside)
        return plans
    shared = {"nodes": beside.pop("nodes")} if isinstance(beside.get("nodes"), list) else {}
    entries, named = [_entry(plan) | shared for plan in plans], []
    for name, value in beside.items():
        weighs = role_of(name) in WEIGHTS or is_weight_col(reading, name)
        if (
            isinstance(value, list)
            and len(value) == len(plans)
            and not _is_plan(reading, value, weighs)
        ):
            field = name[:-1] if role_of(name[:-1]) in ("step", "run") else name
            for entry, each in zip(entries, value, strict=True):
                entry[field] = each
        elif weighs and isinstance(value, list | dict):
            raise InputError(f"{reading.path}: {name} must be a list with a value for each plan")
        elif _is_plan(reading, value, weighs):
            named.append({NAME: name, "plan": value} | shared)
        elif (
            isinstance(value, dict)
            and value
            and all(_is_plan(reading, v, False) for v in value.values())
        ):
            named += [{NAME: inner, "plan": plan} | shared for inner, plan in value.items()]
        else:
            reading.not_read([name])
            inner = [value, *value.values()] if isinstance(value, dict) else [value]
            if any(isinstance(v, list | dict) and len(v) >= len(plans) > 1 for v in inner):
                reading.could_weigh(name)
    return entries + named


def _is_plan(reading: Reading, value: Any, weighs: bool) -> bool:
    if weighs or not isinstance(value, list | dict) or len(value) != reading.nodes:
        return False
    labels = set(map(str, value.values() if isinstance(value, dict) else value))
    return len(labels) == reading.districts if reading.districts else len(labels) < reading.nodes
