"""List the plans of a small problem in plain Python, which is done before Numba would start."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, lru_cache

from mewcheck.model.problem import Problem

# 12 nodes have at most 1.4 million splits into any one number of districts. 20 is the 4×5 grid.
ALWAYS_NODES, MOST_NODES = 12, 20
_MOST_WORK = 100_000
"""Districts tried, in about the second that Numba takes to start."""

Nodes = frozenset[int]


class _TooMuchWork(Exception):
    pass


def plain_plans(problem: Problem) -> list[list[int]] | None:
    """A row of labels for each plan. None where compiled code would be quicker."""
    nodes = len(problem.populations)
    if nodes > MOST_NODES:
        return None
    work = math.inf if nodes <= ALWAYS_NODES else _MOST_WORK
    return _listed(problem.neighbours, *problem.whole_populations, problem.districts, work)


@lru_cache(maxsize=1)
def _listed(
    neighbours: tuple[tuple[int, ...], ...],
    populations: tuple[int, ...],
    lo: int,
    hi: int,
    districts: int,
    work: float,
) -> list[list[int]] | None:
    """The definition: give the lowest free node each district that it could have."""

    def spend(amount: int) -> None:
        nonlocal work
        if (work := work - amount) < 0:
            raise _TooMuchWork

    def grown(district: Nodes, population: int, allowed: Nodes) -> Iterator[Nodes]:
        spend(1)
        if population >= lo:
            yield district
        for node in sorted(allowed & {v for u in district for v in neighbours[u]}):
            allowed -= {node}
            if population + populations[node] <= hi:
                yield from grown(district | {node}, population + populations[node], allowed)

    def is_connected(nodes: Nodes) -> bool:
        reached, left = [min(nodes)], set(nodes) - {min(nodes)}
        for node in reached:
            reached += left.intersection(neighbours[node])
            left.difference_update(neighbours[node])
        return not left

    @cache
    def splits(free: Nodes, parts: int) -> list[tuple[Nodes, ...]]:
        if len(free) < parts or not parts * lo <= sum(populations[v] for v in free) <= parts * hi:
            return []
        if parts == 1:
            return [(free,)] if is_connected(free) else []
        found, first = [], min(free)
        for district in grown(frozenset({first}), populations[first], free - {first}):
            spend(len(rests := splits(free - district, parts - 1)) // 4)
            found += [(district, *rest) for rest in rests]
        return found

    try:
        plans = splits(frozenset(range(len(populations))), districts)
        spend(len(plans))
    except _TooMuchWork:
        return None
    rows = [[0] * len(populations) for _ in plans]
    for row, plan in zip(rows, plans, strict=True):
        for label, district in enumerate(plan):
            for node in district:
                row[node] = label
    return rows
