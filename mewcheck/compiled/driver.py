"""Recover the compiled walk's exact kernel by driving `step` itself through every script."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.layout import (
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
from mewcheck.compiled.loading import hang_tree, total_plan
from mewcheck.compiled.step import step
from mewcheck.runtime.bundles import Bundle
from mewcheck.runtime.compiled import lean, part

LEFT_THE_SPACE, STALE_TOTALS, OUT_OF_ROOM = -1, -2, -3


@dataclass(frozen=True, eq=False)
class Atlas(Bundle):
    """Every state, as masks of its tree and of its marks."""

    masks: NDArray
    order: NDArray
    sorted_masks: NDArray
    digests: NDArray
    densities: NDArray


@part
def _place(tree: Tree, masks: NDArray, state: int) -> None:
    for edge in range(len(tree.role) - 1):
        bit = np.uint64(1) << np.uint64(edge)
        tree.role[edge] = (masks[state, 0] & bit != 0) + (masks[state, 1] & bit != 0)


@part
def _find(tree: Tree, atlas: Atlas, start: int) -> int:
    """The number of the state that the roles spell out, or −1."""
    in_tree = marked = np.uint64(0)
    for edge in range(len(tree.role) - 1):
        in_tree |= np.uint64(tree.role[edge] != OUTSIDE) << np.uint64(edge)
        marked |= np.uint64(tree.role[edge] == MARKED) << np.uint64(edge)
    if (in_tree, marked) == (atlas.masks[start, 0], atlas.masks[start, 1]):
        return start
    low, high, masks = 0, len(atlas.order) - 1, atlas.sorted_masks
    while low < high:
        middle = (low + high) // 2
        if (masks[middle, 0], masks[middle, 1]) < (in_tree, marked):
            low = middle + 1
        else:
            high = middle
    return atlas.order[low] if (masks[low, 0], masks[low, 1]) == (in_tree, marked) else -1


@part
def _digest(tree: Tree, plan: Districts) -> int:
    """A hash of the totals that the step keeps up to date, whatever the districts' labels.

    Its constants are arbitrary odd numbers.
    """
    total = plan.counts[CUT]
    for edge in tree.spare:
        total += (edge + 7) * (edge + 1_000_033) * (edge + 91)
    for edge in tree.marks:
        total += (edge + 11) * (edge + 7_000_003) * (edge + 613)
    for node in range(len(tree.parent)):
        district = plan.label[node]
        total = (
            total * 1_000_003 + tree.up[node] + 67 * (tree.parent[node] + 67 * tree.degree[node])
        )
        total = total * 1_000_003 + tree.below[node] + 1009 * plan.population[district]
        total = total * 1_000_003 + np.int64(plan.members[district, 0] ^ plan.key[district, 0])
        for column in range(plan.tallies.shape[1]):
            total = total * 1_000_003 + plan.tallies[district, column]
    return total


@part
def _copy(source: NDArray, target: NDArray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@part
def _copy_rows(source: NDArray, target: NDArray) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@part
def _copy_state(tree: Tree, plan: Districts, to_tree: Tree, to_plan: Districts) -> None:
    _copy(tree.role, to_tree.role)
    _copy(tree.spare, to_tree.spare)
    _copy(tree.marks, to_tree.marks)
    _copy(tree.parent, to_tree.parent)
    _copy(tree.up, to_tree.up)
    _copy(tree.degree, to_tree.degree)
    _copy(tree.below, to_tree.below)
    _copy(plan.label, to_plan.label)
    _copy(plan.population, to_plan.population)
    _copy_rows(plan.tallies, to_plan.tallies)
    _copy_rows(plan.links, to_plan.links)
    _copy_rows(plan.members, to_plan.members)
    _copy_rows(plan.ranked, to_plan.ranked)
    _copy_rows(plan.key, to_plan.key)
    _copy_rows(plan.log_trees, to_plan.log_trees)
    to_plan.counts[CUT], to_plan.log_density[0] = plan.counts[CUT], plan.log_density[0]


@part
def _is_fresh(tree: Tree, plan: Districts, atlas: Atlas, state: int) -> bool:
    # One step's rounding is a few times 1e-16.
    drift = abs(plan.log_density[0] - atlas.densities[state]) / (1 + abs(atlas.densities[state]))
    return _digest(tree, plan) == atlas.digests[state] and drift < 1e-12


@part
def _chance_of_script(dice: Dice) -> float:
    chance = 1.0
    for draw in range(dice.cursor[0]):
        if dice.options[draw]:
            chance /= dice.options[draw]
        else:
            chance *= 1 - dice.chance[draw] if dice.script[draw] else dice.chance[draw]
    return chance


@lean
def survey(
    land: Map, tree: Tree, plan: Districts, goal: Goal, factor: Factor, atlas: Atlas
) -> None:
    """Fill in each state's digest and density, worked out afresh."""
    for state in range(len(atlas.masks)):
        _place(tree, atlas.masks, state)
        hang_tree(land, tree, plan, False)
        total_plan(land, plan, goal, factor)
        atlas.digests[state], atlas.densities[state] = (
            _digest(tree, plan),
            plan.log_density[0],
        )


@lean
def kernel_rows(
    land: Map,
    tree: Tree,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    dice: Dice,
    saved: tuple[Tree, Districts],
    atlas: Atlas,
    states: NDArray,
    matrix: tuple[NDArray, NDArray, NDArray],
) -> tuple[int, int]:
    """Write an entry for each path out of `states`; return their number, or a fault and where.

    After each accepted move, and after the rejections that follow the last, the step's running
    totals must equal those worked out afresh. So a state behaves the same however the chain came
    to it, and the rows describe long runs too.
    """
    (chances, columns, ends), written = matrix, 0
    for row in range(len(states)):
        start = states[row]
        _place(tree, atlas.masks, start)
        hang_tree(land, tree, plan, False)
        total_plan(land, plan, goal, factor)
        _copy_state(tree, plan, saved[0], saved[1])
        dice.script[:] = 0
        depth = 0
        while depth >= 0:
            dice.cursor[0], dice.cursor[1], dice.cursor[2] = 0, len(dice.script), len(dice.script)
            accepted = plan.counts[ACCEPTED]
            step(land, tree, plan, goal, factor, dice)
            end = _find(tree, atlas, start) if plan.counts[ACCEPTED] > accepted else start
            if end < 0:
                return LEFT_THE_SPACE, start
            if end != start:
                if written == len(columns):
                    return OUT_OF_ROOM, start
                if not _is_fresh(tree, plan, atlas, end):
                    return STALE_TOTALS, start
                columns[written], chances[written] = end, _chance_of_script(dice)
                written += 1
                _copy_state(saved[0], saved[1], tree, plan)
            depth = dice.cursor[0] - 1
            while depth >= 0 and dice.script[depth] + 1 == (dice.options[depth] or 2):
                dice.script[depth] = 0
                depth -= 1
            if depth >= 0:
                dice.script[depth] += 1
        if _find(tree, atlas, start) != start or not _is_fresh(tree, plan, atlas, start):
            return STALE_TOTALS, start
        ends[row + 1] = written
    return written, 0
