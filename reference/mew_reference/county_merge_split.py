"""Merge-split with counties. A state is a plan.

Three things change. Trees respect counties, so h stands for t. A split comes from h · h · b* trees,
so b* stands for b, and only pairs with b* > 0 are drawn and counted. And the two new districts may
close a ring of split counties with the others: that plan has no weight, and the chain stays.
"""

from random import Random

from mew_reference import counties, merge_split
from mew_reference.walk import Plan, Problem


def propose(problem: Problem, plan: Plan, rng: Random) -> merge_split.Move | None:
    return merge_split.propose(
        problem, plan, rng, seams=counties.seams, uniform_tree=counties.uniform_tree
    )


def step(problem: Problem, plan: Plan, rng: Random) -> Plan:
    if not (move := propose(problem, plan, rng)):
        return plan
    ratio = move.pair_ratio * move.seam_ratio * move.cut_ratio
    return move.plan if rng.random() < ratio * counties.tilt(problem, plan, move.plan) else plan
