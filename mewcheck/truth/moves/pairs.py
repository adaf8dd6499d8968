"""Plans that split two adjacent districts anew, by the balanced cuts of uniform spanning trees."""

import numpy as np

from mewcheck.compiled.counts import factorise
from mewcheck.compiled.dice import below
from mewcheck.compiled.layout import Dice, Factor, Map, Splitting
from mewcheck.compiled.spanning import balanced_cuts, gather, mark_sides, seam_length, wilson
from mewcheck.runtime.compiled import lean, part
from mewcheck.truth.moves.origin import Origin, note_move, note_node


@part
def note_cut(
    land: Map, factor: Factor, work: Splitting, plan: Origin, pair: tuple, cut: int, weight: float
) -> None:
    """Note it with `weight` over its seam. `pair` is two districts and their number of nodes."""
    a, b, size = pair
    moving = mark_sides(work, plan.label, size, cut, a)
    if moving == 0 or moving == size:
        return
    sides = plan.members[-2:]
    sides.fill(0)
    for node in work.region[:size]:
        sides[work.side[node], node >> 6] |= np.uint64(1) << np.uint64(node & 63)
        # The new districts take whichever labels change fewer nodes.
        if (work.side[node] != (plan.label[node] == a)) == (2 * moving <= size):
            note_node(plan, node)
    after = factorise(factor, sides[0]) + factorise(factor, sides[1])
    change = after - plan.log_trees[a] - plan.log_trees[b]
    weight /= seam_length(land, work, size)
    note_move(plan, a, b, min(moving, size - moving), weight, change)


@lean
def pair_moves(
    land: Map, factor: Factor, work: Splitting, plan: Origin, dice: Dice, trees: int
) -> None:
    """Of so many trees on each adjacent pair, note one balanced cut to stand for all of them."""
    for a in range(len(plan.touching)):
        for b in range(a):
            if plan.touching[a, b]:
                size = gather(land, work, plan.label, plan.members, a, b)
                for _ in range(trees):
                    wilson(land, work, dice, size, np.int64(work.region[size - 1]), 0, False)
                    cuts = balanced_cuts(land, work, size)
                    if cuts:
                        cut = work.cuts[below(dice, cuts)]
                        note_cut(land, factor, work, plan, (a, b, size), cut, cuts / trees)
