"""The moves that keep counties together, with h for t and b* for the seam.

`Counties` has the problem's own node numbers, and `Origin` their ranks; `order` leads back.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.counties import (
    Counties,
    find_clusters,
    list_seams,
    log_county_quotient,
    log_county_trees,
    shift,
)
from mewcheck.compiled.county_trees import county_cuts, list_region
from mewcheck.compiled.dice import below
from mewcheck.compiled.flip import are_joined
from mewcheck.compiled.layout import Dice, Factor, Map, Splitting
from mewcheck.compiled.spanning import mark_sides
from mewcheck.runtime.compiled import lean, part
from mewcheck.truth.moves.origin import CHANGES, MOVES, Origin, note_move, note_node


@part
def _keeps_pieces(counties: Counties, work: Splitting, node: int, to: int) -> bool:
    """Whether both districts are left with at most one piece of the node's county."""
    behind, attached = 0, not counties.held[to, counties.county[node]]
    for other in counties.neighbours[counties.starts[node] : counties.starts[node + 1]]:
        attached |= counties.label[other] == to
        work.order[behind] = other
        behind += counties.label[other] == counties.label[node]
    return attached and (behind == 0 or are_joined(counties, work, counties, node, behind))


@part
def _note_resplit(
    land: Map, counties: Counties, work: Splitting, plan: Origin, dice: Dice, pair: tuple
) -> None:
    """One balanced cut of one tree, weighted to stand for all. `pair` is (a, b, a node of them)."""
    a, b, root = pair
    people = plan.population[a] + plan.population[b]
    least, most = max(land.lo, people - land.hi), min(land.hi, people - land.lo)
    cuts, pieces = county_cuts(land, counties, work, dice, a, b, root, least, most)
    if not cuts:
        return
    size = list_region(counties, work, a, b, pieces, least)
    moving = mark_sides(work, counties.label, size, work.cuts[below(dice, cuts)], a)
    if 0 < moving < size:
        for node in work.order[:size]:
            if (work.side[node] != (counties.label[node] == a)) == (2 * moving <= size):
                note_node(plan, counties.rank[node])
        note_move(plan, a, b, min(moving, size - moving), cuts, 0.0)


@lean
def county_moves(
    land: Map,
    counties: Counties,
    factor: Factor,
    work: Splitting,
    plan: Origin,
    order: NDArray,
    dice: Dice,
    trees: int,
    quotients: NDArray,
) -> None:
    """Add the pair re-splits to the single-node moves of `plan`, and count every move's trees anew.

    Each gets its ln t(Q) in `quotients`, or −∞ if it leads to a plan of no weight.
    """
    for place in range(len(order)):
        shift(land, counties, order[place], plan.label[place])
    find_clusters(counties)
    list_seams(counties)
    quotients[0], singles = log_county_quotient(counties), plan.counts[MOVES]
    for a in range(len(plan.log_trees)):
        plan.log_trees[a] = log_county_trees(counties, factor, a)
        root = 0
        while counties.label[root] != a:
            root += 1
        for b in range(a):
            for _ in range(trees if counties.seams[a, b] else 0):
                _note_resplit(land, counties, work, plan, dice, (a, b, root))
    end = plan.counts[CHANGES]
    for at in range(plan.counts[MOVES] - 1, 0, -1):
        move, quotients[at] = plan.moves[at], -math.inf
        a, b, last, end = int(move[0]), int(move[1]), end, end - int(move[2])
        if at < singles and not _keeps_pieces(counties, work, order[plan.changed[end]], b):
            continue
        for place in plan.changed[end:last]:
            shift(land, counties, order[place], np.uint32(a + b - plan.label[place]))
        if find_clusters(counties):
            after = log_county_trees(counties, factor, a) + log_county_trees(counties, factor, b)
            move[4] = after - plan.log_trees[a] - plan.log_trees[b]
            quotients[at] = log_county_quotient(counties)
            if at >= singles:
                move[3] /= trees * counties.links[counties.shares[a, b], a, b]
        for place in plan.changed[end:last]:
            shift(land, counties, order[place], plan.label[place])
