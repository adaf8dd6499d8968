"""A table with a whole plan in one cell, as pandas and R save a column of lists."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.ensembles.entries import PLAN_KEYS, Entry, read_entries
from mewcheck.io.ensembles.plan_fields import JOIN
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Block, Reading
from mewcheck.io.ensembles.table_rows import joined_lines
from mewcheck.io.text.tables import Table, plain_name

_BRACKETS = re.compile(r"(?:c|array|list|tuple)?[\[({](.*)[\])}]", re.DOTALL)
_NUMPY_NUMBER = re.compile(r"np\.\w+\(([^()]*)\)")
_UNQUOTED_LIST = re.compile(r"(\[[^\[\]]*\])")


def plans_in_cells(reading: Reading, table: Table) -> Iterator[Block] | None:
    """None if no cell of its first rows holds a plan."""
    first = list(islice(_rows(table, headed=False), 3))
    top, last = first[0][1], first[-1][1]
    if len(top) > FEW_COLUMNS:
        return None
    named = [at for at, name in enumerate(top) if plain_name(name) in PLAN_KEYS]
    holding = [at for at, cell in enumerate(last) if _holds_plan(reading, cell, named=at in named)]
    if not holding:
        return None
    if len(holding := [at for at in holding if at in named] or holding) > 1:
        raise InputError(
            f"{reading.path} has lists in several cells of a row; call the plans' column assignment"
        )
    (column,) = holding
    headed = column < len(top) and not _holds_plan(reading, top[column], named=False)
    header = top if headed else [f"column {at + 1}" if at else "" for at in range(len(last))]

    def entries() -> Iterator[Entry]:
        for number, cells, join in _rows(table, headed=headed):
            if len(cells) < len(header) or any(cells[len(header) :]):
                raise InputError(
                    f"{reading.path} is ragged or truncated: line {number} has {len(cells):,} "
                    f"cells, not {len(header):,}; mend that line"
                )
            if (plan := _plan(reading, cells[column])) is None:
                raise InputError(
                    f"{reading.path}: the list on line {number} is cut short or damaged; "
                    "save each plan whole, as json.dumps(plan.tolist()) does"
                )
            about = {name: cells[at] for at, name in enumerate(header) if at != column}
            yield f"line {number}", about | {PLAN_KEYS[0]: plan, JOIN: join}

    return read_entries(reading, entries())


def _rows(table: Table, *, headed: bool) -> Iterator[tuple[int, list[str], int]]:
    for (number, line), join in joined_lines(table, headed=headed, whole_cells=True):
        yield number, table.cells(line if '"' in line else _UNQUOTED_LIST.sub(r'"\1"', line)), join


def _holds_plan(reading: Reading, cell: str, *, named: bool) -> bool:
    """Under a plan's heading any list is meant as one, and so are labels run together."""
    if _BRACKETS.fullmatch(cell) and (named or "..." in cell):
        return True
    plan = _plan(reading, cell) if named or not cell.isalnum() else None
    if plan and all(isinstance(part, list) for part in plan):
        return sum(map(len, plan)) == reading.nodes
    # Labels repeat, as the words of a title do not.
    return (
        bool(plan)
        and len(plan or []) == reading.nodes > 2 * (not named)
        and (named or isinstance(plan, dict) or len(set(map(str, plan or []))) < reading.nodes)
    )


def _plan(reading: Reading, cell: str) -> Any:
    """JSON, Python's or NumPy's print, R's c(1, 2), or labels with any separator."""
    text = _NUMPY_NUMBER.sub(r"\1", cell)
    if "..." in text:
        return None
    if match := _BRACKETS.fullmatch(text):
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                if isinstance(found := parse(text), dict):
                    return {str(node): label for node, label in found.items()}
                if isinstance(found, list | tuple):
                    return list(found)
        text = re.sub(r"(?<=\d)L\b", "", match[1]).strip("[]")
    elif text.startswith(("[", "(", "{")):
        return None
    labels = [label.strip("'\"") for label in re.findall(r"[^\s,;|]+", text)]
    return list(text) if len(labels) == 1 and len(text) == reading.nodes else labels
