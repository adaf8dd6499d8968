"""Reversible ReCom, of Cannon, Duchin, Randall and Rule. A state is a plan.

A tree on the merged pair gives the split y with probability 1/K, and t(y₁) t(y₂) b′ trees can. So
accepting with K/(M b′) leaves a flow in proportion to ∏t(x) ∏t(y), the same both ways.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from random import Random
from typing import NamedTuple

from mew_reference.recombination import balanced_cuts, pair_of, seams, tilt, uniform_tree
from mew_reference.walk import Plan, Problem


class Split(NamedTuple):
    plan: Plan
    cuts: int  # K
    seam: int  # b′


def split(problem: Problem, plan: Plan, rng: Random) -> Split | None:
    """One of d² ordered pairs, one tree and one of its cuts. If any fails, the chain stays."""
    districts = sorted(plan, key=min)
    pair = pair_of(rng.choice(districts), rng.choice(districts))
    if pair not in seams(problem, plan):
        return None
    if not (cuts := balanced_cuts(problem, uniform_tree(problem, pair[0] | pair[1], rng))):
        return None
    halves = rng.choice(cuts)
    new = plan.difference(pair).union(halves)
    return Split(new, len(cuts), len(seams(problem, new)[halves]))


def step(problem: Problem, plan: Plan, rng: Random) -> Plan:
    """The published walk has the forest target; the last factor gives it any other."""
    if not (move := split(problem, plan, rng)):
        return plan
    chance = Fraction(move.cuts, most_balanced_cuts(problem) * move.seam)
    return move.plan if rng.random() < chance * min(1, tilt(problem, plan, move.plan)) else plan


@lru_cache(maxsize=16)
def most_balanced_cuts(problem: Problem) -> int:
    """M, which no K may pass: K cuts leave K − 1 pieces between and beside the two outermost."""
    lo, hi = problem.bounds
    return 1 + sum(total <= hi - lo for total in accumulate(sorted(problem.populations)))
