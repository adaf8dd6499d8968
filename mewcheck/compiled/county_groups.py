"""Split several districts afresh, where they hang together by the counties that they share.

Where counties are large, nearly every plan links all its districts into one tree by split counties.
To move a link, a county's worth of people must pass along the whole path between its ends, which
merge-split cannot do a pair at a time.

A root's district takes in one of its A partners at a time, and as many are then cut off again.
Each cut is one of the K that a few new trees have in all, and weighs K / (A · b*). For an old cut,
one of the trees is drawn through it. The tree counts of what remains cancel, so the odds are the
new cuts' weights over the old ones'.
"""

import numpy as np

from mewcheck.compiled.counties import Counties, seam_edge, transfer
from mewcheck.compiled.county_trees import county_cuts, list_region
from mewcheck.compiled.dice import accept, pick
from mewcheck.compiled.districts import move
from mewcheck.compiled.layout import BALANCED, MOVED, Dice, Districts, Goal, Map, Splitting
from mewcheck.compiled.spanning import mark_sides
from mewcheck.runtime.compiled import part

# Districts in a group. On New Jersey four and five move links equally often for their time.
_SMALLEST, _LARGEST = 3, 5


@part
def _partner(counties: Counties, b: int, which: int) -> tuple[int, int]:
    """How many districts share a county with b, and one of them. None shares two."""
    count = found = 0
    for county in range(len(counties.spread)):
        for a in range(len(counties.held) if counties.held[b, county] else 0):
            if a != b and counties.held[a, county]:
                found, count = a if count == which else found, count + 1
    return count, found


@part
def _people(counties: Counties, district: int) -> int:
    total = 0
    for county in range(len(counties.spread)):
        total += counties.people[district, county]
    return total


@part
def _room(land: Map, people: int, rest: int) -> tuple[int, int]:
    """The least and most of them that one district can take from `rest` others."""
    return max(land.lo, people - rest * land.hi), min(land.hi, people - rest * land.lo)


@part
def _weigh_down(counties: Counties, node: int, people: int) -> None:
    counties.populations[node] += people
    counties.people[counties.label[node], counties.county[node]] += people


@part
def _merge(counties: Counties, a: int, b: int) -> None:
    for node in range(len(counties.label)):
        if counties.label[node] == a:
            transfer(counties, node, b)


@part
def _take_in(land: Map, counties: Counties, dice: Dice, size: int) -> float:
    """Merge partners into the group's first district, and list them. Returns ∏ A · b*."""
    b, ways = counties.group[0], 1.0
    for rest in range(1, size):
        partners = _partner(counties, b, -1)[0]
        if not partners or not ways:
            return 0.0
        counties.group[rest] = a = _partner(counties, b, pick(dice, partners))[1]
        ways *= partners * seam_edge(land, counties, a, b, True, -1)[0]
        _merge(counties, a, b)
    return ways


@part
def _old_cuts(
    land: Map, work: Splitting, counties: Counties, dice: Dice, root: int, size: int
) -> float:
    """Merge the group again, and return ∏ K."""
    b, product = counties.group[0], 1.0
    for rest in range(1, size):
        a = counties.group[rest]
        seam = seam_edge(land, counties, a, b, True, -1)[0]
        _, u, v = seam_edge(land, counties, a, b, True, pick(dice, seam))
        hung = _people(counties, a)
        least, most = _room(land, hung + _people(counties, b), rest)
        cuts = 1 + county_cuts(land, counties, work, dice, a, a, u, least, most)[0]
        _weigh_down(counties, v, hung)
        cuts += county_cuts(land, counties, work, dice, b, b, root, least, most)[0]
        _weigh_down(counties, v, -hung)
        _merge(counties, a, b)
        for _ in range(1, counties.trees):
            cuts += county_cuts(land, counties, work, dice, b, b, root, least, most)[0]
        product *= cuts
    return product


@part
def _cut_off(
    land: Map, work: Splitting, counties: Counties, dice: Dice, root: int, size: int
) -> float:
    """Cut the merged district into `size` again. Returns the cuts' weight, or 0."""
    b, weight = counties.group[0], 1.0
    for rest in range(size - 1, 0, -1):
        a, (least, most) = counties.group[rest], _room(land, _people(counties, b), rest)
        cuts = 0
        for _ in range(counties.trees):
            found, pieces = county_cuts(land, counties, work, dice, b, b, root, least, most)
            cuts += found
            which = pick(dice, cuts) if found else 0
            if which < found:
                nodes = list_region(counties, work, b, b, pieces, least)
                mark_sides(work, counties.label, nodes, work.cuts[which], a)
        for node in range(len(counties.label) if cuts else 0):
            if counties.label[node] == b and work.side[node]:
                transfer(counties, node, a)
        seam = seam_edge(land, counties, a, b, True, -1)[0]
        if not seam:  # there was no cut, or the two share no county and nothing leads back
            return 0.0
        weight *= cuts / (_partner(counties, b, -1)[0] * seam)
    return weight


@part
def _put_back(counties: Counties, plan: Districts) -> None:
    for node in range(len(plan.label)):
        if counties.label[node] != plan.label[node]:
            transfer(counties, node, np.int64(plan.label[node]))


@part
def propose_group(
    land: Map, work: Splitting, plan: Districts, goal: Goal, counties: Counties, dice: Dice
) -> int:
    """Relabel `counties.group` in `plan` alone. Returns its size, or 0 to stay.

    These odds are decided here, apart from the target's, since moving so many nodes costs most.
    """
    size = _SMALLEST + pick(dice, min(_LARGEST, len(counties.group)) - _SMALLEST + 1)
    root = np.int64(counties.nodes[counties.firsts[pick(dice, len(counties.spread))]])
    counties.group[0] = counties.label[root]
    odds = _take_in(land, counties, dice, size)
    odds *= _cut_off(land, work, counties, dice, root, size) if odds else 0.0
    for node in range(len(plan.label)):
        counties.proposed[node] = counties.label[node]
    _put_back(counties, plan)
    if not odds:
        return 0
    plan.counts[BALANCED] += 1
    odds /= _old_cuts(land, work, counties, dice, root, size)
    _put_back(counties, plan)
    if not accept(dice, odds):
        return 0
    plan.counts[MOVED] = 0
    for node in range(len(plan.label)):
        if counties.proposed[node] != plan.label[node]:
            move(plan, goal, land, np.uint32(node), counties.proposed[node])
    return size
