"""The baseline's single moves: a flip, or merge-split on the two districts of a random cut edge.

A pair is then picked in proportion to its seam, which cancels the seams out of merge-split's odds.
With C cut edges and K balanced cuts, it accepts with (C / C′) · (K′ / K) · ρ′ / ρ, for ρ = w / ∏t.
"""

import numpy as np

from mewcheck.compiled.density import log_trees_of_pair
from mewcheck.compiled.dice import accept, pick
from mewcheck.compiled.flip import flip
from mewcheck.compiled.layout import ACCEPTED, CUT, Dice, Districts, Factor, Goal, Map, Splitting
from mewcheck.compiled.outcome import judge
from mewcheck.compiled.recombination import cuts_of_old_split, propose_split, take_sides
from mewcheck.runtime.compiled import part


@part
def _cut_edge(plan: Districts, which: int) -> tuple[int, int, int]:
    """Its two districts, and its place in their seam."""
    a, b = 1, 0
    while which >= plan.links[a, b]:
        which -= plan.links[a, b]
        a, b = (a, b + 1) if b + 1 < a else (a + 1, 0)
    return a, b, which


@part
def hub(plan: Districts, goal: Goal, a: int, b: int) -> int:
    """Any root gives a uniform tree. Wilson's walks reach this one a fifth sooner on Georgia."""
    place = 0
    while plan.label[goal.hubs[place]] != a and plan.label[goal.hubs[place]] != b:
        place += 1
    return np.int64(goal.hubs[place])


@part
def _merge_and_split(
    land: Map, work: Splitting, plan: Districts, goal: Goal, factor: Factor, dice: Dice
) -> None:
    cut_edges = plan.counts[CUT]
    a, b, seam_edge = _cut_edge(plan, pick(dice, cut_edges))
    size, cuts, moving = propose_split(land, work, plan, dice, a, b, hub(plan, goal, a, b))
    if not moving:
        return
    old_cuts = cuts_of_old_split(land, work, plan, dice, a, b, seam_edge)
    before = log_trees_of_pair(plan, factor, a, b, goal.forest_power)
    take_sides(land, work, plan, goal, a, b, size, moving)
    gain = log_trees_of_pair(plan, factor, a, b, goal.forest_power) - before
    ratio = cut_edges * cuts / (plan.counts[CUT] * old_cuts)
    plan.counts[ACCEPTED] += judge(land, plan, goal, factor, dice, ratio, gain)


@part
def step(
    land: Map, work: Splitting, plan: Districts, goal: Goal, factor: Factor, dice: Dice
) -> None:
    if goal.flip_share and accept(dice, goal.flip_share):
        flip(land, work, plan, goal, factor, dice)
    else:
        _merge_and_split(land, work, plan, goal, factor, dice)
