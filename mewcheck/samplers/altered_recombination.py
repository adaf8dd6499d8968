"""The walks on plans and forests with their typical faults switched on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from mew_reference import counties, county_merge_split, cycle_walk, merge_split, reversible_recom
from mew_reference.recombination import balanced_cuts, pair_of, seams, tilt, uniform_tree
from mew_reference.walk import Edges, Plan, exactly
from mewcheck.model.plans import assignment_of, plan_from_labels
from mewcheck.model.validity import plan_defect


def _product(move: Any, left_out: frozenset[str]) -> Fraction:
    kept = (
        ratio
        for name, ratio in zip(move._fields[1:], move[1:], strict=True)
        if name not in left_out
    )
    return math.prod(kept, start=Fraction(1))


@dataclass(frozen=True)
class CycleWalkWithout:
    left_out: frozenset[str]

    def __call__(self, problem: Any, forest: Edges, rng: Random) -> Edges:
        if rng.randrange(2):
            return cycle_walk.within_a_district(problem, forest, rng)
        if not (move := cycle_walk.across_a_seam(problem, forest, rng)):
            return forest
        odds = tilt(problem, *(cycle_walk.plan_of(problem, each) for each in (forest, move.forest)))
        return move.forest if rng.random() < odds * _product(move, self.left_out) else forest


@dataclass(frozen=True)
class MergeSplitWithout:
    left_out: frozenset[str] = frozenset()
    propose: Callable[..., Any] = merge_split.propose
    tilt: Callable[..., Any] = tilt

    def __call__(self, problem: Any, plan: Plan, rng: Random) -> Plan:
        if not (move := self.propose(problem, plan, rng)):
            return plan
        odds = self.tilt(problem, plan, move.plan) * _product(move, self.left_out)
        return move.plan if rng.random() < odds else plan


WITH_COUNTIES = MergeSplitWithout(propose=county_merge_split.propose, tilt=counties.tilt)


def whole_seams(problem: Any, plan: Plan, rng: Random, *, every_pair: bool = False) -> Any:
    def whole(problem: Any, plan: Plan) -> Any:
        pairs = (seams if every_pair else counties.seams)(problem, plan)
        return {pair: seams(problem, plan)[pair] for pair in pairs}

    return merge_split.propose(problem, plan, rng, seams=whole, uniform_tree=counties.uniform_tree)


def miscounted(problem: Any, plan: Plan, rng: Random, *, ratio: str) -> Any:
    """The right proposal, with one ratio as it is without counties."""
    if not (move := county_merge_split.propose(problem, plan, rng)):
        return None
    before, after = seams(problem, plan), seams(problem, move.plan)
    if ratio == "pair_ratio":
        return move._replace(pair_ratio=Fraction(len(before), len(after)))
    old, new = before[pair_of(*plan - move.plan)], after[pair_of(*move.plan - plan)]
    return move._replace(seam_ratio=Fraction(len(old), len(new)))


def blind_to_rings(problem: Any, old: Plan, new: Plan) -> Any:
    if counties.can_be_cut(problem, old) and counties.can_be_cut(problem, new):
        return counties.tilt(problem, old, new)
    county = counties.county_of(problem)
    touched = Counter(each for district in new for each in {county[node] for node in district})
    return int(sum(count > 1 for count in touched.values()) < problem.districts)


def until_allowed(problem: Any, plan: Plan, rng: Random, *, propose: Callable[..., Any]) -> Any:
    while (move := propose(problem, plan, rng)) and not problem.weight(move.plan):
        pass
    return move


def no_cut_count(problem: Any, plan: Plan, rng: Random) -> Plan:
    if not (move := reversible_recom.split(problem, plan, rng)):
        return plan
    chance = Fraction(1, reversible_recom.most_balanced_cuts(problem) * move.seam)
    return move.plan if rng.random() < chance * min(1, tilt(problem, plan, move.plan)) else plan


@dataclass(frozen=True)
class UncorrectedReCom:
    by_cut_edges: bool = False

    def __call__(self, problem: Any, plan: Plan, rng: Random) -> Plan:
        if not (pairs := seams(problem, plan)):
            return plan
        (pair,) = rng.choices(
            list(pairs), [len(seam) if self.by_cut_edges else 1 for seam in pairs.values()]
        )
        while not (cuts := balanced_cuts(problem, uniform_tree(problem, pair[0] | pair[1], rng))):
            pass
        new = plan.difference(pair).union(rng.choice(cuts))
        return new if problem.weight(new) else plan


@dataclass(frozen=True)
class Flip:
    """Give any node any district. That may be its own, unless `others_only`."""

    redraws: bool = False
    others_only: bool = False

    def __call__(self, problem: Any, plan: Plan, rng: Random) -> Plan:
        labels, others_only = assignment_of(plan), self.others_only and len(plan) > 1
        while True:
            node, shift = rng.randrange(len(labels)), rng.randrange(others_only, len(plan))
            new = plan_from_labels(
                [*labels[:node], (labels[node] + shift) % len(plan), *labels[node + 1 :]]
            )
            if not plan_defect(problem, new) and problem.weight(new):
                odds = exactly(problem.weight(new)) / exactly(problem.weight(plan))
                return new if rng.random() < odds else plan
            if not self.redraws:
                return plan
