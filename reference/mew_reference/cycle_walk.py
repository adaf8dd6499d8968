"""The Cycle Walk of DeFord, Herschlag and Mattingly. A state is a tree on each district."""

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, combinations, pairwise
from random import Random
from typing import NamedTuple

from mew_reference.recombination import fits, pair_of, seams, tilt
from mew_reference.walk import (
    Edge,
    Edges,
    Plan,
    Problem,
    cycle_closed_by,
    edge,
    edges_outside,
    neighbours,
    parents,
)


class Move(NamedTuple):
    forest: Edges
    pair_ratio: Fraction  # A / A′
    seam_ratio: Fraction  # b(b − 1) / b′(b′ − 1)


def step(problem: Problem, forest: Edges, rng: Random) -> Edges:
    if rng.randrange(2):
        return within_a_district(problem, forest, rng)
    if not (move := across_a_seam(problem, forest, rng)):
        return forest
    odds = tilt(problem, plan_of(problem, forest), plan_of(problem, move.forest))
    return move.forest if rng.random() < odds * move.pair_ratio * move.seam_ratio else forest


def within_a_district(problem: Problem, forest: Edges, rng: Random) -> Edges:
    """Add an edge and drop one of its cycle. That is symmetric, and keeps the plan."""
    cut = {e for seam in seams(problem, plan_of(problem, forest)).values() for e in seam}
    if not (spare := [e for e in edges_outside(problem.graph, forest) if e not in cut]):
        return forest
    added = rng.choice(spare)
    return (forest | {added}) - {rng.choice(sorted(cycle_closed_by(added, forest)))}


def across_a_seam(problem: Problem, forest: Edges, rng: Random) -> Move | None:
    """Join two trees by two edges, and cut the cycle at another pair that leaves both balanced."""
    before = seams(problem, plan := plan_of(problem, forest))
    if not before or len(seam := before[rng.choice(list(before))]) < 2:
        return None
    added = frozenset(rng.sample(seam, 2))
    if not (others := [two for two in _balanced_pairs(problem, forest, added) if two != added]):
        return None
    new = (forest | added) - (removed := rng.choice(others))
    after = seams(problem, plan := plan_of(problem, new))
    new_seam = after[pair_of(*(next(d for d in plan if end in d) for end in min(removed)))]
    seam_ratio = Fraction(len(seam) * (len(seam) - 1), len(new_seam) * (len(new_seam) - 1))
    return Move(new, Fraction(len(before), len(after)), seam_ratio)


def _balanced_pairs(problem: Problem, forest: Edges, added: Edges) -> list[frozenset[Edge]]:
    (start, node), second = sorted(added)
    parent, ring = parents(neighbours(forest | {second}), start), [node]
    while ring[-1] != start:
        ring.append(parent[ring[-1]])
    cycle = [edge(u, v) for u, v in pairwise([*ring, ring[0]])]
    rest = neighbours(forest.difference(cycle))
    # The people who hang from the ring, up to each of its edges.
    held = list(accumulate(sum(problem.populations[v] for v in parents(rest, u)) for u in ring))
    return [
        frozenset((cycle[i], cycle[j]))
        for i, j in combinations(range(len(ring)), 2)
        if fits(problem, (held[j] - held[i], held[-1] - held[j] + held[i]))
    ]


@lru_cache(maxsize=256)
def plan_of(problem: Problem, forest: Edges) -> Plan:
    left, districts = set(problem.graph), []
    while left:
        districts.append(frozenset(parents(neighbours(forest), left.pop())))
        left -= districts[-1]
    return frozenset(districts)
