"""Moving nodes between districts, at a cost in proportion to the nodes moved."""

import numpy as np

from mewcheck.compiled.layout import CUT, MOVED, PLAIN, Districts, Goal, Map, Tree
from mewcheck.runtime.compiled import part


@part
def is_balanced(land: Map, population: int) -> bool:
    return land.lo <= population <= land.hi


@part
def toggle(plan: Districts, goal: Goal, land: Map, node: int, district: int, sign: int) -> None:
    """Add a node to a district's totals, or with sign −1 take it out."""
    plan.population[district] += sign * land.populations[node]
    for column in range(goal.votes.shape[1]):
        plan.tallies[district, column] += sign * goal.votes[node, column]
    for kind in range(goal.groups.shape[1]):
        group, last = goal.groups[node, kind], len(plan.population)
        plan.tallies[district, group] += sign
        if plan.tallies[district, group] == (sign > 0):
            was_split = plan.tallies[last, group] > 1
            plan.tallies[last, group] += sign
            is_split = np.int64(plan.tallies[last, group] > 1)
            plan.tallies[last, goal.votes.shape[1] + kind] += is_split - was_split
    plan.members[district, node >> 6] ^= np.uint64(1) << np.uint64(node & 63)
    if goal.keeps_trees:
        rank = goal.rank[node]
        plan.ranked[district, rank >> 6] ^= np.uint64(1) << np.uint64(rank & 63)
        plan.key[district, 0] ^= goal.node_keys[node, 0]
        plan.key[district, 1] ^= goal.node_keys[node, 1]


@part
def add_border(plan: Districts, goal: Goal, edge: int, a: int, b: int, sign: int) -> None:
    """Add an edge between districts a and b to their perimeters, or with sign −1 take it out."""
    if a != b:
        for which in range(goal.borders.shape[1]):
            column = goal.votes.shape[1] - goal.borders.shape[1] + which
            plan.tallies[a, column] += sign * goal.borders[edge, which]
            plan.tallies[b, column] += sign * goal.borders[edge, which]


@part
def _relabel(plan: Districts, goal: Goal, land: Map, node: int, to: int) -> None:
    old, change = plan.label[node], 0
    toggle(plan, goal, land, node, old, -1)
    toggle(plan, goal, land, node, to, 1)
    plan.label[node] = to
    for slot in range(land.starts[node], land.starts[node + 1]):
        other = plan.label[land.neighbours[slot]]
        change += np.int64(other == old) - np.int64(other == to)
        if goal.keeps_links:
            plan.links[old, other] -= 1
            plan.links[other, old] -= 1
            plan.links[to, other] += 1
            plan.links[other, to] += 1
    plan.counts[CUT] += change
    if goal.borders.shape[1]:
        for slot in range(land.starts[node], land.starts[node + 1]):
            other = plan.label[land.neighbours[slot]]
            add_border(plan, goal, land.edge_at[slot], old, other, -1)
            add_border(plan, goal, land.edge_at[slot], to, other, 1)


@part
def move(plan: Districts, goal: Goal, land: Map, node: int, to: int) -> None:
    """Relabel a node in a way that `take_back` can undo."""
    plan.moved[plan.counts[MOVED], 0], plan.moved[plan.counts[MOVED], 1] = node, plan.label[node]
    plan.counts[MOVED] += 1
    _relabel(plan, goal, land, node, to)


@part
def transfer(
    plan: Districts, goal: Goal, land: Map, tree: Tree, start: int, to: int, wall: int
) -> None:
    """Give district `to` all that `start` reaches in its own district without crossing `wall`."""
    old, queue = plan.label[start], tree.queue
    queue[0], size, read = start, 1, 0
    while read < size:
        node = queue[read]
        read += 1
        move(plan, goal, land, node, to)
        for slot in range(land.starts[node], land.starts[node + 1]):
            other, edge = land.neighbours[slot], land.edge_at[slot]
            queue[size] = other
            size += (tree.role[edge] == PLAIN) & (edge != wall) & (plan.label[other] == old)


@part
def take_back(plan: Districts, goal: Goal, land: Map) -> None:
    for made in range(plan.counts[MOVED] - 1, -1, -1):
        _relabel(plan, goal, land, plan.moved[made, 0], plan.moved[made, 1])
