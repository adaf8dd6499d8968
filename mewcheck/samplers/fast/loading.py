"""Work out the tree and the plan's totals from the edges' roles alone."""

import math

from mewcheck.runtime.compiled import lean
from mewcheck.samplers.fast.density import log_density
from mewcheck.samplers.fast.districts import add_border, toggle
from mewcheck.samplers.fast.layout import (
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


@lean
def rebuild(
    land: Map, tree: Tree, plan: Districts, goal: Goal, factor: Factor, keep_labels: bool
) -> None:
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
    plan.population[:] = 0
    plan.tallies[:] = 0
    plan.links[:] = 0
    plan.members[:] = 0
    plan.ranked[:] = 0
    plan.key[:] = 0
    for place in range(len(tree.parent) - 1, -1, -1):
        node = order[place]
        toggle(plan, goal, land, node, plan.label[node], 1)
        if tree.role[tree.up[node]] == PLAIN:
            tree.below[tree.parent[node]] += tree.below[node]
    spares = marks = plan.counts[CUT] = 0
    for edge in range(edges):
        a, b = plan.label[land.ends[edge, 0]], plan.label[land.ends[edge, 1]]
        plan.links[a, b] += 1
        plan.links[b, a] += 1
        plan.counts[CUT] += a != b
        add_border(plan, goal, edge, a, b, 1)
        if tree.role[edge] == OUTSIDE:
            tree.spare[spares], spares = edge, spares + 1
        elif tree.role[edge] == MARKED:
            tree.marks[marks], marks = edge, marks + 1
    plan.log_trees[:] = math.nan
    plan.log_density[0] = log_density(plan, goal, factor)
    for district in range(districts):
        plan.log_trees[0, district] = plan.log_trees[1, district]
