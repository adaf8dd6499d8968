"""The compiled step of merge-split, whose kernel is that of `mew_reference.merge_split`.

It splits an adjacent pair along a new tree, gives the old split a tree too, and accepts with
(A / A′) · (b / b′) · (K′ / K) · ρ′ / ρ.
"""

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.dice import pick
from mewcheck.compiled.districts import move
from mewcheck.compiled.layout import (
    ACCEPTED,
    BALANCED,
    MOVED,
    Dice,
    Districts,
    Factor,
    Goal,
    Map,
    Splitting,
)
from mewcheck.compiled.outcome import judge, record
from mewcheck.compiled.spanning import ANY_ROOT, balanced_cuts, draw_tree, mark_sides
from mewcheck.runtime.compiled import lean, part


@part
def adjacent_pair(links: NDArray, which: int) -> tuple[int, int, int]:
    """How many pairs are adjacent, and the two districts of one of them."""
    count = first = second = 0
    for a in range(len(links)):
        for b in range(a):
            if links[a, b]:
                if count == which:
                    first, second = a, b
                count += 1
    return count, first, second


@part
def _seam_edge(land: Map, work: Splitting, plan: Districts, a: int, which: int) -> tuple[int, int]:
    """Its end in district a, and its other end. `work` must still hold the pair's region."""
    place = 0
    while True:
        node = work.region[place]
        if plan.label[node] == a:
            for slot in range(land.starts[node], land.starts[node] + work.degree[node]):
                which -= plan.label[work.inside[slot]] != a
                if which < 0:
                    return np.int64(node), np.int64(work.inside[slot])
        place += 1


@part
def propose_split(
    land: Map, work: Splitting, plan: Districts, dice: Dice, a: int, b: int, root: int
) -> tuple[int, int, int]:
    """Fill in `work.side` from one new tree on districts a and b.

    Returns their size, the tree's balanced cuts, and how many nodes would move if those below the
    cut became district a. That is 0 wherever the plan would stay as it is.
    """
    size = draw_tree(land, work, plan, dice, a, b, root, 0)
    cuts = balanced_cuts(land, work, size)
    if not cuts:
        return size, 0, 0
    plan.counts[BALANCED] += 1
    moving = mark_sides(work, plan.label, size, work.cuts[pick(dice, cuts)], a)
    return size, cuts, moving % size


@part
def cuts_of_old_split(
    land: Map, work: Splitting, plan: Districts, dice: Dice, a: int, b: int, seam_edge: int
) -> int:
    """The balanced cuts of a new tree on each district, joined by this edge of their seam."""
    u, v = _seam_edge(land, work, plan, a, seam_edge)
    size = draw_tree(land, work, plan, dice, b, b, v, draw_tree(land, work, plan, dice, a, a, u, 0))
    work.parent[v] = u
    return balanced_cuts(land, work, size)


@part
def take_sides(
    land: Map, work: Splitting, plan: Districts, goal: Goal, a: int, b: int, size: int, moving: int
) -> None:
    """Relabel the pair by `work.side`, in whichever way moves fewer nodes."""
    lower, upper = (a, b) if 2 * moving <= size else (b, a)
    plan.counts[MOVED] = 0
    for place in range(size):
        node = work.order[place]
        to = np.uint32(lower if work.side[node] else upper)
        if plan.label[node] != to:
            move(plan, goal, land, node, to)


@part
def step(
    land: Map, work: Splitting, plan: Districts, goal: Goal, factor: Factor, dice: Dice
) -> None:
    pairs, _, _ = adjacent_pair(plan.links, -1)
    if not pairs:
        return
    _, a, b = adjacent_pair(plan.links, pick(dice, pairs))
    size, cuts, moving = propose_split(land, work, plan, dice, a, b, np.int64(ANY_ROOT))
    if not moving:
        return
    seam = plan.links[a, b]
    old_cuts = cuts_of_old_split(land, work, plan, dice, a, b, pick(dice, seam))
    take_sides(land, work, plan, goal, a, b, size, moving)
    ratio = pairs * seam * cuts / (adjacent_pair(plan.links, -1)[0] * plan.links[a, b] * old_cuts)
    plan.counts[ACCEPTED] += judge(land, plan, goal, factor, dice, ratio, 0.0)


@lean
def advance(
    land: Map,
    work: Splitting,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    dice: Dice,
    thin: int,
    values: NDArray,
    labels: NDArray,
) -> None:
    """For each row of `values`, take `thin` steps and record."""
    for row in range(len(values)):
        for _ in range(thin):
            step(land, work, plan, goal, factor, dice)
        record(plan, goal, values, labels, row)
