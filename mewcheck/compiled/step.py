"""The compiled Metropolis-Hastings step, and the loop that records it."""

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.dice import accept, pick
from mewcheck.compiled.districts import is_balanced, transfer
from mewcheck.compiled.layout import (
    ACCEPTED,
    BALANCED,
    CYCLES,
    MARKED,
    MOVED,
    OUTSIDE,
    PLAIN,
    Dice,
    Districts,
    Factor,
    Goal,
    Map,
    Tree,
)
from mewcheck.compiled.outcome import judge, record
from mewcheck.compiled.tree import NO_NODE, find_cycle, on_cycle, rehang, set_role, top_of
from mewcheck.runtime.compiled import lean, part

NO_EDGE = -1


@part
def _exchange(land: Map, tree: Tree, entering: int, leaving: int) -> None:
    """Swap two edges as far as roles and degrees go; the parents are left for `rehang`."""
    tree.role[entering], tree.role[leaving] = PLAIN, OUTSIDE
    for end in range(2):
        tree.degree[land.ends[entering, end]] += 1
        tree.degree[land.ends[leaving, end]] -= 1


@part
def _unmarked_places(tree: Tree, left: int, right: int) -> int:
    """List in `tree.queue` the cycle's unmarked tree edges, as 2 · place + arm."""
    count = 0
    for arm in range(2):
        for place in range(right if arm else left):
            tree.queue[count] = 2 * place + arm
            count += tree.role[tree.up[tree.path[arm, place]]] == PLAIN
    return count


@part
def _tree_neighbour(land: Map, tree: Tree, node: int, which: int) -> int:
    slot = np.int64(land.starts[node]) - 1
    while which >= 0:
        slot += 1
        which -= tree.role[land.edge_at[slot]] != OUTSIDE
    return slot


@part
def _kept_by(tree: Tree, u: int, v: int, edge: int, whole: int) -> int:
    """The population on v's side of the edge {u, v}, in a district of population `whole`."""
    return tree.below[v] if tree.up[v] == edge else whole - tree.below[u]


@part
def _balanced_across(
    land: Map, tree: Tree, added: int, removed: int, u: int, v: int, w: int, edge: int
) -> bool:
    """Balance after a swap that joined two districts, when the labels are not yet to be trusted."""
    giver = taker = NO_NODE
    if v != w:
        giver, taker = top_of(tree, u), top_of(tree, w)
        kept = _kept_by(tree, u, v, edge, tree.below[giver])
        if not (
            is_balanced(land, kept)
            and is_balanced(land, tree.below[taker] + tree.below[giver] - kept)
        ):
            return False
    for node in (land.ends[added, 0], land.ends[removed, 0], land.ends[removed, 1]):
        top = top_of(tree, np.int64(node))
        if top != giver and top != taker and not is_balanced(land, tree.below[top]):
            return False
    return True


@part
def _relabel_across(
    land: Map, tree: Tree, plan: Districts, goal: Goal, added: int, removed: int
) -> None:
    """e₊ joins two districts and e₋ splits one, which may be a third."""
    a, b = np.int64(land.ends[added, 0]), np.int64(land.ends[added, 1])
    cut = np.int64(land.ends[removed, 0])
    if plan.label[cut] == plan.label[b]:
        a, b = b, a
    freed, third = plan.label[a], plan.label[cut] != plan.label[a]
    transfer(plan, goal, land, tree, a, plan.label[b], NO_EDGE)
    if third:
        transfer(plan, goal, land, tree, cut, freed, NO_EDGE)


@part
def step(land: Map, tree: Tree, plan: Districts, goal: Goal, factor: Factor, dice: Dice) -> None:
    added = removed = old = new = u = v = w = NO_EDGE
    shelf = left = right = arm = place = mark = free = number = 0
    meeting, crossing, ratio = NO_NODE, False, 1.0

    # The cycle step. Option 0 is e₋ = e₊.
    if len(tree.spare):
        shelf = pick(dice, len(tree.spare))
        added = removed = np.int64(tree.spare[shelf])
        a, b = land.ends[added, 0], land.ends[added, 1]
        number = plan.counts[CYCLES] = plan.counts[CYCLES] + 1
        left, right, meeting = find_cycle(tree, a, b, number)
        crossing = plan.label[a] != plan.label[b]
        free = 1 + (_unmarked_places(tree, left, right) if crossing else left + right)
        choice = pick(dice, free) - 1
        if choice >= 0:
            if crossing:
                place, arm = divmod(np.int64(tree.queue[choice]), 2)
            else:
                arm, place = (0, choice) if choice < left else (1, choice - left)
            removed = np.int64(tree.up[tree.path[arm, place]])
            _exchange(land, tree, added, removed)
    swapped = removed != added
    crossing &= swapped

    # The marked-edge step, from m = {u, w} to m′ = {u, v}, and the paper's ratio.
    balanced = True
    if len(tree.marks):
        mark = pick(dice, len(tree.marks))
        old, end = tree.marks[mark], pick(dice, 2)
        u, w = land.ends[old, end], land.ends[old, 1 - end]
        slot = _tree_neighbour(land, tree, u, pick(dice, tree.degree[u]))
        v, new = land.neighbours[slot], land.edge_at[slot]
        balanced = new == old or tree.role[new] != MARKED
        if len(tree.spare):
            du, dv = tree.degree[u], tree.degree[v]
            du_old, dv_old = du, dv
            for end in range(2):
                du_old += np.int64(land.ends[removed, end] == u) - (land.ends[added, end] == u)
                dv_old += np.int64(land.ends[removed, end] == v) - (land.ends[added, end] == v)
            if new == old:
                ratio = du * (du_old + dv_old) * dv / (du_old * (du + dv) * dv_old)
            elif new == added:
                ratio = 0.0
            else:
                free_after = free + on_cycle(tree, u, w, old, number, left, right)
                free_after -= on_cycle(tree, u, v, new, number, left, right)
                ratio = free * du / (free_after * du_old)

    accepted = False
    if balanced:
        stop, hung_from = NO_NODE if crossing else meeting, 0
        if swapped:
            hung_from = tree.parent[tree.path[arm, place]]
            rehang(tree, arm, place, np.int64(land.ends[added, 1 - arm]), added, stop)
        if crossing:
            balanced = _balanced_across(land, tree, added, removed, u, v, w, new)
        elif new != old:
            whole = plan.population[plan.label[u]]
            kept = _kept_by(tree, u, v, new, whole)
            grown = plan.population[plan.label[w]] + whole - kept
            balanced = is_balanced(land, kept) and is_balanced(land, grown)
        plan.counts[BALANCED] += balanced
        if balanced and ratio > 0:
            if crossing or new != old:
                plan.counts[MOVED] = 0
                if crossing:
                    _relabel_across(land, tree, plan, goal, added, removed)
                if new != old:
                    transfer(plan, goal, land, tree, u, plan.label[w], new)
                accepted = judge(land, plan, goal, factor, dice, ratio, 0.0)
            else:
                accepted = accept(dice, ratio)
        if swapped and not accepted:
            rehang(tree, arm, place, hung_from, removed, stop)

    if accepted:
        plan.counts[ACCEPTED] += 1
        if swapped:
            tree.spare[shelf] = removed
        if new != old:
            set_role(tree, u, v, new, MARKED)
            set_role(tree, u, w, old, PLAIN)
            tree.marks[mark] = new
    elif swapped:
        _exchange(land, tree, removed, added)


@lean
def advance(
    land: Map,
    tree: Tree,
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
            step(land, tree, plan, goal, factor, dice)
        record(plan, goal, values, labels, row)
