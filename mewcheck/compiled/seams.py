"""What a sweep keeps beside the plan, above all a list of the edges of each seam."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.dice import pick
from mewcheck.compiled.layout import MOVED, Dice, Districts, Map
from mewcheck.runtime.bundles import Bundle
from mewcheck.runtime.compiled import part


@dataclass(frozen=True, eq=False)
class Sweep(Bundle):
    share: float  # of the baseline's steps
    tries: int  # pairs of districts that one sweep picks
    has_tree: NDArray  # by district
    # Each pair of districts has a circular list of its seam's edges. The heads follow the edges.
    after: NDArray
    before: NDArray
    ring: NDArray  # an exchange's nodes in order. Gap k lies just before node k.
    held: NDArray  # by gap: the population that hangs from the ring's nodes before it
    partner: NDArray  # by gap: the first later one with which it is balanced
    earlier: NDArray  # by gap: the balanced pairs that begin before it


def new_sweep(land: Map, districts: int, share: float, tries: int) -> Sweep:
    gaps = len(land.populations) + 1
    after, before = np.zeros((2, len(land.ends) + districts**2), np.uint32)
    ring, by_gap = np.zeros(gaps, np.uint32), np.zeros((3, gaps), np.int64)
    return Sweep(share, tries, np.zeros(districts, np.uint8), after, before, ring, *by_gap)


@part
def two_below(dice: Dice, count: int) -> tuple[int, int]:
    """An unordered pair, drawn evenly: a place on a circle, and one at most half way on from it."""
    which, places = np.uint32(pick(dice, count * (count - 1) // 2)), np.uint32(count)
    first = np.int64(which % places)
    second = first + 1 + np.int64(which // places)
    return first, second - count * (second >= count)


@part
def _head(land: Map, plan: Districts, a: int, b: int) -> int:
    return np.uint32(len(land.ends) + max(a, b) * len(plan.population) + min(a, b))


@part
def _link(sweep: Sweep, edge: int, head: int) -> None:
    after = sweep.after[head]
    sweep.before[edge], sweep.after[edge] = head, after
    sweep.after[head] = sweep.before[after] = edge


@part
def list_edges(land: Map, plan: Districts, sweep: Sweep) -> None:
    """Afresh. An edge inside a district is listed as in that district's seam with itself."""
    for head in range(len(land.ends), len(sweep.after)):
        sweep.after[head] = sweep.before[head] = head
    for edge in range(len(land.ends)):
        a, b = plan.label[land.ends[edge, 0]], plan.label[land.ends[edge, 1]]
        _link(sweep, np.uint32(edge), _head(land, plan, a, b))


@part
def relist_moved(land: Map, plan: Districts, sweep: Sweep) -> None:
    for made in range(plan.counts[MOVED]):
        node = plan.moved[made, 0]
        for slot in range(land.starts[node], land.starts[node + 1]):
            edge, other = land.edge_at[slot], land.neighbours[slot]
            before, after = sweep.before[edge], sweep.after[edge]
            sweep.after[before], sweep.before[after] = after, before
            _link(sweep, edge, _head(land, plan, plan.label[node], plan.label[other]))


@part
def two_of_seam(
    land: Map, plan: Districts, sweep: Sweep, dice: Dice, a: int, b: int
) -> tuple[int, int]:
    places = two_below(dice, plan.links[a, b])
    edge = other_edge = _head(land, plan, np.uint32(a), np.uint32(b))
    for _ in range(min(places) + 1):
        edge = sweep.after[edge]
    for _ in range(plan.links[a, b] - max(places)):
        other_edge = sweep.before[other_edge]
    return edge, other_edge
