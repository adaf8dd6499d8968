"""Work out the tree and the plan's totals afresh."""

import math

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.density import log_density
from mewcheck.compiled.districts import add_border, toggle
from mewcheck.compiled.layout import (
    CUT,
    MARKED,
    OUTSIDE,
    PLAIN,
    Districts,
    Factor,
    Goal,
    Map,
    Tree,
)
from mewcheck.runtime.compiled import lean, part


@part
def hang_tree(land: Map, tree: Tree, plan: Districts, keep_labels: bool) -> None:
    """`tree.role` must hold a valid state, and with `keep_labels`, `plan.label` its plan."""
    edges, order = len(land.ends), tree.queue
    order[0] = tree.parent[0] = 0
    plan.label[0] *= keep_labels
    tree.up[0], tree.role[edges] = edges, MARKED
    reached = districts = 1
    for place in range(len(tree.parent)):
        node = order[place]
        tree.below[node], tree.degree[node] = land.populations[node], 0
        for slot in range(land.starts[node], land.starts[node + 1]):
            other, edge = land.neighbours[slot], land.edge_at[slot]
            tree.degree[node] += tree.role[edge] != OUTSIDE
            if tree.role[edge] != OUTSIDE and edge != tree.up[node]:
                tree.parent[other], tree.up[other], order[reached] = node, edge, other
                if not keep_labels:
                    marked = tree.role[edge] == MARKED
                    plan.label[other] = districts if marked else plan.label[node]
                districts += tree.role[edge] == MARKED
                reached += 1
    for place in range(len(tree.parent) - 1, -1, -1):
        if tree.role[tree.up[order[place]]] == PLAIN:
            tree.below[tree.parent[order[place]]] += tree.below[order[place]]
    spares = marks = 0
    for edge in range(edges):
        if tree.role[edge] == OUTSIDE:
            tree.spare[spares], spares = edge, spares + 1
        elif tree.role[edge] == MARKED:
            tree.marks[marks], marks = edge, marks + 1


@part
def _clear(rows: NDArray) -> None:
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            rows[row, column] = 0


@part
def total_plan(land: Map, plan: Districts, goal: Goal, factor: Factor) -> None:
    """From `plan.label` alone."""
    _clear(plan.tallies)
    _clear(plan.links)
    _clear(plan.members)
    _clear(plan.ranked)
    _clear(plan.key)
    for district in range(len(plan.population)):
        plan.population[district], plan.log_trees[1, district] = 0, math.nan
    for node in range(len(plan.label)):
        toggle(plan, goal, land, np.uint32(node), plan.label[node], 1)
    plan.counts[CUT] = 0
    for edge in range(len(land.ends)):
        a, b = plan.label[land.ends[edge, 0]], plan.label[land.ends[edge, 1]]
        plan.links[a, b] += 1
        plan.links[b, a] += 1
        plan.counts[CUT] += a != b
        add_border(plan, goal, np.uint32(edge), a, b, 1)
    plan.log_density[0] = log_density(plan, goal, factor)
    for district in range(len(plan.population)):
        plan.log_trees[0, district] = plan.log_trees[1, district]


@lean
def load_tree(land: Map, tree: Tree, plan: Districts, keep_labels: bool) -> None:
    hang_tree(land, tree, plan, keep_labels)


@lean
def load_plan(land: Map, plan: Districts, goal: Goal, factor: Factor) -> None:
    total_plan(land, plan, goal, factor)
