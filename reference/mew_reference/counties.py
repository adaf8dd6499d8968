"""Trees that respect counties, and what they change in the walks that cut trees.

A piece of a region is a connected component of its part of one county. A tree respects counties
if it spans each piece. The problem's `county_of` gives each node's county; where it has none, all
of this is the same as in `recombination`.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from random import Random
from typing import Any

import networkx as nx

from mew_reference import recombination
from mew_reference.recombination import District, Pair
from mew_reference.walk import (
    Edge,
    Edges,
    Plan,
    Problem,
    all_edges,
    count_trees,
    exactly,
    forest_count,
    neighbours,
    parents,
)

_MOST_LISTED = 20_000  # sets of edges, each of which is tried for being a tree


def county_of(problem: Problem) -> Sequence[int]:
    return getattr(problem, "county_of", None) or (0,) * len(problem.populations)


@lru_cache(maxsize=4096)
def pieces(problem: Problem, nodes: District) -> tuple[list[District], dict[Edge, Edge]]:
    """A region's pieces, and for each edge between two of them, their places in that list."""
    county = county_of(problem)
    inside = [(u, v) for u, v in all_edges(problem.graph) if u in nodes and v in nodes]
    around = neighbours(frozenset((u, v) for u, v in inside if county[u] == county[v]))
    found: list[District] = []
    place: dict[int, int] = {}
    for node in sorted(nodes):
        if node not in place:
            found.append(frozenset(parents(around, node)))
            place |= dict.fromkeys(found[-1], len(found) - 1)
    return found, {(u, v): (place[u], place[v]) for u, v in inside if place[u] != place[v]}


@lru_cache(maxsize=4096)
def tree_count(problem: Problem, nodes: District) -> int:
    """h: the product of the pieces' tree counts, times that of the multigraph of the pieces."""
    parts, links = pieces(problem, nodes)
    return forest_count(problem.graph, frozenset(parts)) * count_trees(links.values())


def uniform_tree(problem: Problem, nodes: District, rng: Random) -> Edges:
    """One of those h trees: Wilson's algorithm in each piece, and once between the pieces."""
    parts, links = pieces(problem, nodes)
    inner = [recombination.uniform_tree(problem, part, rng) for part in parts if len(part) > 1]
    if not links:
        return frozenset().union(*inner)
    # A generator with `spanning_tree` is mewcheck's in replay, which cannot follow Wilson's walk.
    if hasattr(rng, "spanning_tree") and math.comb(len(links), len(parts) - 1) <= _MOST_LISTED:
        return rng.choice(_trees_between(problem, nodes)).union(*inner)
    return _wilson_between(links, rng).union(*inner)


def _wilson_between(links: dict[Edge, Edge], rng: Random) -> Edges:
    around: dict[int, list[tuple[int, Edge]]] = {}
    for link, (a, b) in links.items():
        around.setdefault(a, []).append((b, link))
        around.setdefault(b, []).append((a, link))
    joined, onward = {0}, {}
    for start in around:
        piece = start
        while piece not in joined:
            onward[piece] = rng.choice(around[piece])
            piece = onward[piece][0]
        while start not in joined:
            joined.add(start)
            start = onward[start][0]
    return frozenset(link for _, link in onward.values())


@lru_cache(maxsize=256)
def _trees_between(problem: Problem, nodes: District) -> list[Edges]:
    parts, links = pieces(problem, nodes)
    return [
        frozenset(some)
        for some in combinations(links, len(parts) - 1)
        if len(parents(neighbours(frozenset(links[link] for link in some)), 0)) == len(parts)
    ]


@lru_cache(maxsize=256)
def seams(problem: Problem, plan: Plan) -> dict[Pair, list[Edge]]:
    """The edges that can join two districts' trees into one. Their number is b*.

    They are all the edges between them if they share no county, and those inside it if they share
    one. Pairs with none are left out.
    """
    county, found = county_of(problem), {}
    for pair, seam in recombination.seams(problem, plan).items():
        shared = {county[node] for node in pair[0]} & {county[node] for node in pair[1]}
        inside = [(u, v) for u, v in seam if {county[u], county[v]} == shared]
        if usable := seam if not shared else inside if len(shared) == 1 else []:
            found[pair] = usable
    return found


@lru_cache(maxsize=1024)
def can_be_cut(problem: Problem, plan: Plan) -> bool:
    """From a tree that respects counties: its pieces join districts to counties with no cycle."""
    county = county_of(problem)
    ties = [(d, county[min(part)]) for d in plan for part in pieces(problem, d)[0]]
    return bool(nx.is_forest(nx.MultiGraph(ties)))


def forests(problem: Problem, plan: Plan) -> int:
    """∏h."""
    return math.prod(tree_count(problem, district) for district in plan)


def tilt(problem: Problem, old: Plan, new: Plan) -> Any:
    """ρ′/ρ, with ρ = w/∏h. It is 0 if the new plan has no weight."""
    odds = exactly(problem.weight(new)) / exactly(problem.weight(old))
    return odds * Fraction(forests(problem, old), forests(problem, new))
