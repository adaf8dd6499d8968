"""Sequential splitting with importance weights, after McCartan and Imai. It is no chain.

Each stage draws a tree on the rest of the map, and cuts a district off it in one of K ways. That
split comes from h(district) · h(rest) · b* of the region's h trees, so weighting it by K / b*
leaves each order of a plan's districts a mass in proportion to ∏h. A plan's many orders share one
mass if each stage also divides by a, the number of districts that could have been cut off last.

Without counties, h is the number t of all spanning trees, and b* the number of edges on the seam.
"""

import math
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any, NamedTuple

from mew_reference import counties
from mew_reference.recombination import District, pair_of
from mew_reference.walk import Edges, Plan, Problem, edge, neighbours, parents

FAILED = None, -math.inf


class Stage(NamedTuple):
    plan: Plan
    """The districts so far, and the rest of the map as one more."""
    rest: District
    cuts: int = 1  # K
    seam: int = 1  # b*
    orders: int = 1  # a

    @property
    def log_weight(self) -> float:
        return math.log(Fraction(self.cuts, self.seam * self.orders))


def whole_map(problem: Problem) -> Stage:
    nodes = frozenset(problem.graph)
    return Stage(frozenset({nodes}), nodes)


def split(problem: Problem, stage: Stage, rng: Random) -> Stage | None:
    """A tree with no cut is a failed attempt. Drawing another would favour hard regions."""
    return cut(problem, stage, counties.uniform_tree(problem, stage.rest, rng), rng)


def cut(problem: Problem, stage: Stage, tree: Edges, rng: Random) -> Stage | None:
    if not (cuts := districts_in(problem, tree, problem.districts - len(stage.plan))):
        return None
    district = rng.choice(cuts)
    rest = stage.rest - district
    plan = stage.plan - {stage.rest} | {district, rest}
    seams = counties.seams(problem, plan)
    orders = sum(
        rest in pair and counties.can_be_cut(problem, plan.difference(pair) | {pair[0] | pair[1]})
        for pair in seams
    )
    return Stage(plan, rest, len(cuts), len(seams[pair_of(district, rest)]), orders)


@lru_cache(maxsize=256)
def districts_in(problem: Problem, tree: Edges, later: int) -> list[District]:
    """Either side of an edge, if it is balanced and the other can hold the `later` districts."""
    if not tree:
        return []
    parent = parents(neighbours(tree), root := min(min(tree)))
    below = {node: problem.populations[node] for node in parent}
    for node in list(parent)[:0:-1]:
        below[parent[node]] += below[node]
    (lo, hi), total = problem.bounds, below[root]
    return [
        frozenset(parents(neighbours(tree - {edge(node, parent[node])}), side))
        for node in list(parent)[1:]
        for side, people in ((node, below[node]), (parent[node], total - below[node]))
        if lo <= people <= hi and lo * later <= total - people <= hi * later
    ]


def log_tilt(problem: Problem, plan: Plan) -> Any:
    """ln w/∏h, which turns the forest target into the problem's."""
    return problem.log_weight(plan) - math.log(counties.forests(problem, plan))


def draw(problem: Problem, rng: Random) -> tuple[Plan | None, Any]:
    """One plan, with the logarithm of its importance weight."""
    stage, log_weight = whole_map(problem), 0.0
    while len(stage.plan) < problem.districts:
        if not (after := split(problem, stage, rng)):
            return FAILED
        stage, log_weight = after, log_weight + after.log_weight
    return stage.plan, log_weight + log_tilt(problem, stage.plan)


def population(problem: Problem, rng: Random, size: int = 500) -> list[tuple[Plan | None, Any]]:
    """Sequential Monte Carlo: each stage goes on from parents that are drawn by their weights.

    The weights then count only against each other, which biases the plans by about 1 / size.
    """
    stages = [whole_map(problem)]
    for _ in range(problem.districts - 1):
        chosen = rng.choices(stages, [math.exp(stage.log_weight) for stage in stages], k=size)
        stages = [after for stage in chosen if (after := split(problem, stage, rng))]
        if not stages:
            return [FAILED]
    return [(stage.plan, stage.log_weight + log_tilt(problem, stage.plan)) for stage in stages]
