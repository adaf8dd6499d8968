"""Plans that split two adjacent districts anew, by the balanced cuts of uniform spanning trees."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import inlined, lean
from mewcheck.truth.moves.elimination import Ground, Mesh, eliminate
from mewcheck.truth.moves.ledger import Ledger, note_move, note_node


class Grove(NamedTuple):
    """Room for a tree on two districts."""

    members: NDArray
    order: NDArray  # the members, parents first
    parent: NDArray
    joined: NDArray
    around: NDArray  # each member's neighbours among the members, in the slots of the whole graph
    degree: NDArray
    below: NDArray
    trial: NDArray  # a copy of the plan
    touching: NDArray
    log_trees: NDArray
    counter: NDArray  # the state of the generator


def new_grove(ground: Ground, districts: int, seed: int) -> Grove:
    nodes = len(ground.populations)
    members, order, parent, joined, degree, trial = (np.zeros(nodes, np.uint32) for _ in range(6))
    tree = members, order, parent, joined, ground.neighbours.copy(), degree
    by_district = np.zeros((districts, districts), np.uint8), np.zeros(districts)
    return Grove(*tree, np.zeros(nodes, np.int64), trial, *by_district, np.array([seed], np.uint64))


@inlined
def _random_bits(counter: NDArray) -> np.uint64:
    """32 bits of SplitMix64."""
    counter[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (counter[0] ^ counter[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB) >> np.uint64(32)


@inlined
def _uniform_tree(ground: Ground, grove: Grove, size: int) -> None:
    """Wilson's algorithm."""
    members, order, parent, joined = grove.members[:size], grove.order, grove.parent, grove.joined
    for node in members:
        joined[node] = 0
    order[0], joined[members[-1]], placed = members[-1], 1, 1
    for start in members:
        node = start
        while not joined[node]:
            choice = _random_bits(grove.counter) * np.uint64(grove.degree[node]) >> np.uint64(32)
            parent[node] = grove.around[np.uint64(ground.starts[node]) + choice]
            node = parent[node]
        node = start
        while not joined[node]:
            node, placed = parent[node], placed + 1
        node, at = start, placed - 1
        while not joined[node]:
            joined[node], order[at] = 1, node
            node, at = parent[node], at - 1


@inlined
def cut_tree(
    ground: Ground,
    mesh: Mesh,
    grove: Grove,
    label: NDArray,
    pair: tuple[int, int, int],
    weight: float,
    uniform: float,
    ledger: Ledger,
) -> None:
    """Note one of the tree's balanced cuts, weighted by their number over its seam.

    `pair` is the two districts and their number of nodes.
    """
    (a, b, size), parent, below, trial = pair, grove.parent, grove.below, grove.trial
    members, root, rest = grove.members[:size], grove.order[0], grove.order[1:size]
    for node in members:
        below[node] = ground.populations[node]
    for node in rest[::-1]:
        below[parent[node]] += below[node]
    least, most = max(ground.lo, below[root] - ground.hi), min(ground.hi, below[root] - ground.lo)
    cuts = moved = seam = 0
    for node in rest:
        cuts += least <= below[node] <= most
    if not cuts:
        return
    trial[root], skip = a, int(uniform * cuts)
    for node in rest:
        balanced = least <= below[node] <= most
        trial[node] = b if balanced and skip == 0 else trial[parent[node]]
        skip -= balanced
    for node in members:
        moved += trial[node] != label[node]
        if trial[node] == b:
            for slot in range(ground.starts[node], ground.starts[node + 1]):
                seam += trial[ground.neighbours[slot]] == a
    if 0 < moved < size:
        # The new districts take whichever labels change fewer nodes.
        for node in members:
            if (trial[node] != label[node]) == (2 * moved <= size):
                note_node(ledger, node)
        change = eliminate(ground, mesh, trial, members) - grove.log_trees[a] - grove.log_trees[b]
        note_move(ledger, a, b, min(moved, size - moved), weight * cuts / seam, change)
    for node in members:
        trial[node] = label[node]


@lean
def pair_moves(
    ground: Ground, mesh: Mesh, grove: Grove, label: NDArray, trees: int, ledger: Ledger
) -> None:
    """Note a cut of each of so many trees on each adjacent pair of districts.

    `mesh` must just have been made for the plan.
    """
    starts, neighbours = ground.starts, ground.neighbours
    grove.touching.fill(0)
    grove.log_trees.fill(0)
    for node in range(len(label)):
        grove.trial[node] = label[node]
        grove.log_trees[label[node]] += math.log(mesh.pivots[node]) if mesh.pivots[node] else 0.0
        for slot in range(starts[node], starts[node + 1]):
            grove.touching[label[node], label[neighbours[slot]]] = 1
    for a in range(len(grove.log_trees)):
        for b in range(a):
            if not grove.touching[a, b]:
                continue
            size = 0
            for node in range(len(label)):
                grove.members[size] = node
                size += (label[node] == a) | (label[node] == b)
            for member in grove.members[:size]:
                degree = 0
                for slot in range(starts[member], starts[member + 1]):
                    other = grove.around[starts[member] + degree] = neighbours[slot]
                    degree += (label[other] == a) | (label[other] == b)
                grove.degree[member] = degree
            for _ in range(trees):
                _uniform_tree(ground, grove, size)
                uniform = _random_bits(grove.counter) / 2.0**32
                cut_tree(ground, mesh, grove, label, (a, b, size), 1 / trees, uniform, ledger)
