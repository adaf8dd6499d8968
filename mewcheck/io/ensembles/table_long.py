"""A long table: a row for each plan and node, in any order."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mewcheck.errors import InputError
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import RUN, Batch, with_fields
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Block, Reading, batched
from mewcheck.io.ensembles.roles import WEIGHTS, is_weight_col, role_of
from mewcheck.io.ensembles.runs import in_step_order
from mewcheck.io.ensembles.table_cells import whole_row
from mewcheck.io.graphs.node_names import in_numeric_order
from mewcheck.io.text.tables import (
    Table,
    is_district_name,
    is_node_name,
    is_row_number_name,
    plain_name,
)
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
    rest = [at for at in rest if not is_weight_col(reading, header[at])]
    known = set(map(plain_name, reading.spellings.naming_columns))
    nodes = [at for at in rest if is_node_name(header[at]) or plain_name(header[at]) in known]
    # "name" may be a node's or a plan's, and "plan" a plan's number or the district.
    plans.sort(key=lambda at: plain_name(header[at]) in ("name", "plan"))
    if not districts and len(plans) > 1 and plain_name(header[plans[-1]]) == "plan":
        districts = [plans.pop()]
    if not nodes and len(plans) > 1 and plain_name(header[plans[-1]]) in {"name", *known}:
        nodes = [plans.pop()]
    if nodes and len(rest) == 2 and len(plans[:1] + districts[:1]) == 1:
        (plans if districts else districts).extend(set(rest) - {nodes[0]})
    return (plans[0], nodes[0], districts[0]) if plans and nodes and len(districts) == 1 else None


class _Plan(NamedTuple):
    name: str
    turn: int
    """How many plans of that name came before it in its run, as in runs put end to end."""
    cells: list[str]
    """Its first row."""
    labels: array[int]


def plans_in_long_table(
    reading: Reading, table: Table, header: list[str], plan: int, node: int, district: int
) -> Iterator[Block]:
    others = [at for at, name in enumerate(header) if at not in (plan, node, district) and name]
    key_of = itemgetter(plan, *(at for at in others if role_of(header[at]) in ("run", "batch")))
    places: dict[str, int] = {}
    codes: dict[str, int] = {}
    by_key: dict[Any, list[_Plan]] = {}
    plans: list[_Plan] = []
    repeat = ""
    for number, line in islice(table.lines(), 1, None):
        cells = whole_row(reading, table, number, line, len(header))
        if cells[: len(header)] == header:
            continue
        if (at := places.setdefault(cells[node], len(places))) == reading.nodes:
            raise reading.spellings.mismatch(reading.path, list(places), whole=False)
        turns = by_key.setdefault(key_of(cells), [])
        for found in turns:
            if found.labels[at] == _UNASSIGNED:
                break
        else:
            if len(plans) * (4 * reading.nodes + 400) > current_limits().memory_bytes:
                raise over_limit("memory_bytes", f"{reading.path}, a long table, needs room")
            if turns and not repeat:
                repeat = (
                    f"line {number} assigns {cells[node]!r} again in {header[plan]} {cells[plan]}"
                )
            found = _Plan(cells[plan], len(turns), cells, array("i", [_UNASSIGNED]) * reading.nodes)
            turns.append(found)
            plans.append(found)
        for column in others:
            if cells[column] != found.cells[column]:
                _leave_out(reading, header[column], number)
                others = [other for other in others if other != column]
        if (label := cells[district]) not in codes:
            code = reading.code(label, f"line {number}")
            codes[label] = code if abs(code) < 2**31 else code % 2**31
        found.labels[at] = codes[label]
    if not plans:
        return iter(())
    if len(places) < reading.nodes:
        raise reading.spellings.mismatch(reading.path, list(places))
    names = in_numeric_order(list(places))
    columns = [places[name] for name in names]
    if repeat:
        reading.note("its steps start over, which was taken for a new run")

    def parse(batch: list[_Plan]) -> np.ndarray:
        labels = np.array([each.labels for each in batch], np.int64)[:, columns]
        for row, at in np.argwhere(labels == _UNASSIGNED)[:1]:
            lacking = f"{header[plan]} {batch[row].name} leaves out the node {names[at]!r}"
            raise InputError(
                f"{reading.path}: {repeat}; remove that row, or add a column `chain`"
                if batch[row].turn
                else f"{reading.path}: {lacking}; add its row"
            )
        return labels

    in_order = [plans[at] for at in in_step_order([each.name for each in plans])]

    def batches() -> Iterator[Batch]:
        for batch in batched(in_order, reading.block_rows):
            fields: Any = {header[at]: [each.cells[at] for each in batch] for at in (plan, *others)}
            yield batch, fields | {RUN: [each.turn for each in batch]}

    blocks = with_fields(reading, batches(), parse, {header[plan]: "step"})
    return in_graph_order(reading, blocks, names, keyed=True)


def _leave_out(reading: Reading, name: str, line: int) -> None:
    """A column that changes within a plan is about its nodes or districts."""
    if is_weight_col(reading, name) or (role_of(name) in WEIGHTS and not reading.weight_col):
        raise InputError(
            f"{reading.path}: line {line} gives its plan another {name}; give each plan one, or "
            "--weight-col none if it does not weigh the plans"
        )
    reading.not_read([] if is_row_number_name(name) else [name])
