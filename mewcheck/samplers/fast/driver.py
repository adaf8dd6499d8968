"""Recover the compiled walk's exact kernel by driving `advance` itself through every script."""

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import inlined, lean
from mewcheck.samplers.fast.layout import (
    ACCEPTED,
    CUT,
    MARKED,
    OUTSIDE,
    Dice,
    Districts,
    Factor,
    Goal,
    Map,
    Tree,
)
from mewcheck.samplers.fast.loading import rebuild
from mewcheck.samplers.fast.step import advance

LEFT_THE_SPACE, STALE_TOTALS, OUT_OF_ROOM = -1, -2, -3


@inlined
def _place(tree: Tree, masks: NDArray, state: int) -> None:
    for edge in range(len(tree.role) - 1):
        bit = np.uint64(1) << np.uint64(edge)
        tree.role[edge] = (masks[state, 0] & bit != 0) + (masks[state, 1] & bit != 0)


@inlined
def _find(tree: Tree, masks: NDArray, order: NDArray, sorted_masks: NDArray, start: int) -> int:
    """The number of the state that the roles spell out, or −1."""
    in_tree = marked = np.uint64(0)
    for edge in range(len(tree.role) - 1):
        in_tree |= np.uint64(tree.role[edge] != OUTSIDE) << np.uint64(edge)
        marked |= np.uint64(tree.role[edge] == MARKED) << np.uint64(edge)
    if (in_tree, marked) == (masks[start, 0], masks[start, 1]):
        return start
    low, high = 0, len(order) - 1
    while low < high:
        middle = (low + high) // 2
        if (sorted_masks[middle, 0], sorted_masks[middle, 1]) < (in_tree, marked):
            low = middle + 1
        else:
            high = middle
    return order[low] if (sorted_masks[low, 0], sorted_masks[low, 1]) == (in_tree, marked) else -1


@inlined
def _digest(tree: Tree, plan: Districts, goal: Goal) -> int:
    """A hash of the totals that the step keeps up to date, whatever the districts' labels."""
    total = plan.counts[CUT]
    for edge in tree.spare:
        total += (np.int64(edge) + 7) ** 5
    for edge in tree.marks:
        total += (np.int64(edge) + 11) ** 7
    for node in range(len(tree.parent)):
        district = plan.label[node]
        total = (
            total * 1_000_003 + tree.up[node] + 67 * (tree.parent[node] + 67 * tree.degree[node])
        )
        total = total * 1_000_003 + tree.below[node] + 1009 * plan.population[district]
        total = total * 1_000_003 + np.int64(plan.members[district, 0] ^ plan.key[district, 0])
        for column in range(goal.votes.shape[1]):
            total = total * 1_000_003 + plan.tallies[district, column]
    return total


@inlined
def _rebuilds_alike(land: Map, tree: Tree, plan: Districts, goal: Goal, factor: Factor) -> bool:
    digest, density = _digest(tree, plan, goal), plan.log_density[0]
    rebuild(land, tree, plan, goal, factor, False)
    drift = abs(density - plan.log_density[0]) / (1 + abs(density))
    return digest == _digest(tree, plan, goal) and drift < 1e-12


@inlined
def _chance_of_script(dice: Dice) -> float:
    chance = 1.0
    for draw in range(dice.cursor[0]):
        if dice.options[draw]:
            chance /= dice.options[draw]
        else:
            chance *= 1 - dice.chance[0] if dice.script[draw] else dice.chance[0]
    return chance


@lean
def kernel_rows(
    land: Map,
    tree: Tree,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    dice: Dice,
    masks: NDArray,
    order: NDArray,
    sorted_masks: NDArray,
    states: NDArray,
    ends: NDArray,
    columns: NDArray,
    chances: NDArray,
    values: NDArray,
    labels: NDArray,
) -> tuple[int, int]:
    """Write an entry for each path out of `states`; return their number, or a fault and where.

    After each accepted move, and after the rejections that follow the last, the step's running
    totals must equal those worked out afresh. So a state behaves the same however the chain came
    to it, and the rows describe long runs too.
    """
    written = 0
    for row in range(len(states)):
        start = states[row]
        _place(tree, masks, start)
        rebuild(land, tree, plan, goal, factor, False)
        dice.script[:] = 0
        depth = 0
        while depth >= 0:
            dice.cursor[0], dice.cursor[1], dice.cursor[2] = 0, len(dice.script), len(dice.script)
            accepted = plan.counts[ACCEPTED]
            advance(land, tree, plan, goal, factor, dice, 1, values, labels)
            accepted = plan.counts[ACCEPTED] - accepted
            end = _find(tree, masks, order, sorted_masks, start) if accepted else start
            if end < 0:
                return LEFT_THE_SPACE, start
            if end != start:
                if written == len(columns):
                    return OUT_OF_ROOM, start
                if not _rebuilds_alike(land, tree, plan, goal, factor):
                    return STALE_TOTALS, start
                columns[written], chances[written] = end, _chance_of_script(dice)
                written += 1
                _place(tree, masks, start)
                rebuild(land, tree, plan, goal, factor, False)
            depth = dice.cursor[0] - 1
            while depth >= 0 and dice.script[depth] + 1 == (dice.options[depth] or 2):
                dice.script[depth] = 0
                depth -= 1
            if depth >= 0:
                dice.script[depth] += 1
        stayed = _find(tree, masks, order, sorted_masks, start) == start
        if not (stayed and _rebuilds_alike(land, tree, plan, goal, factor)):
            return STALE_TOTALS, start
        ends[row] = written
    return written, 0
