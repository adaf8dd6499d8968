"""Every valid plan that differs from a given one in a single node, with its tree count."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import inlined, lean
from mewcheck.truth.moves.elimination import Ground, Mesh
from mewcheck.truth.moves.ledger import Ledger, note_move, note_node

# A pivot is 0 where a district falls apart, and otherwise at least one over its size.
_APART = 1e-9


class Circuit(NamedTuple):
    """Room for the districts' Green's functions."""

    depth: NDArray  # of each node below the last of its district
    row_of: NDArray
    rows: NDArray
    flow: NDArray
    near: NDArray
    green: NDArray
    found: NDArray  # rows (node, district that it may join)
    districts: NDArray  # rows (population, the latest node listed as able to join)


def new_circuit(ground: Ground, districts: int, most: int) -> Circuit:
    nodes, widest = len(ground.populations), int(np.diff(ground.starts).max()) + 1
    return Circuit(
        depth=np.zeros(nodes, np.uint32),
        row_of=np.zeros(nodes, np.uint32),
        rows=np.empty((1 + min(nodes, (most + 1) * widest), ground.height)),
        flow=np.zeros(nodes),
        near=np.zeros(widest, np.uint32),
        green=np.empty((widest, widest)),
        found=np.zeros((len(ground.neighbours), 2), np.uint32),
        districts=np.zeros((districts, 2), np.int64),
    )


@inlined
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


@inlined
def _fill_green(ground: Ground, mesh: Mesh, circuit: Circuit, size: int, solved: int) -> int:
    """G among the nodes of `near`, with the district grounded at its last node.

    A unit current is passed up from each node. G is the product of two such rows, down to the
    depth at which their paths meet. Returns how many rows are now filled.
    """
    depth, row_of, rows, flow, near = circuit[:5]
    for i in range(size):
        node = near[i]
        if not row_of[node]:
            solved += 1
            row_of[node], flow[node] = solved, 1
            while mesh.pivots[node]:
                current, flow[node] = flow[node], 0
                rows[solved, depth[node]] = current / math.sqrt(mesh.pivots[node])
                for entry in range(ground.column[node], mesh.ends[node]):
                    flow[mesh.later[entry]] += current * mesh.shares[entry]
                node = mesh.later[ground.column[node]]
            flow[node] = 0
        for j in range(i + 1):
            low, high = near[i], near[j]
            while low != high:
                low, high = mesh.later[ground.column[min(low, high)]], max(low, high)
            first, second, product = row_of[near[i]], row_of[near[j]], 0.0
            for level in range(depth[low]):
                product += rows[first, level + 1] * rows[second, level + 1]
            circuit.green[i, j] = product
    return solved


@lean
def single_moves(
    ground: Ground,
    mesh: Mesh,
    circuit: Circuit,
    label: NDArray,
    most: int,
    offset: float,
    ledger: Ledger,
) -> None:
    """Note the moves of the plan that `mesh` was just made for.

    Of more than `most`, take every so many from a uniform `offset`, each with a greater weight.
    """
    starts, neighbours, near = ground.starts, ground.neighbours, circuit.near
    people, listed = circuit.districts[:, 0], circuit.districts[:, 1]
    for district in range(len(people)):
        people[district], listed[district] = 0, -1
    for node in range(len(label)):
        people[label[node]] += ground.populations[node]
    count = solved = 0
    for node in range(len(label) - 1, -1, -1):
        parent = mesh.later[ground.column[node]]
        circuit.depth[node] = circuit.depth[parent] + 1 if mesh.pivots[node] else 0
        circuit.row_of[node], listed[label[node]], held = 0, node, ground.populations[node]
        for slot in range(starts[node], starts[node + 1]):
            to = label[neighbours[slot]]
            fits = people[label[node]] - held >= ground.lo and people[to] + held <= ground.hi
            if listed[to] != node and fits:
                circuit.found[count, 0], circuit.found[count, 1], listed[to] = node, to, node
                count += 1
    stride = max(1.0, count / most)
    place = offset * stride
    while place < count:
        mover, to = circuit.found[int(place), 0], circuit.found[int(place), 1]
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
                solved = _fill_green(ground, mesh, circuit, size + 1 - side, solved)
                change += _log_ratio(circuit.green, size + 1 - side, side == 0)
        if change > -math.inf:
            note_node(ledger, mover)
            note_move(ledger, label[mover], to, 1, stride, change)
