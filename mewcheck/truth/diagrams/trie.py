"""Every district that could hold a given node as its lowest, stored as a trie.

Districts grow one node at a time. The trie lists those additions in preorder, so the districts
that fit into any set of free nodes can be read off by skipping each subtree at a taken node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import compiled, inlined

FREE, INSIDE, BARRED = 0, 1, 2
OUT_OF_ROOM, OUT_OF_STEPS = -1, -2


class SearchGraph(NamedTuple):
    """The graph with its nodes in the order of the search, and what it is to be cut into."""

    starts: NDArray[np.uint32]
    neighbours: NDArray[np.uint32]
    populations: NDArray[np.int64]
    lo: int
    hi: int
    districts: int


@inlined
def flood(graph: SearchGraph, start: int, status: NDArray, seen: NDArray, queue: NDArray) -> tuple:
    """The size and population of the piece around `start`, and whether it has a barred node."""
    queue[0], seen[start] = start, True
    size, read, population, barred = 1, 0, 0, False
    while read < size:
        node = queue[read]
        read += 1
        population += graph.populations[node]
        barred |= status[node] == BARRED
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.neighbours[slot]
            queue[size] = other
            size += not seen[other]
            seen[other] = True
    return size, population, barred


@inlined
def districts_within(graph: SearchGraph, size: int, population: int) -> tuple:
    """The fewest and the most districts that a connected piece could be cut into."""
    fewest = (population - 1) // graph.hi + 1 if population else 1
    return fewest, min(size, population // graph.lo) if graph.lo else size


@compiled
def _viable(graph: SearchGraph, held: int, status: NDArray, seen: NDArray, queue: NDArray) -> tuple:
    """Whether the nodes inside could still grow into a district, and whether they are one."""
    for node in range(len(status)):
        seen[node] = status[node] == INSIDE
    others = graph.districts - 1
    fewest_in_all = most_in_all = lasting = doomed = 0
    complete, spare = held >= graph.lo, 0
    for node in range(len(status)):
        if not seen[node]:
            size, population, barred = flood(graph, node, status, seen, queue)
            fewest, most = districts_within(graph, size, population)
            complete &= fewest <= most
            fewest_in_all += fewest
            most_in_all += most
            if barred:
                if most == 0:
                    return False, False
                lasting += 1
            else:
                spare += population
                doomed += population if most == 0 else 0
    if lasting == others:
        doomed = spare  # no district is left over for the other pieces
    viable = lasting <= others and held + doomed <= graph.hi
    return viable, viable and complete and fewest_in_all <= others <= most_in_all


@compiled
def grow(graph: SearchGraph, root: int, trie: NDArray, steps: NDArray, seed: int) -> float:
    """Fill `trie` with rows (node, row after its subtree, depth, is a district); return its length.

    With a positive `seed`, follow one random branch instead and return Knuth's unbiased estimate
    of the number of sets that the whole search visits. `steps[0]` is the work still allowed.
    """
    nodes = len(graph.populations)
    status, listed = np.zeros(nodes, np.uint8), np.zeros(nodes, np.bool_)
    seen, queue = np.zeros(nodes, np.bool_), np.zeros(nodes + 1, np.uint32)
    # frontier[first[k]:last[k]] are the nodes that may join at depth k; at[k] is the one tried.
    frontier, first = np.zeros(nodes, np.int64), np.zeros(nodes + 1, np.int64)
    at, last, row = first.copy(), first.copy(), first.copy()
    for node in range(root + 1):
        status[node], listed[node] = BARRED, True
    frontier[0], last[0] = root, 1
    depth = length = held = 0
    width = estimate = 1.0
    while True:
        descend = False
        if at[depth] < last[depth]:
            node = frontier[at[depth]]
            if held + graph.populations[node] <= graph.hi:
                status[node] = INSIDE
                steps[0] -= len(graph.neighbours)
                descend, complete = _viable(
                    graph, held + graph.populations[node], status, seen, queue
                )
            if steps[0] < 0:
                return estimate if seed else OUT_OF_STEPS
            if seed and descend and depth:
                # Taking or barring this node are the two branches of a binary search tree.
                estimate += width
                if at[depth] + 1 < last[depth]:
                    width *= 2
                    seed = seed * 48271 % 2147483647  # the MINSTD generator
                    descend = seed < 2**30
            if not descend:
                status[node] = BARRED
                at[depth] += 1
                continue
            if length == len(trie):
                return OUT_OF_ROOM
            trie[length, 0], trie[length, 2], trie[length, 3] = node, depth, complete
            row[depth], length, held = length, length + 1, held + graph.populations[node]
            first[depth + 1] = at[depth + 1] = at[depth] + 1
            last[depth + 1] = last[depth]
            depth += 1
            for other in graph.neighbours[graph.starts[node] : graph.starts[node + 1]]:
                if not listed[other]:
                    listed[other], frontier[last[depth]] = True, other
                    last[depth] += 1
        elif seed or depth == 0:
            return estimate if seed else length
        else:
            for slot in range(first[depth], last[depth]):
                status[frontier[slot]] = FREE
                listed[frontier[slot]] = slot < last[depth - 1]
            depth -= 1
            node = frontier[at[depth]]
            status[node], held = BARRED, held - graph.populations[node]
            at[depth] += 1
            if length == row[depth] + 1 and not trie[row[depth], 3]:
                length -= 1  # no district lies this way
            else:
                trie[row[depth], 1] = length


@compiled
def district_masks(trie: NDArray, masks: NDArray, first: int) -> None:
    """Write each district's nodes as bits of a row of `masks`, and number it from `first`."""
    path = np.zeros((len(trie) and trie[:, 2].max() + 2, masks.shape[1]), np.uint64)
    count = 0
    for row in range(len(trie)):
        node, depth = trie[row, 0], trie[row, 2]
        for word in range(masks.shape[1]):
            path[depth + 1, word] = path[depth, word]
        path[depth + 1, node >> 6] |= np.uint64(1) << np.uint64(node & 63)
        if trie[row, 3]:
            for word in range(masks.shape[1]):
                masks[count, word] = path[depth + 1, word]
            count += 1
        trie[row, 3] = first + count - 1 if trie[row, 3] else -1
