"""Merge-split, flips and `county_groups`, among the plans that respect counties.

Merge-split is that of `recombination`, with trees that respect counties and with b* for b.
`judge` sees the energy and the constraints; the tree counts go into each move's own odds.
"""

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.counties import (
    Counties,
    find_clusters,
    list_seams,
    log_county_quotient,
    log_county_trees,
    seam_edge,
    shift,
)
from mewcheck.compiled.county_groups import propose_group
from mewcheck.compiled.county_trees import (
    county_cuts,
    cuts_between,
    cuts_inside,
    hang_pieces,
    list_region,
)
from mewcheck.compiled.dice import accept, pick
from mewcheck.compiled.districts import take_back
from mewcheck.compiled.flip import are_joined, make_flip, propose_flip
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
from mewcheck.compiled.mixture import hub
from mewcheck.compiled.outcome import judge, record
from mewcheck.compiled.recombination import adjacent_pair, take_sides
from mewcheck.compiled.spanning import mark_sides
from mewcheck.runtime.compiled import lean, part


@part
def _follow(land: Map, counties: Counties, plan: Districts) -> bool:
    """Bring `counties` up to the nodes that have moved. Returns whether the plan has weight."""
    changed = False
    for made in range(plan.counts[MOVED]):
        changed |= shift(land, counties, plan.moved[made, 0], plan.label[plan.moved[made, 0]])
    return not changed or find_clusters(counties)


@part
def _log_weight(counties: Counties, factor: Factor, size: int, power: float) -> float:
    """ln (∏h)^power over the group, with t(Q) to the target's power."""
    total = 0.0
    for place in range(size if power != 0 else 0):
        total += power * log_county_trees(counties, factor, counties.group[place])
    if counties.quotient_power != 0:
        total += counties.quotient_power * log_county_quotient(counties)
    return total


@part
def _propose_split(
    land: Map, work: Splitting, plan: Districts, goal: Goal, counties: Counties, dice: Dice
) -> tuple[float, int, int]:
    """Relabel two districts in `plan` alone. Returns A · b* · K′ / K, or 0 to stay, and the two."""
    list_seams(counties)
    pairs, _, _ = adjacent_pair(counties.seams, -1)
    if not pairs:
        return 0.0, 0, 0
    _, a, b = adjacent_pair(counties.seams, pick(dice, pairs))
    people = plan.population[a] + plan.population[b]
    least, most = max(land.lo, people - land.hi), min(land.hi, people - land.lo)
    count, given = hang_pieces(counties, work, dice, a, b, hub(plan, goal, a, b))
    cuts = cuts_between(counties, work, a, b, count, least, most)
    # Merging these two closes a cycle, which a cut inside a county would leave closed.
    if not cuts and not counties.shares[a, b] and counties.cluster[a] == counties.cluster[b]:
        return 0.0, a, b
    cuts = cuts_inside(land, counties, work, dice, a, b, count, given, least, most, cuts)
    if not cuts:
        return 0.0, a, b
    plan.counts[BALANCED] += 1
    size = list_region(counties, work, a, b, count, least)
    moving = mark_sides(work, plan.label, size, work.cuts[pick(dice, cuts)], a) % size
    if not moving:
        return 0.0, a, b
    take_sides(land, work, plan, goal, a, b, size, moving)
    seam = counties.seams[a, b]
    _, u, v = seam_edge(land, counties, a, b, counties.shares[a, b] > 0, pick(dice, seam))
    old_cuts = 1 + county_cuts(land, counties, work, dice, a, a, u, least, most)[0]
    old_cuts += county_cuts(land, counties, work, dice, b, b, v, least, most)[0]
    return pairs * seam * cuts / old_cuts, a, b


@part
def _keeps_pieces(
    counties: Counties, work: Splitting, plan: Districts, node: int, to: int, awaiting: int
) -> bool:
    """Whether both districts' pieces of its county stay connected. `to` has `awaiting` there."""
    behind = ahead = 0
    for slot in range(counties.starts[node], counties.starts[node + 1]):
        work.order[behind] = other = counties.neighbours[slot]
        ahead += plan.label[other] == to
        behind += plan.label[other] == plan.label[node]
    if awaiting and not ahead:
        return False
    return behind == 0 or are_joined(counties, work, plan, node, behind)


@part
def _propose_flip(
    land: Map, work: Splitting, plan: Districts, goal: Goal, counties: Counties, dice: Dice
) -> tuple[float, int, int]:
    """As `_propose_split`. A swap needs whole pieces halfway too, and so does its reverse."""
    ratio, node, returning, taker = propose_flip(land, work, plan, dice)
    giver, county, other = plan.label[node], counties.county[node], counties.county[returning]
    kept = ratio > 0 and _keeps_pieces(
        counties, work, plan, node, taker, counties.held[taker, county]
    )
    if kept and returning != node:
        plan.label[node], awaiting = taker, counties.held[giver, other] - (other == county)
        kept = _keeps_pieces(counties, work, plan, returning, giver, awaiting)
        plan.label[node] = giver
    if kept:
        make_flip(land, plan, goal, node, returning, taker)
    return ratio * kept, np.int64(giver), np.int64(taker)


@part
def step(
    land: Map,
    work: Splitting,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    counties: Counties,
    dice: Dice,
) -> None:
    groups = counties.group_share > 0 and accept(dice, counties.group_share)
    flips = not groups and goal.flip_share > 0 and accept(dice, goal.flip_share)
    if groups:
        ratio, a, b, size = 1.0, 0, 0, propose_group(land, work, plan, goal, counties, dice)
    else:
        if flips:
            ratio, a, b = _propose_flip(land, work, plan, goal, counties, dice)
        else:
            ratio, a, b = _propose_split(land, work, plan, goal, counties, dice)
        counties.group[0], counties.group[1], size = a, b, 2 if ratio else 0
    if not size:
        return
    power = goal.forest_power + flips  # merge-split favours ∏h by itself
    before = _log_weight(counties, factor, size, power)
    if _follow(land, counties, plan):
        if not (flips or groups):
            list_seams(counties)
            ratio /= adjacent_pair(counties.seams, -1)[0] * counties.seams[a, b]
        gain = _log_weight(counties, factor, size, power) - before
        if judge(land, plan, goal, factor, dice, ratio, gain):
            plan.counts[ACCEPTED] += 1
            return
    else:
        take_back(plan, goal, land)
    _follow(land, counties, plan)


@lean
def one_county_tree(
    land: Map, work: Splitting, counties: Counties, dice: Dice, a: int, b: int, root: int
) -> int:
    """A whole tree, for testing apart. Returns its size."""
    _, count = county_cuts(land, counties, work, dice, a, b, root, 0, 0)
    return list_region(counties, work, a, b, count, 0)


@lean
def advance(
    land: Map,
    work: Splitting,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    counties: Counties,
    dice: Dice,
    thin: int,
    values: NDArray,
    labels: NDArray,
) -> None:
    """For each row of `values`, take `thin` steps and record."""
    for row in range(len(values)):
        for _ in range(thin if len(plan.population) > 1 else 0):
            step(land, work, plan, goal, factor, counties, dice)
        record(plan, goal, values, labels, row)
