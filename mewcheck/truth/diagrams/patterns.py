"""The patterns of a frontier: which of its nodes share a district, and which are already joined.

A pattern is two words with four bits for each slot: its district, and its connected piece. Both
count from 0 in order of appearance. Populations play no part yet.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import lean
from mewcheck.truth.diagrams.hashing import number_of, slots_for
from mewcheck.truth.diagrams.sweep import Placement

CLOSED = 15
"""The last four-bit number. It is the new one of a district that has left the frontier, whole."""
NEVER = np.iinfo(np.int64).max


class Transitions(NamedTuple):
    """The ways from one frontier's patterns to the next one's, by placing one node."""

    source: NDArray[np.int32]
    goal: NDArray[np.int32]
    choice: NDArray[np.uint8]
    """The district that the node joins. One past the last begins another."""
    cut: NDArray[np.uint8]
    renamed: NDArray[np.uint64]
    """Four bits for each district: its number in the goal, or CLOSED."""
    districts: NDArray[np.uint8]
    """How many `renamed` has."""

    def only(self, chosen: NDArray) -> Transitions:
        return Transitions(*(column[chosen] for column in self))


TRANSITION_BYTES = 19  # the columns above: 4 + 4 + 1 + 1 + 8 + 1


def open_districts(patterns: NDArray[np.uint64], width: int) -> NDArray[np.int64]:
    counts = np.zeros(len(patterns), np.uint64)
    for slot in range(width):
        counts = np.maximum(counts, (patterns[:, 0] >> np.uint64(4 * slot) & np.uint64(15)) + 1)
    return counts.astype(np.int64)


def transitions_from(
    patterns: NDArray[np.uint64], opened: NDArray[np.int64], placement: Placement, districts: int
) -> tuple[Transitions, NDArray[np.uint64]]:
    """Also the patterns that they lead to."""
    most = int(np.minimum(opened + 1, districts).sum())
    kinds: tuple[Any, ...] = (np.int32, np.int32, np.uint8, np.uint8, np.uint64, np.uint8)
    transitions = Transitions(*(np.empty(most, kind) for kind in kinds))
    table, goals = np.zeros((slots_for(most), 3), np.uint64), np.empty((most + 1, 2), np.uint64)
    slots = np.array(placement.touched, np.int64), np.array(placement.kept, np.int64)
    scratch = np.zeros((6, 16), np.int64)
    written, found = _list_transitions(
        patterns, opened, placement.width, *slots, districts, scratch, table, goals, transitions
    )
    return transitions.only(np.arange(written)), goals[:found].copy()


@lean
def _list_transitions(
    patterns: NDArray,
    opened: NDArray,
    width: int,
    touched: NDArray,
    kept: NDArray,
    districts: int,
    scratch: NDArray,
    table: NDArray,
    goals: NDArray,
    transitions: Transitions,
) -> tuple[int, int]:
    district, piece, new_district, new_piece = scratch[0], scratch[1], scratch[2], scratch[3]
    pieces, lasting = scratch[4], scratch[5]  # of each district, as bits
    written = found = 0
    for source in range(len(patterns)):
        for choice in range(min(opened[source] + 1, districts)):
            for slot in range(width):
                district[slot] = np.int64(patterns[source, 0]) >> 4 * slot & 15
                piece[slot] = np.int64(patterns[source, 1]) >> 4 * slot & 15
            district[width], piece[width] = choice, width
            joined = cut = 0
            for slot in touched:
                joined |= np.int64(district[slot] == choice) << piece[slot]
                cut += district[slot] != choice
            for slot in range(16):
                new_district[slot] = new_piece[slot] = CLOSED
                pieces[slot] = lasting[slot] = 0
            for slot in range(width + 1):
                if joined >> piece[slot] & 1:
                    piece[slot] = width
                pieces[district[slot]] |= 1 << piece[slot]

            first = second = next_district = next_piece = 0
            for place in range(len(kept)):
                own, part = district[kept[place]], piece[kept[place]]
                lasting[own] |= 1 << part
                if new_district[own] == CLOSED:
                    new_district[own], next_district = next_district, next_district + 1
                if new_piece[part] == CLOSED:
                    new_piece[part], next_piece = next_piece, next_piece + 1
                first |= new_district[own] << 4 * place
                second |= new_piece[part] << 4 * place

            # A piece may leave the frontier only if it is the whole of its district.
            count, renamed, whole = max(opened[source], choice + 1), 0, True
            for own in range(count):
                alone = pieces[own] & (pieces[own] - 1) == 0
                whole &= alone or pieces[own] == lasting[own]
                renamed |= new_district[own] << 4 * own
            if whole:
                goals[found, 0], goals[found, 1] = first, second
                goal = number_of(table, goals, found)
                found += goal == found
                transitions.source[written], transitions.goal[written] = source, goal
                transitions.choice[written], transitions.cut[written] = choice, cut
                transitions.renamed[written], transitions.districts[written] = renamed, count
                written += 1
    return written, found


@lean
def least_to_come(
    transitions: Transitions, population: int, after: NDArray, before: NDArray
) -> None:
    """For each pattern and district, the fewest people that it must still take in to be joined up.

    `before` comes filled with NEVER. The transitions all lead to patterns that can be completed.
    """
    for transition in range(len(transitions.source)):
        source, goal = transitions.source[transition], transitions.goal[transition]
        for own in range(min(transitions.districts[transition], before.shape[1])):
            new = np.int64(transitions.renamed[transition]) >> 4 * own & 15
            least = population * (own == transitions.choice[transition])
            if new != CLOSED:
                least += after[goal, new]
            before[source, own] = min(before[source, own], least)


@lean
def fill_rows(
    paths: NDArray,
    order: NDArray,
    choice: NDArray,
    renamed: NDArray,
    districts: NDArray,
    scratch: NDArray,
    rows: NDArray,
) -> None:
    """Write each path of transitions as labels that count from 0 by lowest node."""
    # Meanwhile a district goes by the place in the order of its first node.
    name_of_node, label_of_name = scratch[2], scratch[3]
    for row in range(len(paths)):
        still_open = 0
        for depth in range(len(order)):
            transition, before, after = paths[row, depth], depth & 1, 1 - (depth & 1)
            if choice[transition] == still_open:
                scratch[before, still_open] = depth
            name_of_node[order[depth]] = scratch[before, choice[transition]]
            label_of_name[depth] = -1
            still_open = 0
            for own in range(districts[transition]):
                new = np.int64(renamed[transition]) >> 4 * own & 15
                scratch[after, new] = scratch[before, own]
                still_open += new != CLOSED
        labels = 0
        for node in range(len(order)):
            if label_of_name[name_of_node[node]] < 0:
                label_of_name[name_of_node[node]], labels = labels, labels + 1
            rows[row, node] = label_of_name[name_of_node[node]]
