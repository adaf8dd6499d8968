"""A long table: a row for each plan and node, in any order."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import PlanFields, role_of, roles_among
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Block, Reading
from mewcheck.io.ensembles.references import reference_plans
from mewcheck.io.ensembles.table_cells import whole_row
from mewcheck.io.graphs.node_names import in_numeric_order
from mewcheck.io.text.tables import Table, is_district_name, is_node_name, plain_name, whole_number
from mewcheck.runtime.limits import current_limits, over_limit

_UNASSIGNED = -(2**31)  # the least 32-bit integer, which is no label's code


def long_columns(reading: Reading, header: list[str]) -> tuple[int, int, int] | None:
    """The columns of the plan, the node and the district, if the header tells them."""
    if len(header) > FEW_COLUMNS:
        return None
    named = [at for at, name in enumerate(header) if name]
    plans = [at for at in named if role_of(header[at]) == "step"]
    districts = [at for at in named if is_district_name(header[at]) and at not in plans]
    rest = [at for at in named if at not in plans + districts and not role_of(header[at])]
    known = set(map(plain_name, reading.spellings.naming_columns))
    nodes = [at for at in rest if is_node_name(header[at]) or plain_name(header[at]) in known]
    # "name" may be a node's or a plan's, and "plan" a plan's number or the district.
    plans.sort(key=lambda at: plain_name(header[at]) in ("name", "plan"))
    if not districts and len(plans) > 1 and plain_name(header[plans[-1]]) == "plan":
        districts = [plans.pop()]
    if not nodes and len(plans) > 1 and plain_name(header[plans[-1]]) in known:
        nodes = [plans.pop()]
    if nodes and len(rest) == 2 and len(plans[:1] + districts[:1]) == 1:
        (plans if districts else districts).extend(set(rest) - {nodes[0]})
    return (plans[0], nodes[0], districts[0]) if plans and nodes and len(districts) == 1 else None


def plans_in_long_table(
    reading: Reading, table: Table, header: list[str], plan: int, node: int, district: int
) -> Iterator[Block]:
    others = [name for at, name in enumerate(header) if at not in (plan, node, district) and name]
    roles = {r: header.index(n) for r, n in roles_among(reading, others).items() if r != "step"}
    run = roles.get("run", plan)
    places: dict[str, int] = {}
    codes: dict[str, int] = {}
    plans: dict[tuple[str, str], array[int]] = {}
    fields: dict[tuple[str, str], list[str]] = {}
    for number, line in islice(table.lines(), 1, None):
        cells = whole_row(reading, table, number, line, len(header))
        if cells[: len(header)] == header:
            continue
        key, about = (cells[run], cells[plan]), [cells[at] for at in roles.values()]
        if key not in plans:
            if len(plans) * (4 * reading.nodes + 400) > current_limits().memory_bytes:
                raise over_limit("memory_bytes", f"{reading.path}, a long table, needs room")
            plans[key], fields[key] = array("i", [_UNASSIGNED]) * reading.nodes, about
        if (at := places.setdefault(cells[node], len(places))) == reading.nodes:
            raise reading.spellings.mismatch(reading.path, list(places), whole=False)
        if plans[key][at] != _UNASSIGNED or fields[key] != about:
            raise InputError(
                f"{reading.path}: line {number} assigns {cells[node]!r} again in {header[plan]} "
                f"{key[1]}, or gives it another weight; tell runs apart with a column `chain`"
            )
        if (label := cells[district]) not in codes:
            codes[label] = reading.code(label, f"line {number}") % 2**31
        plans[key][at] = codes[label]
    if len(places) < reading.nodes:
        raise reading.spellings.mismatch(reading.path, list(places))
    keys = _samples(reading, list(plans))
    names = in_numeric_order(list(places))
    columns = [places[name] for name in names]
    if unread := [name for name in others if not role_of(name)]:
        reading.note(f"not read: {some_of(unread)}")

    def blocks() -> Iterator[Block]:
        made = PlanFields(reading)
        for start in range(0, len(keys), reading.block_rows):
            batch = keys[start : start + reading.block_rows]
            labels = np.array([plans[key] for key in batch], np.int64)[:, columns]
            for row, at in np.argwhere(labels == _UNASSIGNED)[:1]:
                raise InputError(
                    f"{reading.path}: {header[plan]} {batch[row][1]} leaves out the node "
                    f"{names[at]!r}; add its row"
                )
            values: Any = {r: [fields[key][k] for key in batch] for k, r in enumerate(roles)}
            yield from made.blocks(labels, values)

    return in_graph_order(reading, blocks(), names, keyed=True)


def _samples(reading: Reading, keys: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Without reference plans, and by their numbers if they have any."""
    references = set(reference_plans([name for _, name in keys]))
    reading.leave_out([keys[at][1] for at in sorted(references)])
    keys = [key for at, key in enumerate(keys) if at not in references]
    numbers = [whole_number(name.lstrip("abcdefghijklmnopqrstuvwxyzVX_ ")) for _, name in keys]
    if None in numbers:
        return keys
    return [
        key for _, key in sorted(zip(numbers, keys, strict=True), key=lambda pair: pair[0] or 0)
    ]
