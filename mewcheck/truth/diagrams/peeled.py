"""The peeling method: one layer for each district. It suits small districts, on any graph.

A state is a set of nodes not yet assigned; an arc takes away the district that holds the lowest
of them. Plans that leave the same set share everything after it, so the diagram stays small long
after a list would not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.building import build_factor
from mewcheck.compiled.counts import log_trees_of_each
from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.progress import progress
from mewcheck.truth.diagrams import district_sets, peeling
from mewcheck.truth.diagrams.diagram import (
    ARC_COLUMNS,
    Diagram,
    drop_dead_states,
    require_memory,
    too_long,
)
from mewcheck.truth.diagrams.hashing import slots_for
from mewcheck.truth.diagrams.trie import (
    OUT_OF_ROOM,
    OUT_OF_STEPS,
    SearchGraph,
    district_masks,
    grow,
)

_BATCH_ARCS = 1 << 18  # 3 MB of arcs between two looks at the limits
_PROBES = 32  # only their order of magnitude is used
_SAMPLED_SETS = 200  # their mean is good to 7% where costs vary by as much as their mean


@dataclass
class PeeledDiagram(Diagram):
    """A label is a district."""

    layers: list[NDArray[np.int32]]
    problem: Problem
    graph: SearchGraph
    order: NDArray[np.int64]
    """The problem's number for each node of `graph`."""
    districts: NDArray[np.uint64]
    """A row of bits for each district."""

    def __post_init__(self) -> None:
        self.uncounted_cut_edges = len(self.problem.edges)

    def cut_edges(self) -> NDArray[np.int64]:
        return -district_sets.inner_edges(self.graph, self.districts)

    def log_trees(self) -> NDArray[np.float64]:
        logs = np.empty(len(self.districts))
        factor = build_factor(self.problem, np.argsort(self.order).astype(np.uint32))
        log_trees_of_each(factor, self.districts, logs)
        return logs

    def rows(self, paths: NDArray[np.int32]) -> Assignments:
        rows = np.empty((len(paths), len(self.order)), label_type(paths.shape[1]))
        district_sets.fill_rows(paths, *self._members, rows)
        return rows

    @cached_property
    def _members(self) -> tuple[NDArray, NDArray]:
        return district_sets.members(self.districts, self.order)


