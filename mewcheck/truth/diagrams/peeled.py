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

from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.progress import progress
from mewcheck.truth.diagrams import district_sets, peeling
from mewcheck.truth.diagrams import trie as catalogue
from mewcheck.truth.diagrams.diagram import ARC_COLUMNS, Diagram, require_memory, too_long
from mewcheck.truth.diagrams.hashing import slots_for
from mewcheck.truth.diagrams.trie import Ground

_BATCH_ARCS = 1 << 18
_PROBES = 32
_SAMPLED_SETS = 200


@dataclass
class PeeledDiagram(Diagram):
    """A label is a district."""

    layers: list[NDArray[np.int32]]
    ground: Ground
    order: NDArray[np.int64]
    """The problem's number for each node of `ground`."""
    districts: NDArray[np.uint64]
    """A row of bits for each district."""

    def __post_init__(self) -> None:
        self.uncounted_cut_edges = len(self.ground.neighbours) // 2

    def cut_edges(self) -> NDArray[np.int64]:
        return -district_sets.measure(self.ground, self.districts, False)[0]

    def log_trees(self) -> NDArray[np.float64]:
        return district_sets.measure(self.ground, self.districts, True)[1]

    def rows(self, paths: NDArray[np.int32]) -> Assignments:
        rows = np.empty((len(paths), len(self.order)), label_type(paths.shape[1]))
        district_sets.fill_rows(paths, *self._members, rows)
        return rows

    @cached_property
    def _members(self) -> tuple[NDArray, NDArray]:
        return district_sets.members(self.districts, self.order)


def build(problem: Problem) -> PeeledDiagram:
    """Raises `TooLargeError` past the limits `search_steps` and `memory_bytes`."""
    return _Builder(problem).build()


def _sweep_order(graph: nx.Graph) -> NDArray[np.int64]:
    """An order that crosses the graph from one end, whatever order the input had."""
    return np.array(list(nx.utils.cuthill_mckee_ordering(graph)))


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.order = _sweep_order(problem.graph)
        nodes = len(self.order)
        around = adjacency(nodes, np.argsort(self.order)[problem.edge_array])
        populations, lo, hi = machine_populations(problem)
        self.ground = Ground(
            around.starts, around.nodes, populations[self.order], lo, hi, problem.districts
        )
        self.words = (nodes + 63) // 64
        self.steps = np.array([min(current_limits().search_steps, 2**62)])
        self.tries: dict[int, tuple[NDArray, NDArray, int]] = {}
        self.kept_bytes = 0

    def build(self) -> PeeledDiagram:
        bits = np.arange(self.words * 64) < len(self.order)
        free = np.packbits(bits, bitorder="little").view(np.uint64).reshape(1, -1)
        layers = []
        with progress("Enumerating plans", self.ground.districts - 1) as advance:
            for left in range(self.ground.districts - 1, 0, -1):
                arcs, free = self._peel(free, left)
                layers.append(arcs)
                advance(1)
        masks = [masks for _, masks, _ in self.tries.values()]
        last = np.arange(len(free), dtype=np.int32)
        layers.append(np.stack([last, last + sum(map(len, masks)), 0 * last], axis=1))
        for depth in range(len(layers) - 2, -1, -1):
            leads_on = np.zeros(layers[depth][:, 2].max(initial=0) + 1, dtype=bool)
            leads_on[layers[depth + 1][:, 0]] = True
            layers[depth] = layers[depth][leads_on[layers[depth][:, 2]]]
        return PeeledDiagram(layers, self.ground, self.order, np.concatenate([*masks, free]))

    def _peel(self, free: NDArray, left: int) -> tuple[NDArray, NDArray]:
        """The arcs out of `free`, and the sets that they lead to, grouped by lowest node."""
        roots = peeling.lowest_nodes(free)
        self._refuse_if_overgrown(free, roots, left)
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
                    self.ground, free, some, trie, masks, first, left, table, tally, arcs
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
            rows, length = 1 << 20, catalogue.OUT_OF_ROOM
            while length == catalogue.OUT_OF_ROOM:
                self._require_memory(rows * (16 + 8 * self.words))
                trie, steps = np.empty((rows, 4), np.int32), self.steps.copy()
                length, rows = int(catalogue.grow(self.ground, root, trie, steps, 0)), rows * 4
            if length == catalogue.OUT_OF_STEPS:
                raise too_long("the enumeration is unfinished while listing single districts")
            self.steps, trie = steps, trie[:length].copy()
            masks = np.zeros((trie[:, 3].sum(), self.words), np.uint64)
            first = sum(len(masks) for _, masks, _ in self.tries.values())
            catalogue.district_masks(trie, masks, first)
            self.tries[root] = trie, masks, first
            self.kept_bytes += trie.nbytes + 2 * masks.nbytes
        return self.tries[root]

    def _refuse_if_hopeless(self, root: int) -> None:
        """By Markov's inequality, an unbiased estimate is seldom a thousand times too high."""
        trie, cost = np.empty((len(self.order), 4), np.int32), len(self.ground.neighbours)
        probes = [
            catalogue.grow(self.ground, root, trie, np.array([400 * cost]), 48271**k % (2**31 - 1))
            for k in range(100, 100 + _PROBES)
        ]
        shapes = sum(probes) / _PROBES
        if shapes * cost > 1000 * float(self.steps[0]):
            size = f"one district alone has about 10^{math.log10(shapes):.0f} shapes or more"
            raise too_long(f"{size} to search")

    def _refuse_if_overgrown(self, free: NDArray, roots: NDArray, left: int) -> None:
        """Project a large round's cost from a sample of its sets, rather than run into a limit."""
        if len(free) < 10 * _SAMPLED_SETS:
            return
        work = arcs = 0
        for row in np.linspace(0, len(free) - 1, _SAMPLED_SETS, dtype=np.int64):
            trie, masks, first = self._trie(int(roots[row]))
            table = self._with_room(np.zeros((1, self.words + 1), np.uint64), len(masks))
            tally, out = np.zeros(3, np.int64), np.empty((len(masks), ARC_COLUMNS), np.int32)
            arcs += peeling.peel(
                self.ground, free, np.array([row]), trie, masks, first, left, table, tally, out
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
