"""What the districts of a peeled diagram hold and weigh."""

import math

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import compiled, inlined
from mewcheck.truth.diagrams.peeling import has
from mewcheck.truth.diagrams.trie import Ground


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


@inlined
def _log_determinant(matrix: NDArray, size: int) -> float:
    """Of a positive definite matrix's leading block, whose lower triangle it overwrites."""
    total = 0.0
    for k in range(size):
        total += math.log(matrix[k, k])
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                factor = matrix[i, k] / matrix[k, k]
                for j in range(k + 1, i + 1):
                    matrix[i, j] -= factor * matrix[j, k]
    return total


@compiled
def measure(ground: Ground, masks: NDArray, count_trees: bool) -> tuple:
    """Each district's number of inner edges, and ln t(district) if asked for."""
    nodes = len(ground.populations)
    inner, log_trees = np.zeros(len(masks), np.int64), np.zeros(len(masks))
    place, laplacian = np.zeros(nodes, np.int64), np.zeros((nodes, nodes))
    for row in range(len(masks)):
        size = 0
        for u in range(nodes):
            if has(masks, row, u):
                place[u] = size
                laplacian[size, : size + 1] = 0
                for v in ground.neighbours[ground.starts[u] : ground.starts[u + 1]]:
                    if v < u and has(masks, row, v):
                        inner[row] += 1
                        laplacian[size, size] += 1
                        laplacian[place[v], place[v]] += 1
                        laplacian[size, place[v]] = -1
                size += 1
        if count_trees:
            log_trees[row] = _log_determinant(laplacian, size - 1)
    return inner, log_trees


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