class Peeler:
    def __init__(self, problem: Problem) -> None:
        # An order that crosses the graph from one end, whatever order the input had.
        self.order = np.array(list(nx.utils.cuthill_mckee_ordering(problem.graph)))
        self.problem = problem
        nodes = len(self.order)
        around = adjacency(nodes, np.argsort(self.order)[problem.edge_array])
        populations, lo, hi = machine_populations(problem)
        self.graph = SearchGraph(
            around.starts, around.nodes, populations[self.order], lo, hi, problem.districts
        )
        self.words = (nodes + 63) // 64
        self.steps = np.array([min(current_limits().search_steps, 2**62)])
        self.tries: dict[int, tuple[NDArray, NDArray, int]] = {}
        self.kept_bytes = 0

    def build(self) -> PeeledDiagram:
        """Raises `TooLargeError` past the limits `search_steps` and `memory_bytes`."""
        bits = np.arange(self.words * 64) < len(self.order)
        free = np.packbits(bits, bitorder="little").view(np.uint64).reshape(1, -1)
        layers = []
        with progress("Enumerating plans", self.graph.districts - 1) as advance:
            for left in range(self.graph.districts - 1, 0, -1):
                arcs, free = self._peel(free, left)
                layers.append(arcs)
                advance(1)
        masks = [masks for _, masks, _ in self.tries.values()]
        last = np.arange(len(free), dtype=np.int32)
        layers.append(np.stack([last, last + sum(map(len, masks)), 0 * last], axis=1))
        drop_dead_states(layers)
        districts = np.concatenate([*masks, free])
        return PeeledDiagram(layers, self.problem, self.graph, self.order, districts)

    def _peel(self, free: NDArray, left: int) -> tuple[NDArray, NDArray]:
        """The arcs out of `free`, and the sets that they lead to, grouped by lowest node."""
        roots = peeling.lowest_nodes(free)
        self._refuse_if_too_costly(free, roots, left)
        table, tally = np.zeros((16, self.words + 1), np.uint64), np.zeros(3, np.int64)
        found = [np.zeros((0, ARC_COLUMNS), np.int32)]
        for root in np.unique(roots).tolist():
            trie, masks, first = self._trie(root)
            rows = np.flatnonzero(roots == root)
            batch = max(1, _BATCH_ARCS // max(1, len(masks)))
            for start in range(0, len(rows), batch):
                some = rows[start : start + batch]
                arcs = np.empty((len(some) * len(masks), ARC_COLUMNS), np.int32)
                table = self._with_room(table, int(tally[0]) + len(arcs))
                count = peeling.peel(
                    self.graph, free, some, trie, masks, first, left, table, tally, arcs
                )
                found.append(arcs[:count].copy())
                self.kept_bytes += 2 * found[-1].nbytes  # joining and pruning copy them once
                self._require_memory(table.nbytes)
                if tally[2] > self.steps[0]:
                    raise too_long(f"the enumeration is unfinished with {left + 1} districts to go")
        self.steps -= tally[2]
        alive = table[table[:, -1] > peeling.DEAD]
        sets = np.ascontiguousarray(alive[:, :-1])
        grouped = np.argsort(peeling.lowest_nodes(sets), kind="stable")
        renumber = np.empty(len(alive), np.int32)
        renumber[alive[grouped, -1] - np.uint64(2)] = np.arange(len(alive))
        arcs = np.concatenate(found)
        arcs[:, 2] = renumber[arcs[:, 2]]
        return arcs, sets[grouped]

    def _with_room(self, table: NDArray, entries: int) -> NDArray:
        slots = slots_for(entries)
        if slots <= len(table):
            return table
        self._require_memory(table.nbytes + slots * table[0].nbytes)
        larger = np.zeros((slots, table.shape[1]), np.uint64)
        peeling.rehash(table, larger)
        return larger

    def _trie(self, root: int) -> tuple[NDArray, NDArray, int]:
        if root not in self.tries:
            if not self.tries:
                self._refuse_if_hopeless(root)
            rows, length = 1 << 20, OUT_OF_ROOM
            while length == OUT_OF_ROOM:
                self._require_memory(rows * (16 + 8 * self.words))
                trie, steps = np.empty((rows, 4), np.int32), self.steps.copy()
                length, rows = int(grow(self.graph, root, trie, steps, 0)), rows * 4
            if length == OUT_OF_STEPS:
                raise too_long("the enumeration is unfinished while listing single districts")
            self.steps, trie = steps, trie[:length].copy()
            masks = np.zeros((trie[:, 3].sum(), self.words), np.uint64)
            first = sum(len(masks) for _, masks, _ in self.tries.values())
            district_masks(trie, masks, first)
            self.tries[root] = trie, masks, first
            self.kept_bytes += trie.nbytes + 2 * masks.nbytes
        return self.tries[root]

    def _refuse_if_hopeless(self, root: int) -> None:
        """By Markov's inequality, an unbiased estimate is seldom a thousand times too high."""
        trie, cost = np.empty((len(self.order), 4), np.int32), len(self.graph.neighbours)
        # Seeds from the stream of `grow`'s own generator, past its first small values.
        probes = [
            grow(self.graph, root, trie, np.array([400 * cost]), 48271**k % (2**31 - 1))
            for k in range(100, 100 + _PROBES)
        ]
        shapes = sum(probes) / _PROBES
        if shapes * cost > 1000 * float(self.steps[0]):
            size = f"one district alone has about 10^{math.log10(shapes):.0f} shapes or more"
            raise too_long(f"{size} to search")

    def _refuse_if_too_costly(self, free: NDArray, roots: NDArray, left: int) -> None:
        """Project a large round's cost from a sample of its sets, rather than run into a limit."""
        if len(free) < 10 * _SAMPLED_SETS:
            return
        work = arcs = 0
        for row in np.linspace(0, len(free) - 1, _SAMPLED_SETS, dtype=np.int64):
            trie, masks, first = self._trie(int(roots[row]))
            table = self._with_room(np.zeros((1, self.words + 1), np.uint64), len(masks))
            tally, out = np.zeros(3, np.int64), np.empty((len(masks), ARC_COLUMNS), np.int32)
            arcs += peeling.peel(
                self.graph, free, np.array([row]), trie, masks, first, left, table, tally, out
            )
            # In the real round most sets are met again, and then need no flood.
            work += tally[2] - tally[0] * len(self.order)
        scale = len(free) / _SAMPLED_SETS
        self._require_memory(int(arcs * scale) * 2 * 4 * ARC_COLUMNS)
        if work * scale > self.steps[0]:
            size = f"placing one more district would take about {work * scale:.0e} steps"
            raise too_long(size)

    def _require_memory(self, more: int) -> None:
        require_memory(self.kept_bytes + more)
