"""What the walks that split two districts afresh have in common."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any

from mew_reference.walk import (
    Edge,
    Edges,
    Plan,
    Problem,
    all_edges,
    edge,
    exactly,
    forest_count,
    neighbours,
    parents,
    random_tree,
)

District = frozenset[int]
Pair = tuple[District, District]


@lru_cache(maxsize=256)
def seams(problem: Problem, plan: Plan) -> dict[Pair, list[Edge]]:
    """The edges between each adjacent pair of districts. Their number is b, and the pairs' is A."""
    home = {node: district for district in plan for node in district}
    found: dict[Pair, list[Edge]] = {}
    for u, v in all_edges(problem.graph):
        if home[u] is not home[v]:
            found.setdefault(pair_of(home[u], home[v]), []).append((u, v))
    return found


def pair_of(one: District, other: District) -> Pair:
    return (one, other) if min(one) < min(other) else (other, one)


def tilt(problem: Problem, old: Plan, new: Plan) -> Any:
    """ρ′/ρ, with ρ = w/∏t. These walks favour ∏t by themselves, so for `forest` it is 1."""
    return _rho(problem, new) / _rho(problem, old)


@lru_cache(maxsize=1024)
def _rho(problem: Problem, plan: Plan) -> Any:
    return exactly(problem.weight(plan)) / Fraction(forest_count(problem.graph, plan))


def uniform_tree(problem: Problem, nodes: District, rng: Random) -> Edges:
    """A generator with `spanning_tree`, as mewcheck's has in replay, takes it in one draw."""
    inside = [(u, v) for u, v in all_edges(problem.graph) if u in nodes and v in nodes]
    one_draw = getattr(rng, "spanning_tree", None)
    if one_draw and (tree := one_draw(inside)) is not None:
        return tree
    return random_tree(problem.graph, set(nodes), rng)


def balanced_cuts(problem: Problem, tree: Edges) -> Sequence[Pair]:
    """The two districts left by each edge whose removal leaves both balanced. Their number is K."""
    parent = parents(neighbours(tree), root := min(min(tree)))
    below = {node: problem.populations[node] for node in parent}
    for node in reversed(parent):
        if node != root:
            below[parent[node]] += below[node]
    cut = [
        node
        for node in parent
        if node != root and fits(problem, (below[node], below[root] - below[node]))
    ]
    sides = (
        frozenset(parents(neighbours(tree - {edge(node, parent[node])}), node)) for node in cut
    )
    return [pair_of(side, frozenset(parent) - side) for side in sides]


def fits(problem: Problem, populations: Iterable[float]) -> bool:
    lo, hi = problem.bounds
    return all(lo <= people <= hi for people in populations)
