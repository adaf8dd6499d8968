"""Merge-split with a Metropolis test. A state is a plan.

The chance to propose a plan is a sum over all trees, which nobody can work out. So the old pair is
given a tree too, drawn evenly from those that split into it, and the test is on the two trees.
"""

from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import NamedTuple

from mew_reference.recombination import Pair, balanced_cuts, seams, tilt, uniform_tree
from mew_reference.walk import Edge, Edges, Plan, Problem


class Move(NamedTuple):
    plan: Plan
    pair_ratio: Fraction  # A / A′
    seam_ratio: Fraction  # b / b′
    cut_ratio: Fraction  # the new tree's balanced cuts over the old tree's


def propose(
    problem: Problem,
    plan: Plan,
    rng: Random,
    *,
    seams: Callable[..., dict[Pair, list[Edge]]] = seams,
    uniform_tree: Callable[..., Edges] = uniform_tree,
) -> Move | None:
    """A tree with no balanced cut is a step that stays. Drawing another would bias the walk."""
    if not (before := seams(problem, plan)):
        return None  # there is one district
    pair = rng.choice(list(before))
    if not (cuts := balanced_cuts(problem, uniform_tree(problem, pair[0] | pair[1], rng))):
        return None
    if (halves := rng.choice(cuts)) == pair:
        return None
    new = plan.difference(pair).union(halves)
    after = seams(problem, new)
    old_tree = uniform_tree(problem, pair[0], rng) | uniform_tree(problem, pair[1], rng)
    old_cuts = balanced_cuts(problem, old_tree | {rng.choice(before[pair])})
    return Move(
        new,
        Fraction(len(before), len(after)),
        Fraction(len(before[pair]), len(after[halves])),
        Fraction(len(cuts), len(old_cuts)),
    )


def step(problem: Problem, plan: Plan, rng: Random) -> Plan:
    if not (move := propose(problem, plan, rng)):
        return plan
    odds = move.pair_ratio * move.seam_ratio * move.cut_ratio * tilt(problem, plan, move.plan)
    return move.plan if rng.random() < odds else plan
