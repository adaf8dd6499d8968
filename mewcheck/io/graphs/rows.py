"""Rows of cells as a graph: a matrix or lists of neighbours, where the rows bear that out."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mewcheck.errors import InputError
from mewcheck.io.graphs.node_names import counts_up, loosely
from mewcheck.io.graphs.outside import outside_markers
from mewcheck.io.graphs.reading import Links
from mewcheck.io.text.tables import MISSING, trimmed

Rows = Sequence[list[str]]
_TRUTH = {"true": "1", "false": "0", "": "0"}
_NEIGHBOURS = re.compile(r"(neighbou?r|adj|nbr|nb).*", re.IGNORECASE)


def as_matrix(rows: Rows, path: Path) -> Links | None:
    """Square, with or without names along the top and the side."""
    for top, side in ((1, 1), (1, 0), (0, 1), (0, 0)):
        body, size = [row[side:] for row in rows[top:]], len(rows) - top
        if size < 3 or any(len(row) < size or any(row[size:]) for row in body):
            continue
        across = trimmed(rows[0])[-size:] if top else []
        down = [row[0] for row in rows[top:]] if side else []
        if any(len(set(names)) != size for names in [across] * top + [down] * side):
            continue
        if not top and size > 3 and len(set(body[0][:size])) >= size - 1:
            continue  # names, and no row of a sparse matrix
        try:
            values = np.array(
                [[_TRUTH.get(c.lower(), c.replace(",", ".")) for c in row[:size]] for row in body],
                float,
            )
        except ValueError:
            continue
        if across and down and set(map(loosely, across)) == set(map(loosely, down)):
            place = {loosely(name): at for at, name in enumerate(across)}
            values = values[:, [place[loosely(name)] for name in down]]
        elif across and down:
            numbered = counts_up(across) and counts_up(down)
            if not (
                numbered
                or (set(across).isdisjoint(down) and (counts_up(across) or counts_up(down)))
            ):
                continue
        names = next((n for n in (down, across) if n and not counts_up(n)), down or across)
        if links := _from_matrix(values, names, path):
            return links
    return None


def _from_matrix(values: np.ndarray, names: list[str], path: Path) -> Links | None:
    size, symmetric = len(values), np.allclose(values, values.T)
    triangular = not (np.triu(values, 1).any() and np.tril(values, -1).any())
    if not np.isin(values, (0, 1)).all():
        if size == 3 and not symmetric:  # three edges, with a weight or a number for each
            return None
        if not symmetric and (values.diagonal().any() or (values != 0).mean() > 0.7):
            return None
        if not (symmetric or triangular) and ((values != 0) != (values.T != 0)).any():
            return None
        if (values < 0).any() or (values + values.T + np.eye(size) != 0).all():
            raise InputError(
                f"{path} is a square table with negative entries or without zeros, like distances "
                "or a Laplacian; give a matrix with 1 for neighbours and 0 elsewhere"
            )
    elif not (symmetric or triangular):
        row, column = np.argwhere(values != values.T)[0] + 1
        raise InputError(
            f"{path} is a square table of 0 and 1, but no adjacency matrix: row {row}, column "
            f"{column} differs from its mirror image; make it symmetric"
        )
    nodes = names or list(map(str, range(size)))
    edges: Any = [(nodes[u], nodes[v], {}) for u, v in np.argwhere(values)]
    layout = "an adjacency matrix" + ", with an edge for each entry above 0" * int(values.max() > 1)
    return Links(layout, nodes, edges, not triangular, not names or counts_up(names))


def as_node_table(rows: Rows) -> Links | None:
    """A row for each node, with its neighbours in one cell and other columns beside it."""
    header = trimmed(rows[0])
    lists = [at for at, name in enumerate(header) if _NEIGHBOURS.fullmatch(name)]
    if len(lists) != 1 or sum(map(bool, header)) < 3 or any(len(r) < len(header) for r in rows):
        return None
    (at,), body = lists, rows[1:]
    listed = [_split([row[at]]) for row in body]
    if max(map(len, listed), default=0) < 2:
        return None
    named = {name for row in listed for name in row}
    named -= outside_markers(named)
    table = [{n: c for n, c in zip(header, row, strict=False) if n != header[at]} for row in body]
    namings = [[row[column] for row in body] for column in range(len(header)) if column != at]
    places = [[str(first + k) for k in range(len(body))] for first in (0, 1)]
    for nodes in namings + places:
        edges: Any = [(u, v, {}) for u, row in zip(nodes, listed, strict=True) for v in row]
        if len(set(nodes)) == len(nodes) and named <= set(nodes) and _mutual_share(edges) > 0.5:
            return Links("lists of neighbours", nodes, edges, True, nodes in places, table)
    return None


def as_neighbour_lists(rows: Rows, path: Path) -> Links | None:
    """A row for each node: its id and its neighbours, or only the neighbours, by position."""
    if len(header := trimmed(rows[0])) > 1 and _NEIGHBOURS.fullmatch(header[-1]):
        skip = int(not header[0] and len(header) > 2)  # row numbers
        listed = [[row[skip], *_split(row[skip + 1 :])] for row in rows[1:]]
        # With one neighbour a row, it is an edge list.
        if max(map(len, listed), default=0) > 2 and (found := _by_first_cell(listed, 0)):
            return found
    filled = [[cell for cell in row if cell.lower() not in MISSING] for row in rows]
    ragged = len(set(map(len, filled[1:]))) > 1
    if not ragged and len(filled[-1]) < 3:
        return None
    for body in (filled, filled[1:]):
        readings = [
            _by_first_cell(body, 0.9, once=ragged and body is filled),
            _by_position(body, 0),
            _by_position(body, 1),
        ]
        fitting = [links for links in readings if links]
        if len(fitting) > 1:
            raise InputError(
                f"{path} lists neighbours, but its first column could be the node or a neighbour; "
                "add the header id,neighbours"
            )
        dropped = set() if body is filled else set(filled[0])
        if fitting and (dropped.isdisjoint(fitting[0].nodes) or counts_up(filled[0])):
            return fitting[0]
    return None


def _split(cells: list[str]) -> list[str]:
    """Neighbours in cells of their own, or in one, as "1 2", "1;2", "[1, 2]" or "c(1, 2)"."""
    cells = [cell for cell in cells if cell.lower() not in MISSING]
    if len(cells) != 1:
        return cells
    text = re.sub(r"^(c?\(|\[|\{)(.*)[)\]}]$", r"\2", cells[0])
    parts = re.split(r"[,;|]", text) if re.search(r"[,;|]|[^\d\s]\D* ", text) else text.split()
    return [name for part in parts if (name := part.strip(" '\""))]


def _mutual_share(edges: list[tuple[str, str, Any]]) -> float:
    pairs = {(u, v) for u, v, _ in edges if u != v}
    return sum((v, u) in pairs for u, v in pairs) / max(1, len(pairs))


def _by_first_cell(rows: Rows, least_mutual: float, *, once: bool = False) -> Links | None:
    """`once` also allows each edge at just one of its ends, as NetworkX's adjacency lists have."""
    nodes = [row[0] for row in rows if row]
    edges: Any = [(row[0], other, {}) for row in rows for other in row[1:]]
    if not edges or len(set(nodes)) < len(rows):
        return None
    share, place = _mutual_share(edges), {node: at for at, node in enumerate(nodes)}
    if least_mutual and not all(v in place for _, v, _ in edges):
        return None
    if share >= least_mutual or (once and all(place[u] < place[v] for u, v, _ in edges)):
        return Links("lists of neighbours", nodes, edges, two_sided=share > 0)
    return None


def _by_position(rows: Rows, first: int) -> Links | None:
    nodes = [str(first + at) for at in range(len(rows))]
    edges: Any = [(node, other, {}) for node, row in zip(nodes, rows, strict=True) for other in row]
    if _mutual_share(edges) < 1 or any(u == v for u, v, _ in edges):
        return None
    return Links(f"lists of neighbours, counted from {first}", nodes, edges, True, True)
