"""Every valid plan that differs from a given one in a single node, with its tree count."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.layout import Factor, Map
from mewcheck.runtime.bundles import Bundle
from mewcheck.runtime.compiled import lean, part
from mewcheck.truth.moves.origin import Origin, note_move, note_node

# A pivot is 0 where a district falls apart, and otherwise at least one over its size.
_APART = 1e-9


@dataclass(frozen=True, eq=False)
class GreenScratch(Bundle):
    """Room for the districts' Green's functions."""

    row_of: NDArray
    rows: NDArray
    flow: NDArray
    near: NDArray
    green: NDArray
    found: NDArray  # rows (node, district that it may join)
    listed: NDArray  # for each district, the latest node found able to join it


def new_green_scratch(land: Map, districts: int, most: int, height: int) -> GreenScratch:
    nodes, widest = len(land.populations), int(np.diff(land.starts).max()) + 1
    return GreenScratch(
        row_of=np.zeros(nodes, np.uint32),
        rows=np.empty((1 + min(nodes, (most + 1) * widest), height)),
        flow=np.zeros(nodes),
        near=np.zeros(widest, np.uint32),
        green=np.empty((widest, widest)),
        found=np.zeros((len(land.neighbours), 2), np.uint32),
        listed=np.zeros(districts, np.int64),
    )


@part
def _log_ratio(green: NDArray, size: int, leaving: bool) -> float:
    """ln of the factor by which a district's tree count changes.

    A node joins k neighbours: k · det(I + P G P), with P = I − 11ᵀ/k. Or the node, listed last,
    leaves: det(I − Y), with Y the transfer currents of all its edges but one.
    """
    last = size - 1
    for i in range(last):
        for j in range(i + 1):
            across = green[i, j] - green[last, i] - green[last, j] + green[last, last]
            # Measured from the last neighbour, k · det(I + P G P) is det(I + 11ᵀ + G).
            green[i, j] = (i == j) + (-across if leaving else 1 + across)
    total = 0.0
    for k in range(last - leaving):
        if green[k, k] < _APART:
            return -math.inf
        total += math.log(green[k, k])
        for i in range(k + 1, last):
            for j in range(k + 1, i + 1):
                green[i, j] -= green[i, k] * green[j, k] / green[k, k]
    return total


@part
def _fill_green(factor: Factor, depth: NDArray, work: GreenScratch, size: int, solved: int) -> int:
    """G among the nodes of `near`, with the district grounded at its last node.

    A unit current is passed up from each node. G is the product of two such rows, down to the
    depth at which their paths meet. Returns how many rows are now filled.
    """
    row_of, rows, flow, near = work.row_of, work.rows, work.flow, work.near
    for i in range(size):
        node = near[i]
        if not row_of[node]:
            solved += 1
            row_of[node], flow[node] = solved, 1
            while depth[node]:
                current, flow[node] = flow[node], 0
                rows[solved, depth[node]] = current * math.sqrt(factor.inverse_pivot[node])
                for entry in range(factor.column[node], factor.filled[node]):
                    flow[factor.rows[entry]] -= current * factor.values[entry]
                node = factor.above[node]
            flow[node] = 0
        for j in range(i + 1):
            low, high = near[i], near[j]
            while low != high:
                low, high = factor.above[min(low, high)], max(low, high)
            first, second, product = row_of[near[i]], row_of[near[j]], 0.0
            for level in range(depth[low]):
                product += rows[first, level + 1] * rows[second, level + 1]
            work.green[i, j] = product
    return solved


@lean
def single_moves(
    land: Map, factor: Factor, work: GreenScratch, plan: Origin, most: int, offset: float
) -> None:
    """Note the moves of the plan that has just been loaded.

    Of more than `most`, take every so many from a uniform `offset`, each with a greater weight.
    """
    starts, neighbours, near = land.starts, land.neighbours, work.near
    label, people, listed = plan.label, plan.population, work.listed
    listed.fill(-1)
    count = solved = 0
    for node in range(len(label) - 1, -1, -1):
        work.row_of[node], listed[label[node]], held = 0, node, land.populations[node]
        for slot in range(starts[node], starts[node + 1]):
            to = label[neighbours[slot]]
            fits = people[label[node]] - held >= land.lo and people[to] + held <= land.hi
            if listed[to] != node and fits:
                work.found[count, 0], work.found[count, 1], listed[to] = node, to, node
                count += 1
    stride = max(1.0, count / most)
    place = offset * stride
    while place < count:
        mover, to = work.found[int(place), 0], work.found[int(place), 1]
        place += stride
        change = 0.0
        for side in range(2):
            district, size = to if side else label[mover], 0
            for slot in range(starts[mover], starts[mover + 1]):
                near[size] = neighbours[slot]
                size += label[neighbours[slot]] == district
            if not size:
                change = -math.inf
            if change > -math.inf:
                near[size] = mover
                solved = _fill_green(factor, plan.depth, work, size + 1 - side, solved)
                change += _log_ratio(work.green, size + 1 - side, side == 0)
        if change > -math.inf:
            note_node(plan, mover)
            note_move(plan, label[mover], to, 1, stride, change)
