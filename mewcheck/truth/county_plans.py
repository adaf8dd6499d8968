"""List only the plans that respect counties, which are few among the balanced ones.

Such a plan is cut from a tree. A district at a tip of that tree is some whole counties and part of
at most one more, and what it leaves is a smaller map of the same kind. Sets of nodes are bitmasks.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

from mewcheck.model.plans import bits
from mewcheck.model.problem import Problem
from mewcheck.model.targets import Target

_MOST_IN_A_COUNTY = 20  # a 4×5 grid has 116,166 connected parts
_MOST_WORK = 600_000
"""Districts and plans tried, in about a second."""


class _TooMuchWork(Exception):
    pass


def county_plans(problem: Problem) -> list[list[int]] | None:
    """A row of labels for each balanced plan that respects the counties. None if out of reach."""
    if problem.county_of is None:
        return None
    return _listed(problem.with_target(Target(0, 0, counties=problem.target.counties)))


@lru_cache(maxsize=1)
def _listed(problem: Problem) -> list[list[int]] | None:
    (populations, lo, hi), work = problem.whole_populations, _MOST_WORK
    counties: dict[int, int] = {}
    for node, county in enumerate(problem.county_of or ()):
        counties[county] = counties.get(county, 0) | 1 << node
    if max(map(int.bit_count, counties.values())) > _MOST_IN_A_COUNTY:
        return None

    def spend(amount: int) -> None:
        nonlocal work
        if (work := work - amount) < 0:
            raise _TooMuchWork

    @cache
    def about(unit: int) -> tuple[int, int]:
        """Its neighbours and its population."""
        nodes = [bit.bit_length() - 1 for bit in bits(unit)]
        around = {v for u in nodes for v in problem.neighbours[u]}
        return sum(1 << v for v in around), sum(populations[u] for u in nodes)

    def grown(seed: int, units: Sequence[int], least: int) -> Iterator[int]:
        """The connected unions of the seed with some units, from `least` to `hi` in population."""
        stack = [(seed, *about(seed), 0)]
        while stack:
            spend(1 + len(units) // 16)
            nodes, around, people, barred = stack.pop()
            if least <= people <= hi:
                yield nodes
            for unit in units:
                if unit & around and not unit & (nodes | barred):
                    near, more = about(unit)
                    if people + more <= hi:
                        stack.append((nodes | unit, around | near, people + more, barred))
                    barred |= unit

    def is_connected(units: Sequence[int]) -> bool:
        reached, left = list(units[:1]), list(units[1:])
        for unit in reached:
            near = about(unit)[0]
            reached += [other for other in left if other & near]
            left = [other for other in left if not other & near]
        spend(len(reached) // 2)
        return bool(reached) and not left

    @cache
    def halves(piece: int) -> list[int]:
        nodes = list(bits(piece))
        parts = (part for k, seed in enumerate(nodes) for part in grown(seed, nodes[k + 1 :], 0))
        return [part for part in parts if is_connected(list(bits(piece ^ part)))]

    def tips(free: int, least: int) -> Iterator[int]:
        """A tree has two tips or more, so one of them is without the lowest node."""
        pieces, lowest = [c & free for c in counties.values() if c & free], free & -free
        whole = [piece for piece in pieces if not piece & lowest]
        for k, piece in enumerate(whole):
            yield from grown(piece, whole[k + 1 :], least)
        for piece in pieces:
            others = [other for other in whole if other != piece]
            for part in halves(piece):
                if not part & lowest:
                    yield from grown(part, others, least)

    @cache
    def splits(free: int, people: int, parts: int) -> set[frozenset[int]]:
        if not parts * lo <= people <= parts * hi:
            return set()
        if not is_connected([c & free for c in counties.values() if c & free]):
            return set()
        if parts == 1:
            return {frozenset([free])}
        found: set[frozenset[int]] = set()
        for district in tips(free, max(lo, people - (parts - 1) * hi)):
            left = people - sum(about(c & district)[1] for c in counties.values() if c & district)
            spend(len(rests := splits(free ^ district, left, parts - 1)))
            found.update(rest | {district} for rest in rests)
        return found

    try:
        plans = splits((1 << len(populations)) - 1, sum(populations), problem.districts)
    except _TooMuchWork:
        return None
    rows = [[0] * len(populations) for _ in plans]
    for row, plan in zip(rows, plans, strict=True):
        for label, district in enumerate(sorted(plan, key=lambda nodes: nodes & -nodes)):
            for bit in bits(district):
                row[bit.bit_length() - 1] = label
    return sorted(rows)
