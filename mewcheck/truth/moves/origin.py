"""One plan as compiled code sees it, and the list of the moves that lead out of it.

Nodes are numbered by their place in the elimination order, as in a `Factor`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.counts import NO_PARENT, factorise
from mewcheck.compiled.layout import Factor, Map
from mewcheck.runtime.bundles import Bundle
from mewcheck.runtime.compiled import lean, part

MOVES, CHANGES = range(2)


@dataclass(frozen=True, eq=False)
class Origin(Bundle):
    label: NDArray
    depth: NDArray  # of each node in its district's elimination tree
    members: NDArray  # bits by district; two more rows are scratch
    population: NDArray
    log_trees: NDArray
    touching: NDArray
    moves: NDArray  # two districts, how many nodes swap them, a weight, and the change in ln ∏t
    changed: NDArray  # those nodes, move after move
    counts: NDArray  # see MOVES, CHANGES


def new_origin(nodes: int, d: int, moves: int = 0, changes: int = 0) -> Origin:
    return Origin(
        label=np.zeros(nodes, np.uint32),
        depth=np.zeros(nodes, np.uint32),
        members=np.zeros((d + 2, (nodes + 63) // 64), np.uint64),
        population=np.zeros(d, np.int64),
        log_trees=np.zeros(d),
        touching=np.zeros((d, d), np.uint8),
        moves=np.zeros((1 + moves, 5)),
        changed=np.zeros(changes, np.uint32),
        counts=np.zeros(2, np.int64),
    )


@lean
def load_origin(land: Map, factor: Factor, plan: Origin) -> None:
    """Work out the rest from `plan.label`, and leave every district factorised."""
    plan.members.fill(0)
    plan.population.fill(0)
    plan.touching.fill(0)
    plan.counts[MOVES], plan.counts[CHANGES] = 1, 0  # move 0 stays empty: it is the plan itself
    for node in range(len(plan.label)):
        district = plan.label[node]
        plan.members[district, node >> 6] |= np.uint64(1) << np.uint64(node & 63)
        plan.population[district] += land.populations[node]
        for slot in range(land.starts[node], land.starts[node + 1]):
            plan.touching[district, plan.label[land.neighbours[slot]]] = 1
    for row in range(len(plan.log_trees)):
        plan.log_trees[row] = factorise(factor, plan.members[row])
    for node in range(len(plan.label) - 1, -1, -1):
        parent = factor.above[node]
        plan.depth[node] = 0 if parent == NO_PARENT else plan.depth[parent] + 1


@part
def note_node(plan: Origin, node: int) -> None:
    plan.changed[plan.counts[CHANGES]] = node
    plan.counts[CHANGES] += 1


@part
def note_move(plan: Origin, a: int, b: int, nodes: int, weight: float, change: float) -> None:
    row = plan.moves[plan.counts[MOVES]]
    row[0], row[1], row[2], row[3], row[4] = a, b, nodes, weight, change
    plan.counts[MOVES] += 1
