"""What the districts of a peeled diagram hold."""

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import compiled
from mewcheck.truth.diagrams.peeling import has
from mewcheck.truth.diagrams.trie import SearchGraph


@compiled
def members(masks: NDArray, order: NDArray) -> tuple:
    """District i holds the problem's nodes `nodes[starts[i]:starts[i + 1]]`, ascending."""
    rank, starts = np.argsort(order), np.zeros(len(masks) + 1, np.int64)
    for row in range(len(masks)):
        starts[row + 1] = starts[row]
        for node in range(len(order)):
            starts[row + 1] += has(masks, row, node)
    nodes, at = np.empty(starts[-1] + 1, np.uint32), 0
    for row in range(len(masks)):
        for node in range(len(order)):
            nodes[at] = node
            at += has(masks, row, rank[node])
    return starts, nodes


@compiled
def inner_edges(graph: SearchGraph, masks: NDArray) -> NDArray:
    inner = np.zeros(len(masks), np.int64)
    for row in range(len(masks)):
        for u in range(len(graph.populations)):
            if has(masks, row, u):
                for v in graph.neighbours[graph.starts[u] : graph.starts[u + 1]]:
                    inner[row] += v < u and has(masks, row, v)
    return inner


@compiled
def fill_rows(paths: NDArray, starts: NDArray, nodes: NDArray, rows: NDArray) -> None:
    """Write each path's districts as labels that count from 0 by lowest node."""
    for row in range(len(paths)):
        for district in paths[row]:
            label = 0
            for other in paths[row]:
                label += nodes[starts[other]] < nodes[starts[district]]
            for slot in range(starts[district], starts[district + 1]):
                rows[row, nodes[slot]] = label
