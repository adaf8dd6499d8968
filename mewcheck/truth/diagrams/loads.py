"""Carry populations along a frontier's patterns.

A state is a pattern with its load: how many districts are closed, and the population so far of each
open one. A pattern's states lie together, so that each table is small enough to stay in the cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import lean
from mewcheck.truth.diagrams.hashing import number_of
from mewcheck.truth.diagrams.patterns import CLOSED, Transitions


class Packing(NamedTuple):
    """Where a load keeps each field. Field 0 is the closed districts; the open ones follow."""

    word: NDArray[np.int64]
    shift: NDArray[np.int64]
    mask: NDArray[np.int64]

    @classmethod
    def of(cls, largest: list[int]) -> "Packing":
        fields, word, used = [], 0, 0
        for value in largest:
            if used + (bits := value.bit_length()) > 63:
                word, used = word + 1, 0
            fields.append((word, used, (1 << bits) - 1))
            used += bits
        return cls(*np.array(fields, np.int64).T.copy())


class LoadBounds(NamedTuple):
    """What bounds the states just after one node."""

    population: int
    remaining: int
    lo: int
    hi: int
    districts: int
    fewest: NDArray[np.int64]
    """The people that so many districts not yet begun must hold; past its end, too many."""
    most: NDArray[np.int64]
    least: NDArray[np.int64]
    """See `least_to_come`."""


@lean
def carry(
    transitions: Transitions,
    first_label: int,
    bounds: LoadBounds,
    packing: Packing,
    loads: NDArray,
    starts: NDArray,
    table: NDArray,
    new_loads: NDArray,
    new_starts: NDArray,
    arcs: NDArray,
) -> tuple[int, int]:
    """Write the next states and the arcs to them, and return how many there are of each.

    The transitions are sorted by goal. Pattern p has the states `starts[p]` to `starts[p + 1]`.
    """
    (word, shift, mask), lo, hi = packing, bounds.lo, bounds.hi
    found = written = last = 0
    for goal in range(len(new_starts) - 1):
        first, arrivals, slots = last, 0, 2
        while last < len(transitions.goal) and transitions.goal[last] == goal:
            arrivals += starts[transitions.source[last] + 1] - starts[transitions.source[last]]
            last += 1
        while 2 * slots <= 3 * arrivals:
            slots *= 2
        for slot in range(slots):
            table[slot, -1] = 0
        known = table[:slots]
        for transition in range(first, last):
            source = transitions.source[transition]
            renamed = np.int64(transitions.renamed[transition])
            for state in range(starts[source], starts[source + 1]):
                for place in range(loads.shape[1]):
                    new_loads[found, place] = 0
                closed, still_open, fits = np.int64(loads[state, 0]) & mask[0], 0, True
                # What the open districts could leave to those not yet begun.
                at_most = at_least = bounds.remaining
                for own in range(transitions.districts[transition]):
                    held = np.int64(loads[state, word[own + 1]]) >> shift[own + 1] & mask[own + 1]
                    held += bounds.population * (own == transitions.choice[transition])
                    new = renamed >> 4 * own & 15
                    if new == CLOSED:
                        closed += 1
                        fits &= lo <= held <= hi
                        continue
                    still_open += 1
                    fits &= held + bounds.least[goal, new] <= hi
                    at_most = max(-1, at_most - max(lo - held, bounds.least[goal, new]))
                    at_least = max(0, at_least - max(0, hi - held))
                    if held + bounds.remaining <= hi:
                        held = min(held, lo)  # from here on, more makes no difference
                    new_loads[found, word[new + 1]] |= np.uint64(held << shift[new + 1])
                unbegun = bounds.districts - closed - still_open
                if (
                    fits
                    and 0 <= unbegun < len(bounds.fewest)
                    and bounds.fewest[unbegun] <= at_most
                    and bounds.most[unbegun] >= at_least
                ):
                    new_loads[found, 0] |= np.uint64(closed)
                    reached = number_of(known, new_loads, found)
                    found += reached == found
                    arcs[written, 0], arcs[written, 1] = state, first_label + transition
                    arcs[written, 2] = reached
                    written += 1
        new_starts[goal + 1] = found
    return found, written
