"""Rows of cells as an edge list."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.graphs.outside import outside_markers
from mewcheck.io.graphs.reading import Links
from mewcheck.io.text.tables import (
    MISSING,
    is_number,
    is_row_number_name,
    named_ends,
    plain_name,
    trimmed,
    whole_number,
)

NumberedRows = list[tuple[int, list[str]]]

_STRENGTH = re.compile(r"weights?|value|freq|adj|adjacent|adjacency|column\d+")
_NAME_THE_ENDS = "name the two ends in a header, as source,target"


def as_edge_list(rows: NumberedRows, path: Path, note: Callable[[str], None]) -> Links:
    # NetworkX puts a dict of the edge's data after its ends.
    rows = [(n, row[:2] if row[2:] and row[2].startswith("{") else row) for n, row in rows]
    header = _header(rows)
    if header is not None:
        top, rows = (
            rows[0][1],
            [row for row in rows[1:] if row[1] != rows[0][1] or _numeric(row[1])],
        )
        if rows and all(len(trimmed(row)) == len(top) + 1 for _, row in rows):
            header = ["", *header]  # R's write.table gives its row names no heading
    if not rows:
        raise InputError(f"{path} has no edges; check that it is the right file")
    width = max(len(header or []), 2 if header else len(trimmed(rows[0][1])))
    names = [*(header or []), *(f"column {at + 1}" for at in range(len(header or []), width))]
    u, v = _ends(names, rows, path, note, headed=header is not None)
    for number, cells in rows:
        if len(cells) <= max(u, v) or not (cells[u] and cells[v]):
            raise InputError(f"{path}: line {number} does not name both ends of an edge; mend it")
        if (count := len(trimmed(cells))) > width or (header is None and count < width):
            raise InputError(
                f"{path} has ragged rows: line {number} has {count} cells, not {width}, so it is "
                "no edge list, nor does each node list the nodes that list it; mend the rows"
            )
    ends = [(cells[u], cells[v]) for _, cells in rows]
    nodes = list(dict.fromkeys(end for pair in ends for end in pair))
    _refuse_strays(set(nodes) - outside_markers(nodes), path)
    others = [at for at in range(width) if at not in (u, v) and not is_row_number_name(names[at])]
    data = [{names[at]: _value(cells[at]) for at in others if cells[at:]} for _, cells in rows]
    for name in (names[at] for at in others if _STRENGTH.fullmatch(plain_name(names[at]))):
        if any(str(each.get(name)).lower() in ("0.0", "false") for each in data):
            raise InputError(
                f"{path} has edges whose {name} is 0, which may mean no edge; "
                "remove those rows or that column"
            )
    edges = [(*pair, columns) for pair, columns in zip(ends, data, strict=True)]
    return Links("an edge list", nodes, edges, contacts=True)


def _numeric(cells: list[str]) -> bool:
    return all(map(is_number, trimmed(cells)))


def _header(rows: NumberedRows) -> list[str] | None:
    top, below = trimmed(rows[0][1]), [cells for _, cells in rows[1:]]
    known = {cell for cells in below if cells != rows[0][1] for cell in cells}
    nodes = {cell for cells in below for cell in cells[:2]}
    if top == [str(len(nodes)), str(len(below))] and len(below) > 3 and not set(top) <= nodes:
        return []  # the counts of nodes and edges
    if named_ends(top) and known.isdisjoint(top):
        return top
    # pandas numbers the columns that have no names.
    unlike = known.isdisjoint(top[:2]) and (not _numeric(top[:2]) or top[:2] == ["0", "1"])
    return top if not top[0] or (below and unlike) else None


def _ends(
    names: list[str], rows: NumberedRows, path: Path, note: Callable[[str], None], *, headed: bool
) -> tuple[int, int]:
    if named := named_ends(names):
        return named
    cells = [cell.lower() for _, row in rows for cell in row[1:]]
    if len(names) > 3 and 2 * sum(cell in ("0", "1", "true", "false") for cell in cells) > len(
        cells
    ):
        raise InputError(
            f"{path} looks like an adjacency matrix, but is not a square of numbers with the same "
            f"names on top and down the side; mend it, or if it is an edge list, {_NAME_THE_ENDS}"
        )
    if headed:
        note("its first line was taken as a header")
    first = [whole_number(cells[0]) for _, cells in rows]
    counting = first[0] in (0, 1) and first == list(
        range(first[0] or 0, (first[0] or 0) + len(rows))
    )
    skip = int(len(names) > 2 and (not names[0] or (counting and is_row_number_name(names[0]))))
    names, counting = names[skip:], counting and not skip
    if len(names) > 2 and counting:
        raise InputError(
            f"{path}: its first column counts up, so it could number the rows or name a node; "
            f"{_NAME_THE_ENDS}"
        )
    left, right = ([cells[at] for _, cells in rows if cells[at:]] for at in (skip, skip + 1))
    apart, once_each = set(left).isdisjoint(right), len(set(left)) == len(rows) > 3
    if len(names) > 2 and (once_each or (len(names) > 3 and not headed)):
        raise InputError(
            f"{path} has {len(names)} columns, and is no adjacency matrix, nor does each node "
            f"list the nodes that list it; if it is an edge list, {_NAME_THE_ENDS}"
        )
    # A plan or a table of nodes has each node once, and an ensemble repeats its labels.
    if (
        (apart and len(set(right)) > 1 and (once_each or len(names) > 2))
        or 3 * len(set(zip(left, right, strict=False))) < len(rows)
        or (headed and counting and (is_row_number_name(names[0]) or names[0].lower() == "step"))
    ):
        raise InputError(
            f"{path} seems to be no graph: its first two columns do not read as the ends of "
            f"edges; if they are, {_NAME_THE_ENDS}"
        )
    return skip, skip + 1


def _refuse_strays(nodes: set[str], path: Path) -> None:
    """Among numbered nodes, a word is a damaged cell and no node."""
    numbers = {int(node) for node in nodes if re.fullmatch(r"[0-9]{1,18}", node)}
    words = sorted(node for node in nodes if not re.fullmatch(r"[0-9]{1,18}", node))
    counted = len(numbers) > 4 * len(words) and max(numbers) <= len(nodes)
    for word in words:
        if (
            counted
            or (word.startswith("#") and word.endswith(("!", "?", "N/A")))
            or (numbers and word.lower() in MISSING)
        ):
            raise InputError(f"{path} has {word!r} for the end of an edge; mend or remove that row")


def _value(cell: str) -> Any:
    if whole_number(cell) == 0:  # also with a decimal comma
        return 0.0
    return float(cell) if is_number(cell) else cell
