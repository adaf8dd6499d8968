"""The frontier method: one layer for each node, and states that remember only the frontier.

It suits few, large districts, whose shapes are far too many to list.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.adjacency import machine_populations
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.progress import progress
from mewcheck.truth.diagrams import patterns
from mewcheck.truth.diagrams.diagram import (
    ARC_COLUMNS,
    Diagram,
    drop_dead_states,
    require_memory,
    too_long,
)
from mewcheck.truth.diagrams.hashing import slots_for
from mewcheck.truth.diagrams.loads import LoadBounds, Packing, carry
from mewcheck.truth.diagrams.patterns import Transitions
from mewcheck.truth.diagrams.sweep import STEPS_FOR_A_STATE, STEPS_FOR_A_TRANSITION, Placement

# Two copies of a transition, 16 bytes of pattern, and up to three slots of 24 bytes, rounded up.
_SCRATCH_BYTES = 130
_SHARE_OF_THE_WIDEST = 0.25
"""The size assumed of the layers to come, beside the present one: low, since it refuses work."""


@dataclass
class FrontierDiagram(Diagram):
    """A label is a transition."""

    layers: list[NDArray[np.int32]]
    order: NDArray[np.int64]
    districts: int
    choice: NDArray[np.uint8]
    cut: NDArray[np.uint8]
    renamed: NDArray[np.uint64]
    open: NDArray[np.uint8]

    def cut_edges(self) -> NDArray[np.int64]:
        return self.cut.astype(np.int64)

    def rows(self, paths: NDArray[np.int32]) -> Assignments:
        rows = np.empty(paths.shape, label_type(self.districts))
        scratch = np.empty((4, max(16, len(self.order))), np.int64)
        patterns.fill_rows(paths, self.order, self.choice, self.renamed, self.open, scratch, rows)
        return rows


def build(problem: Problem, placements: list[Placement]) -> FrontierDiagram:
    """Raises `TooLargeError` past the limits `search_steps` and `memory_bytes`."""
    builder = _Builder(problem, placements)
    with progress("Enumerating plans", 2 * len(placements)) as advance:
        for _ in builder.find_transitions():
            advance(1)
        builder.drop_dead_patterns()
        for _ in builder.carry_loads():
            advance(1)
    drop_dead_states(builder.layers)
    order = np.array([placement.node for placement in placements])
    _, _, *by_label = zip(*builder.transitions, strict=True)
    return FrontierDiagram(builder.layers, order, problem.districts, *map(np.concatenate, by_label))


class _Builder:
    def __init__(self, problem: Problem, placements: list[Placement]) -> None:
        self.placements, self.districts = placements, problem.districts
        populations, self.lo, self.hi = machine_populations(problem)
        self.populations = [int(populations[placement.node]) for placement in placements]
        total = sum(self.populations)
        if self.hi >= total - (self.districts - 1) * self.lo:
            self.hi = total  # the lower bound implies it, so populations above that can merge
        self.most_open = min(self.districts, max(placement.width for placement in placements) + 1)
        largest = self.lo if self.hi == total else self.hi
        self.packing = Packing.of([self.districts, *[largest] * self.most_open])
        self.transitions: list[Transitions] = []
        self.pattern_counts = [1]
        self.least: list[NDArray[np.int64]] = []
        self.layers: list[NDArray[np.int32]] = []
        self.steps_left, self.kept_bytes = current_limits().search_steps, 0

    def find_transitions(self) -> Iterator[None]:
        found = np.zeros((1, 2), np.uint64)
        for depth, placement in enumerate(self.placements):
            opened = patterns.open_districts(found, placement.width)
            tries = int(np.minimum(opened + 1, self.districts).sum())
            self._spend(depth, tries * STEPS_FOR_A_TRANSITION, tries * _SCRATCH_BYTES)
            transitions, found = patterns.transitions_from(found, opened, placement, self.districts)
            self.transitions.append(transitions)
            self.pattern_counts.append(len(found))
            self.kept_bytes += patterns.TRANSITION_BYTES * len(transitions.goal)
            self.kept_bytes += 8 * self.most_open * len(found)
            yield

    def drop_dead_patterns(self) -> None:
        """Such as those whose districts would have to cross. Sorts the transitions by goal."""
        after = np.zeros((self.pattern_counts[-1], self.most_open), np.int64)
        for depth in reversed(range(len(self.placements))):
            transitions = self.transitions[depth]
            alive = np.flatnonzero(after[transitions.goal, 0] != patterns.NEVER)
            by_goal = np.argsort(transitions.goal[alive], kind="stable")
            transitions = transitions.only(alive[by_goal])
            before = np.full((self.pattern_counts[depth], self.most_open), patterns.NEVER)
            patterns.least_to_come(transitions, self.populations[depth], after, before)
            self.least.insert(0, after)
            self.transitions[depth], after = transitions, before

    def carry_loads(self) -> Iterator[None]:
        words = int(self.packing.word[-1]) + 1
        loads, starts, first_label = np.zeros((1, words), np.uint64), np.array([0, 1]), 0
        for depth, transitions in enumerate(self.transitions):
            sizes = np.diff(starts)[transitions.source]
            arrivals = np.bincount(transitions.goal, sizes, minlength=1)
            tries, slots = int(arrivals.sum()), slots_for(int(arrivals.max()) + 1)
            scratch = tries * (8 * words + 8 * ARC_COLUMNS) + 8 * slots * (words + 1)
            self._spend(depth, tries * STEPS_FOR_A_STATE, scratch + loads.nbytes)
            table = np.empty((slots, words + 1), np.uint64)
            new_loads = np.empty((tries + 1, words), np.uint64)
            new_starts = np.zeros(self.pattern_counts[depth + 1] + 1, np.int64)
            arcs = np.empty((tries, ARC_COLUMNS), np.int32)
            found, written = carry(
                *(transitions, first_label, self._bounds_after(depth), self.packing, loads, starts),
                *(table, new_loads, new_starts, arcs),
            )
            self.layers.append(arcs[:written].copy())
            self.kept_bytes += self.layers[-1].nbytes
            loads, starts = new_loads[:found], new_starts
            first_label += len(transitions.goal)
            yield

    def _bounds_after(self, depth: int) -> LoadBounds:
        remaining = sum(self.populations[depth + 1 :])
        possible = min(self.districts, len(self.placements) - depth - 1)
        unbegun = range(min(possible, remaining // self.lo if self.lo else possible) + 1)
        return LoadBounds(
            self.populations[depth],
            remaining,
            self.lo,
            self.hi,
            self.districts,
            np.array([count * self.lo for count in unbegun], np.int64),
            np.array([min(remaining, count * self.hi) for count in unbegun], np.int64),
            self.least[depth],
        )

    def _spend(self, depth: int, steps: int, scratch_bytes: int) -> None:
        """Refuses as soon as the end is plainly out of reach."""
        width = self.placements[depth].width
        as_wide = sum(placement.width >= width for placement in self.placements[depth + 1 :])
        if steps * (1 + _SHARE_OF_THE_WIDEST * as_wide) > self.steps_left:
            raise too_long(
                f"node {depth + 1} of {len(self.placements)} alone takes {steps:.0e} steps, as "
                f"the graph is {width} nodes wide there"
            )
        self.steps_left -= steps
        require_memory(self.kept_bytes + scratch_bytes)
