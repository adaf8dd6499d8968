"""Cycle Walk's exchange (DeFord, Herschlag and Mattingly), on a kept tree of each district.

Two of a seam's b edges close a ring through both districts' trees. It is opened again at another of
its balanced pairs of edges. The ring and its pairs are the same both ways, so the step accepts with
b(b − 1) / b′(b′ − 1) · ρ′ / ρ, for ρ = w / ∏t. It costs the ring and the nodes that move.

The trees are `Splitting.parent`, where a root is its own, and `Splitting.below`.
"""

import numpy as np

from mewcheck.compiled.density import log_trees_of_pair
from mewcheck.compiled.dice import pick
from mewcheck.compiled.districts import move
from mewcheck.compiled.layout import MOVED, Dice, Districts, Factor, Goal, Map, Splitting
from mewcheck.compiled.outcome import judge
from mewcheck.compiled.seams import Sweep, relist_moved, two_of_seam
from mewcheck.runtime.compiled import part


@part
def _ends(land: Map, plan: Districts, edge: int, a: int) -> tuple[int, int]:
    """The one in district a comes first."""
    side = np.uint32(plan.label[land.ends[edge, 0]] != a)
    return land.ends[edge, side], land.ends[edge, np.uint32(1 - side)]


@part
def _lay_path(work: Splitting, sweep: Sweep, first: int, last: int, people: int, at: int) -> int:
    """Add a tree's path to the ring from place `at`, and return the end. Each of its nodes is left
    as the root of what hangs from it.
    """
    node, parent, behind = last, last, 0
    while True:  # make `last` the root
        above, below = work.parent[node], work.below[node]
        work.parent[node], work.below[node] = parent, people - behind
        if above == node:
            break
        node, parent, behind = above, node, below
    node, place, start = first, np.uint32(at), sweep.held[at]
    while True:
        above = work.parent[node]
        sweep.ring[place] = work.parent[node] = node
        place = np.uint32(place + 1)
        sweep.held[place] = start + work.below[node]
        if above == node:
            return np.int64(place)
        node = above


@part
def _hang(work: Splitting, sweep: Sweep, first: int, end: int, length: int) -> None:
    """Join the ring's nodes from gap `first` round to gap `end` into one tree."""
    place, below, node = np.uint32(first), 0, sweep.ring[first]
    while True:
        following = np.uint32(place + 1)
        below += sweep.held[following] - sweep.held[place]
        work.below[node] = below
        place = following if following < length else np.uint32(0)
        if place == end:
            return
        work.parent[node] = sweep.ring[place]
        node = sweep.ring[place]


@part
def _other_gaps(land: Map, sweep: Sweep, dice: Dice, middle: int, length: int) -> tuple[int, int]:
    """A balanced pair drawn evenly from all but (0, middle), or that pair if it is alone."""
    held, pairs = sweep.held, 0
    least = max(land.lo, held[length] - land.hi)
    most, near, far = held[length] - least, np.uint32(0), np.uint32(0)
    for gap in range(np.uint32(length)):
        while near < length and (near <= gap or held[near] - held[gap] < least):
            near = np.uint32(near + 1)
        if near == length:
            sweep.earlier[gap] = pairs
            break
        while far < length and held[far] - held[gap] <= most:
            far = np.uint32(far + 1)
        sweep.partner[gap], sweep.earlier[gap] = near, pairs
        pairs += np.int64(far) - np.int64(near)
    if pairs == 1:
        return 0, middle
    which, first = pick(dice, pairs - 1), 0
    which += which >= middle - sweep.partner[0]
    while sweep.earlier[np.uint32(first + 1)] <= which:
        first += 1
    return first, sweep.partner[first] + which - sweep.earlier[first]


@part
def _relabel(
    land: Map,
    work: Splitting,
    plan: Districts,
    goal: Goal,
    sweep: Sweep,
    gaps: tuple[int, int, int, int],
) -> None:
    """Give the arc between the new gaps to one district, and the rest to the other."""
    (first, second, middle, length), held, queue = gaps, sweep.held, work.region
    a, b = plan.label[sweep.ring[0]], plan.label[sweep.ring[middle]]
    shared = held[min(second, middle)] - held[min(first, middle)]
    moving = (held[middle] - shared) + (held[second] - held[first] - shared)
    arc, rest = (a, b) if moving <= held[length] - moving else (b, a)
    size = read = np.uint32(0)
    for place in range(np.uint32(length)):
        queue[size] = node = sweep.ring[place]
        to = arc if (first <= place) & (place < second) else rest
        size = np.uint32(size + (plan.label[node] != to))
    plan.counts[MOVED] = 0
    while read < size:
        node, read = queue[read], np.uint32(read + 1)
        move(plan, goal, land, node, np.uint32(a ^ b ^ plan.label[node]))
        for slot in range(land.starts[node], land.starts[node + 1]):
            queue[size] = other = land.neighbours[slot]
            size = np.uint32(size + (work.parent[other] == node))


@part
def exchange(
    land: Map,
    work: Splitting,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    sweep: Sweep,
    dice: Dice,
    a: int,
    b: int,
) -> None:
    """Districts a and b must have trees, and a seam of two or more."""
    seam, (edge, other_edge) = plan.links[a, b], two_of_seam(land, plan, sweep, dice, a, b)
    (u, v), (other_u, other_v) = _ends(land, plan, edge, a), _ends(land, plan, other_edge, a)
    middle = _lay_path(work, sweep, u, other_u, plan.population[a], np.int64(0))
    length = _lay_path(work, sweep, other_v, v, plan.population[b], middle)
    first, second = _other_gaps(land, sweep, dice, middle, length)
    accepted = False
    if first or second != middle:
        before = log_trees_of_pair(plan, factor, a, b, goal.forest_power)
        _relabel(land, work, plan, goal, sweep, (first, second, middle, length))
        gain = log_trees_of_pair(plan, factor, a, b, goal.forest_power) - before
        ratio = seam * (seam - 1) / (plan.links[a, b] * (plan.links[a, b] - 1))
        accepted = judge(land, plan, goal, factor, dice, ratio, gain)
    if accepted:
        relist_moved(land, plan, sweep)
    else:
        first, second = 0, middle
    _hang(work, sweep, first, second, length)
    _hang(work, sweep, second, first, length)
