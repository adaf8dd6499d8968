"""One round of peeling: from each set of free nodes, take every district that holds its lowest."""

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import compiled, inlined
from mewcheck.truth.diagrams.hashing import EMPTY, slot_of
from mewcheck.truth.diagrams.trie import SearchGraph, districts_within, flood

DEAD = 1
"""A slot of the table is a set's words, then EMPTY, DEAD, or its number plus 2."""


@inlined
def has(masks: NDArray, row: int, node: int) -> bool:
    return (masks[row, node >> 6] >> np.uint64(node & 63)) & np.uint64(1) != 0


@compiled
def rehash(old: NDArray, new: NDArray) -> None:
    for row in range(len(old)):
        if old[row, -1] != EMPTY:
            slot = slot_of(new, old, row)
            for word in range(old.shape[1]):
                new[slot, word] = old[row, word]


@compiled
def lowest_nodes(masks: NDArray) -> NDArray:
    lowest = np.zeros(len(masks), np.int64)
    for row in range(len(masks)):
        while not has(masks, row, lowest[row]):
            lowest[row] += 1
    return lowest


@inlined
def _could_split(
    graph: SearchGraph, rest: NDArray, left: int, status: NDArray, seen: NDArray, queue: NDArray
) -> bool:
    for node in range(len(seen)):
        seen[node] = not has(rest, 0, node)
    fewest_in_all = most_in_all = 0
    for node in range(len(seen)):
        if not seen[node]:
            size, population, _ = flood(graph, node, status, seen, queue)
            fewest, most = districts_within(graph, size, population)
            if fewest > most:
                return False
            fewest_in_all += fewest
            most_in_all += most
    return fewest_in_all <= left <= most_in_all


@compiled
def peel(
    graph: SearchGraph,
    free: NDArray,
    rows: NDArray,
    trie: NDArray,
    masks: NDArray,
    first: int,
    left: int,
    table: NDArray,
    tally: NDArray,
    arcs: NDArray,
) -> int:
    """Peel the sets `free[rows]`, writing arcs (set, district, next set); return their number.

    `masks` are the trie's districts, numbered from `first`. `left` districts must fit in what
    remains. `tally` counts the table's used slots, its live sets, and the work done.
    """
    nodes, words = len(graph.populations), free.shape[1]
    status, seen = np.zeros(nodes, np.uint8), np.zeros(nodes, np.bool_)
    queue, rest = np.zeros(nodes + 1, np.uint32), np.zeros((1, words), np.uint64)
    written = work = 0
    for row in rows:
        at = 0
        while at < len(trie):
            work += 1
            if not has(free, row, trie[at, 0]):
                at = trie[at, 1]
                continue
            district = trie[at, 3]
            at += 1
            if district < 0:
                continue
            for word in range(words):
                rest[0, word] = free[row, word] ^ masks[district - first, word]
            slot = slot_of(table, rest, 0)
            if table[slot, words] == EMPTY:
                alive = _could_split(graph, rest, left, status, seen, queue)
                for word in range(words):
                    table[slot, word] = rest[0, word]
                table[slot, words] = tally[1] + 2 if alive else DEAD
                tally[0] += 1
                tally[1] += alive
                work += nodes
            if table[slot, words] != DEAD:
                arcs[written, 0], arcs[written, 1] = row, district
                arcs[written, 2] = np.int64(table[slot, words]) - 2
                written += 1
    tally[2] += work
    return written
