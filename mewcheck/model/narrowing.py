"""Populations with too many digits for 64 bits, narrowed so that the same districts are balanced.

Prorated floats are such. Each loses its last digits, and the bounds move to make up for that.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from mewcheck.errors import InputError

_ROOM = 2**63 - 1  # the largest int64
_MOST_SUMS = 2**18  # in each half, so 36 different populations; they sort in about a second
_UNITS_TO_TRY = 12  # in sevenths from the finest, so none loses two more bits than it must

Sums = list[tuple[int, int]]
"""Sums of sets of nodes, each narrowed and exact, ascending."""


class Narrowed(NamedTuple):
    populations: tuple[int, ...]
    lo: int
    hi: int
    exact: bool
    """If not, every balanced district is still allowed, but so may be one that misses a bound by
    less than the digits lost: about 1e-18 of the total for each node."""


@lru_cache(maxsize=8)
def narrowed(populations: tuple[int, ...], lo: int, hi: int) -> Narrowed:
    if (total := sum(populations)) <= _ROOM:
        return Narrowed(populations, lo, hi, True)
    finest = total // _ROOM + 1
    # A power of ten costs most decimals nothing. Other units round differently.
    for unit in (
        10 ** len(str(finest - 1)),
        *(finest + k * finest // 7 for k in range(_UNITS_TO_TRY)),
    ):
        small = tuple(population // unit for population in populations)
        lost = total - unit * sum(small)
        halves = _halves(populations, unit)
        low = halves and _edge(halves, lo - 1, unit, lost)
        high = halves and _edge(halves, hi, unit, lost)
        if not (low and high):
            least = -((lost - lo) // unit)
            return Narrowed(small, max(0, least), min(hi // unit, sum(small)), False)
        if low[0] < low[1] and high[0] < high[1]:
            return Narrowed(small, max(0, low[0] + 1), min(high[0], sum(small)), True)
    raise too_close()


def too_close() -> InputError:
    return InputError(
        "some districts miss a population bound only in the 19th digit, which compiled code cannot "
        "tell; widen the bounds by a hair, or round the population column"
    )


def _halves(populations: tuple[int, ...], unit: int) -> tuple[Sums, Sums] | None:
    """Every set of nodes has one sum from each half. None if there would be too many."""
    groups: list[list[tuple[int, int]]] = [[], []]
    sizes = [1, 1]
    for population, count in Counter(filter(None, populations)).most_common():
        side = int(sizes[1] < sizes[0])
        groups[side].append((population, count))
        sizes[side] *= count + 1
        if sizes[side] > _MOST_SUMS:
            return None

    def sums(group: list[tuple[int, int]]) -> Sums:
        found = {(0, 0)}
        for population, count in group:
            steps = [(k * (population // unit), k * population) for k in range(count + 1)]
            found = {(small + a, whole + b) for small, whole in found for a, b in steps}
        return sorted(found)

    return sums(groups[0]), sums(groups[1])


def _edge(halves: tuple[Sums, Sums], bound: int, unit: int, lost: int) -> tuple[int, int] | None:
    """The most that a set at or under `bound` can narrow to, and the least for one over it."""
    left, right = halves
    keys = [small for small, _ in right]
    below, above = (bound - lost) // unit, bound // unit + 1
    first, last, work = below + 1, above - 1, 0
    for small, whole in left:
        near = right[bisect_left(keys, first - small) : bisect_right(keys, last - small)]
        if (work := work + len(near)) > 8 * _MOST_SUMS:
            return None
        for other_small, other_whole in near:
            if whole + other_whole <= bound:
                below = max(below, small + other_small)
            else:
                above = min(above, small + other_small)
    return below, above
