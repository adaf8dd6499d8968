"""METIS: the counts of nodes and edges, then a line of neighbours for each node, from 1."""

from __future__ import annotations

import re
from itertools import islice
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import require_nodes
from mewcheck.io.graphs.reading import GraphReading, Links
from mewcheck.io.text.files import InputFile

# The third number says whether there are sizes, node weights and edge weights, and the fourth
# how many weights a node has.
_HEADER = re.compile(
    r"(?:%.*\n\s*)*+(\d{1,9})[ \t]+(\d{1,12})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,3}))?)?[ \t]*\n"
)


def is_metis(file: InputFile) -> bool:
    """An edge list begins likewise, so without the suffix the whole file has to bear it out."""
    if not (header := _HEADER.match(file.opening)):
        return file.suffix == ".metis"
    if file.suffix == ".metis" or (file.opening.startswith("%") and file.suffix == ".graph"):
        return True
    try:
        _links(file)
    except InputError:
        widths = {len(line.split()) for line in file.opening[header.end() :].splitlines()[:-1]}
        return file.suffix == ".graph" and len(widths - {0}) > 1
    return True


def read_metis(reading: GraphReading) -> Links:
    links = _links(reading.file)
    if links.pop_col:
        reading.notes.append(f"its nodes' weights are the column {links.pop_col}, the population")
    return links


def _links(file: InputFile) -> Links:
    def damaged(fault: str) -> InputError:
        return InputError(f"{file.path} is not a whole METIS graph: {fault}; export it again")

    if not (header := _HEADER.match(text := file.read_text().lstrip())):
        raise damaged("it does not begin with its counts of nodes and edges")
    count, edge_count = int(header[1]), int(header[2])
    sized, weighted, edges_weighted = (digit == "1" for digit in (header[3] or "").zfill(3))
    # A blank line is a node without neighbours, unless the nodes are all there without it.
    lines = [line for line in text[header.end() :].splitlines() if not line.startswith("%")]
    filled = [line for line in lines if line.strip()]
    if (
        len(filled) > count
        or len(lines) < count
        or (len(filled) < count and any(map(str.strip, lines[count:])))
    ):
        raise damaged(f"it declares {count:,} nodes and has {len(filled):,} lines of them")
    require_nodes(count)
    weights = max(1, int(header[4] or 0)) * weighted
    names = ["size"] * sized + [f"weight{k + 1 if weights > 1 else ''}" for k in range(weights)]
    table, edges = [], list[Any]()
    for node, line in enumerate(islice(filled if len(filled) == count else lines, count), 1):
        cells = line.split()
        rest = cells[len(names) :]
        if (
            not all(c.isascii() and c.isdecimal() for c in cells)
            or len(cells) < len(names)
            or (edges_weighted and len(rest) % 2)
        ):
            raise damaged(f"the line of node {node:,} is not the numbers that its header promises")
        table.append({"id": node} | dict(zip(names, cells, strict=False)))
        for at in range(0, len(rest), 1 + edges_weighted):
            data = {"weight": float(rest[at + 1])} if edges_weighted else {}
            edges.append((str(node), rest[at].lstrip("0"), data))
    pairs = {(u, v) for u, v, _ in edges}
    if lone := next(((u, v) for u, v, _ in edges if u == v or (v, u) not in pairs), None):
        raise damaged(f"node {lone[0]} lists {lone[1] or 0}, which does not list it in turn")
    if len(edges) != 2 * edge_count or not edges:
        raise damaged(f"it declares {edge_count:,} edges and has {len(edges) // 2:,}")
    nodes = [str(row["id"]) for row in table]
    own = table if names else None
    return Links("METIS", nodes, edges, True, True, own, pop_col="weight" if weights == 1 else None)
