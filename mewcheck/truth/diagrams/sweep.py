"""An order of the nodes that keeps the frontier narrow.

The frontier is the nodes already passed that still have a neighbour ahead.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from heapq import nsmallest
from typing import NamedTuple

WIDEST = 15
"""A frontier node takes four bits of a word, and so does the node that joins them."""
STEPS_FOR_A_TRANSITION, STEPS_FOR_A_STATE = 40, 10
"""Their cost in `search_steps`: a transition passes over all slots, a state only over districts."""
_MOST_NODES = 5000
"""The search takes time and memory by their square: 25 million bits for each table here."""
# Patterns multiply by 4 for each frontier node, as non-crossing partitions do. An edge among those
# rules some out; its factor only ranks orders.
_FOR_A_NODE, _FOR_AN_EDGE = 4.0, 0.7


class Placement(NamedTuple):
    """The placing of one node. Slots are places in the frontier before it; its own is the next."""

    node: int
    width: int
    touched: list[int]
    """The slots of its neighbours."""
    kept: list[int]
    """The slots that are still on the frontier afterwards."""


class _Partial(NamedTuple):
    cost: float
    passed: int
    frontier: int
    edges: int
    """Among the frontier's nodes."""
    ahead: int
    """Neighbours of the frontier not yet passed."""
    trail: tuple
    """(last node, earlier trail)"""


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def narrow_order(neighbours: Sequence[Iterable[int]], beam: int) -> list[int] | None:
    """The best that a beam search finds. None if all that it tries grow wider than `WIDEST`."""
    if len(neighbours) > _MOST_NODES:
        return None
    around = [sum(1 << int(other) for other in each) for each in neighbours]
    corner = min(range(len(around)), key=lambda node: around[node].bit_count())
    # Each start is searched apart: together, the one that is cheapest at first would crowd out all.
    found = [_from(start, around, beam) for start in _far_apart(corner, around)]
    best = min(filter(None, found), default=None)
    order, trail = [], best.trail if best else ()
    while trail:
        node, trail = trail
        order.append(node)
    return order[::-1] or None


def _far_apart(node: int, around: list[int]) -> set[int]:
    """The two ends of a long shortest path."""
    ends = []
    for _ in range(2):
        reached = last = 1 << node
        while True:
            step = 0
            for each in _bits(last):
                step |= around[each]
            if not step & ~reached:
                break
            reached, last = reached | step, step & ~reached
        node = min(_bits(last), key=lambda each: around[each].bit_count())
        ends.append(node)
    return set(ends)


def _from(start: int, around: list[int], beam: int) -> _Partial | None:
    partials = [_Partial(0.0, 0, 0, 0, 1 << start, ())]
    for _ in around:
        best: dict[int, _Partial] = {}
        for partial in partials:
            for node in _bits(partial.ahead):
                longer = _extended(partial, node, around)
                known = best.get(longer.passed)
                if longer.frontier.bit_count() <= WIDEST and (
                    not known or longer.cost < known.cost
                ):
                    best[longer.passed] = longer
        partials = nsmallest(beam, best.values(), key=_ranking)
        if not partials:
            return None
    return partials[0]


def _extended(partial: _Partial, node: int, around: list[int]) -> _Partial:
    passed, frontier = partial.passed | 1 << node, partial.frontier | 1 << node
    edges = partial.edges + (around[node] & frontier).bit_count()
    for other in _bits(around[node] & frontier | 1 << node):
        if not around[other] & ~passed:
            frontier ^= 1 << other
            edges -= (around[other] & frontier).bit_count()
    cost = partial.cost + _FOR_A_NODE ** frontier.bit_count() * _FOR_AN_EDGE**edges
    ahead = (partial.ahead | around[node]) & ~passed
    return _Partial(cost, passed, frontier, edges, ahead, (node, partial.trail))


def _ranking(partial: _Partial) -> tuple[int, float]:
    """The nodes just ahead are the frontier to come, so they count as much as the present one."""
    return partial.frontier.bit_count() + partial.ahead.bit_count(), partial.cost


def placements_along(order: Sequence[int], neighbours: Sequence[Iterable[int]]) -> list[Placement]:
    around = [set(each) for each in neighbours]
    ahead, placements = set(order), []
    frontier: list[int] = []
    for node in order:
        ahead.remove(node)
        touched = [slot for slot, other in enumerate(frontier) if other in around[node]]
        widened = [*frontier, node]
        kept = [slot for slot, other in enumerate(widened) if not around[other].isdisjoint(ahead)]
        placements.append(Placement(node, len(frontier), touched, kept))
        frontier = [widened[slot] for slot in kept]
    return placements
