"""The compiled flip: one node joins a neighbour's district, and if need be another comes back.

Each node is picked by way of one of its edges, so the odds of a move are its neighbours in the
district that it leaves over those in the one that it joins. A swap passes through an unbalanced
plan, and so does its reverse.
"""

import numpy as np

from mewcheck.compiled.counties import Counties
from mewcheck.compiled.density import log_trees_of_pair
from mewcheck.compiled.dice import pick
from mewcheck.compiled.districts import is_balanced, move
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
from mewcheck.compiled.outcome import judge
from mewcheck.runtime.compiled import part


@part
def _some_edge(land: Map, dice: Dice) -> tuple[int, int]:
    """Its two ends, in either order."""
    which = pick(dice, 2 * len(land.ends))
    return land.ends[which >> 1, which & 1], land.ends[which >> 1, 1 - (which & 1)]


@part
def _keeps_balance(land: Map, plan: Districts, giver: int, taker: int, people: int) -> bool:
    left, grown = plan.population[giver] - people, plan.population[taker] + people
    return is_balanced(land, left) and is_balanced(land, grown)


@part
def _search_of(work: Splitting, node: int) -> int:
    while work.parent[node] != node:
        node = work.parent[node]
    return node


@part
def are_joined(
    land: Map | Counties, work: Splitting, plan: Districts, gone: int, sought: int
) -> bool:
    """Whether the first `sought` nodes of `work.order` reach each other without the node `gone`.

    A search spreads from each, and searches that meet become one. So a piece that is cut off costs
    its own size, and not its district's. `work.below` counts the nodes that a search has in line.
    """
    queue, searches, size, read = work.order, sought, sought, 0
    for place in range(sought):
        first = queue[place]
        work.seen[first], work.parent[first], work.below[first] = 1, first, 1
    while searches > 1:
        node, read = queue[read], read + 1
        search = _search_of(work, node)
        for slot in range(land.starts[node], land.starts[node + 1]):
            other = land.neighbours[slot]
            if plan.label[other] != plan.label[gone] or other == gone:
                continue
            if not work.seen[other]:
                work.seen[other], work.parent[other], queue[size], size = 1, search, other, size + 1
                work.below[search] += 1
                continue
            met = _search_of(work, other)
            if met != search:
                work.parent[met], searches = search, searches - 1
                work.below[search] += work.below[met]
        work.below[search] -= 1
        if not work.below[search]:
            break
    for place in range(size):
        work.seen[queue[place]] = 0
    return searches == 1


@part
def _odds_of_leaving(land: Map, work: Splitting, plan: Districts, node: int, to: int) -> float:
    """0 if the node's district would vanish or fall apart."""
    behind = ahead = 0
    for slot in range(land.starts[node], land.starts[node + 1]):
        work.order[behind] = other = land.neighbours[slot]
        ahead += plan.label[other] == to
        behind += plan.label[other] == plan.label[node]
    return behind / ahead if are_joined(land, work, plan, node, behind) else 0.0


@part
def propose_flip(
    land: Map, work: Splitting, plan: Districts, dice: Dice
) -> tuple[float, int, int, int]:
    """Its odds, or 0 to stay; the node; the one that comes back, if another; the node's taker."""
    node, beside = _some_edge(land, dice)
    giver, taker, returning = plan.label[node], plan.label[beside], node
    if giver == taker:
        return 0.0, node, node, taker
    if not _keeps_balance(land, plan, giver, taker, land.populations[node]):
        returning, beside = _some_edge(land, dice)
        if plan.label[returning] != taker or plan.label[beside] != giver or beside == node:
            return 0.0, node, node, taker
        net = land.populations[node] - land.populations[returning]
        if not _keeps_balance(land, plan, giver, taker, net):
            return 0.0, node, node, taker
    plan.counts[BALANCED] += 1
    ratio = _odds_of_leaving(land, work, plan, node, taker)
    if ratio and returning != node:
        plan.label[node] = taker
        ratio *= _odds_of_leaving(land, work, plan, returning, giver)
        plan.label[node] = giver
    return ratio, node, returning, taker


@part
def make_flip(
    land: Map, plan: Districts, goal: Goal, node: int, returning: int, taker: int
) -> None:
    giver, plan.counts[MOVED] = plan.label[node], 0
    move(plan, goal, land, node, taker)
    if returning != node:
        move(plan, goal, land, returning, giver)


@part
def flip(
    land: Map, work: Splitting, plan: Districts, goal: Goal, factor: Factor, dice: Dice
) -> None:
    ratio, node, returning, taker = propose_flip(land, work, plan, dice)
    if not ratio:
        return
    giver, power = plan.label[node], np.float64(goal.forest_power + 1)
    before = log_trees_of_pair(plan, factor, giver, taker, power)
    make_flip(land, plan, goal, node, returning, taker)
    gain = log_trees_of_pair(plan, factor, giver, taker, power) - before
    plan.counts[ACCEPTED] += judge(land, plan, goal, factor, dice, ratio, gain)
