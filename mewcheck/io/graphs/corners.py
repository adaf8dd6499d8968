"""Nodes that touch only at a point: neighbours under queen adjacency, and not under rook."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain
from typing import Any, Literal

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.text.tables import plain_name

Adjacency = Literal["rook", "queen"]
Pair = tuple[Hashable, Hashable]

QUEEN = (
    "its districts hold together only at corners, so they are contiguous under queen adjacency and "
    "not under rook; if the sampler counts corners, give --adjacency queen"
)
# As GerryChain, CycleWalk, ArcGIS and people call the length of a shared border.
_LENGTH = re.compile(
    r"((shared|common)?(border|boundary|edge|shape)?(length|leng?|perim|perimeter)"
    r"|(shared|common)(border|boundary))(k?m|ft|mi|meters|metres)?"
)
_ZEROS = (0, "0", "0.0", "0,0")


def _is_length(name: object) -> bool:
    return bool(_LENGTH.fullmatch(plain_name(name)))


def _edge_columns(graph: nx.Graph) -> list[Any]:
    return list(
        dict.fromkeys(
            chain.from_iterable(data for _, row in graph.adjacency() for data in row.values())
        )
    )


def with_adjacency(
    graph: nx.Graph, adjacency: Adjacency | None, note: Callable[[str], None], *, contacts: bool
) -> nx.Graph:
    """A table of `contacts` lists whatever touches. Any other graph is the one that was sampled."""
    lengths = list(filter(_is_length, columns := _edge_columns(graph)))
    if others := [name for name in columns if name not in lengths]:
        note(f"every edge counts once, whatever its {some_of(others, 50)}")
    zero = (
        (u, v) for name in lengths for u, v, length in graph.edges(data=name) if length in _ZEROS
    )
    points = list(dict.fromkeys(zero))
    found = f"{len(points):,} contacts whose {lengths[0]} is 0" if points else ""
    if adjacency is None and not (contacts and points):
        if points:
            note(f"kept {found}, as at corners; --adjacency rook leaves them out")
        return graph
    graph = nx.Graph(graph)
    if adjacency:
        graph.graph["adjacency"] = adjacency
    if adjacency != "queen":
        graph.remove_edges_from(points)
        graph.graph["corners"] = [*graph.graph.get("corners", []), *points]
        if points:
            note(f"left out {found}, as at corners; --adjacency queen keeps them")
        return graph
    corners = corner_contacts(graph, list(graph))
    if corners is None and not lengths:
        raise InputError(
            "the graph has no shapes, and no lengths of borders, to tell which nodes meet at a "
            "corner; give the shapes, or leave out --adjacency"
        )
    nodes = list(graph)
    graph.add_edges_from(((nodes[u], nodes[v]) for u, v in corners or []), shared_perim=0.0)
    note(f"queen adjacency: {len(points) + len(corners or []):,} edges are contacts at a corner")
    if graph.graph.pop("grid", None):
        graph.name += " (queen)"
    return graph


def corner_contacts(graph: nx.Graph, ids: Sequence[Hashable]) -> list[tuple[int, int]] | None:
    """By place, the pairs that touch and have no edge. None if the graph cannot tell."""
    nodes, place = list(graph), {node: at for at, node in enumerate(ids)}
    shapes = [shape for _, shape in graph.nodes(data="geometry")]
    named: Iterable[Pair] = graph.graph.get("corners", [])
    if rows_and_width := graph.graph.get("grid"):
        width = rows_and_width[1]
        squares = (node for node in range(len(nodes)) if (node + 1) % width)
        named = chain.from_iterable([(n, n + width + 1), (n + 1, n + width)] for n in squares)
    pairs = [(place[u], place[v]) for u, v in named if u in place and v in place]
    if shapes and all(getattr(shape, "area", 0) for shape in shapes):
        from shapely import STRtree

        touching = STRtree(shapes).query(shapes, "intersects").T.tolist()
        pairs += [(u, v) for u, v in touching if u < v]
    elif not pairs:
        return None
    return [(u, v) for u, v in dict.fromkeys(pairs) if not graph.has_edge(nodes[u], nodes[v])]


def in_pieces(edges: Iterable[tuple[int, int]], labels: list[int]) -> bool:
    pieces = nx.utils.UnionFind(range(len(labels)))
    for u, v in edges:
        if labels[u] == labels[v]:
            pieces.union(u, v)
    return len({pieces[node] for node in range(len(labels))}) > len(set(labels))


def whole_at_corners(graph: nx.Graph, ids: Sequence[Hashable], plans: NDArray[np.integer]) -> bool:
    """Whether some plan is in pieces, and corners hold every one together. Nodes are 0..n−1."""
    rows = plans.tolist()
    if not any(in_pieces(graph.edges, row) for row in rows):
        return False
    edges = [*graph.edges, *(corner_contacts(graph, ids) or [])]
    return not any(in_pieces(edges, row) for row in rows)
