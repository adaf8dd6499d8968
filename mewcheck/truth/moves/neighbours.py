"""Plans given as changes to others, and their totals at a cost in proportion to the change."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.counts import log_quotient_trees
from mewcheck.model.adjacency import Adjacency, adjacency
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats, district_totals
from mewcheck.runtime.compiled import lean

STAY, SINGLE, PAIR = range(3)
_CUTS, _QUOTIENT, _SPLITS, _LOWEST = range(4)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The `Totals` of the plans that some moves lead to. A plan's first move is to stay."""

    problem: Problem
    plans: Assignments
    moves: NDArray[np.int64]
    """Rows (plan, kind, a, b, end): the nodes of `changed` up to `end` swap districts a and b."""
    weights: Floats
    log_forests: Floats
    changed: NDArray[np.int64]
    county_quotients: Floats | None = None
    """ln t(Q) after each move, where there are counties."""

    @property
    def origin(self) -> NDArray[np.int64]:
        return self.moves[:, 0]

    @property
    def kind(self) -> NDArray[np.int64]:
        return self.moves[:, 1]

    def cut_edges(self) -> Floats:
        return self._quotients[:, 1:].sum(axis=1) / 2

    def log_quotients(self) -> Floats:
        return self._quotients[:, 0] if self.county_quotients is None else self.county_quotients

    def by_district(self, by_node: Floats) -> Floats:
        by_node, every = _summable(by_node), np.arange(len(self.moves))
        totals = district_totals(self.plans, by_node, self.problem.districts)[self.origin]
        move, leaves_a = self._changes
        flow = np.bincount(move, np.where(leaves_a, 1, -1) * by_node[self.changed], len(every))
        totals[every, self.moves[:, 2]] -= flow
        totals[every, self.moves[:, 3]] += flow
        return totals

    def cut_by_district(self, by_edge: Floats) -> Floats:
        return self._follow(_CUTS, by_edge=_summable(by_edge))[:, 1:]

    def splits(self, groups: NDArray[np.int64]) -> Floats:
        return self._follow(_SPLITS, groups=groups)[:, 0]

    def nth(self, by_district: Floats, place: int) -> Floats:
        district = np.argsort(self._lowest, axis=1)[:, place]
        return by_district[np.arange(len(district)), district]

    def written_out(self) -> Assignments:
        """The plans in full. Their districts are in no particular order."""
        plans, (move, leaves_a) = self.plans[self.origin], self._changes
        plans[move, self.changed] = np.where(leaves_a, self.moves[move, 3], self.moves[move, 2])
        return plans

    def thinned(self, most: int, rng: np.random.Generator) -> Neighbours:
        """About so many moves of each kind for each plan, weighted to stand for all."""
        group = 3 * self.origin + self.kind
        chance = np.minimum(1, most / np.bincount(group)[group])
        return replace(self, weights=self.weights / chance).among(rng.random(len(chance)) < chance)

    def among(self, kept: NDArray[np.bool_]) -> Neighbours:
        """Some of the moves. Staying is always one."""
        kept = kept | (self.kind == STAY)
        moves, quotients = self.moves[kept], self.county_quotients
        moves[:, 4] = np.diff(self.moves[:, 4], prepend=0)[kept].cumsum()
        rest = self.weights[kept], self.log_forests[kept], self.changed[kept[self._changes[0]]]
        return Neighbours(
            self.problem, self.plans, moves, *rest, None if quotients is None else quotients[kept]
        )

    @cached_property
    def _changes(self) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        move = np.repeat(np.arange(len(self.moves)), np.diff(self.moves[:, 4], prepend=0))
        return move, self.plans[self.origin[move], self.changed] == self.moves[move, 2]

    @cached_property
    def _quotients(self) -> Floats:
        return self._follow(_QUOTIENT)

    @cached_property
    def _lowest(self) -> Floats:
        return self._follow(_LOWEST)[:, 1:]

    def _follow(
        self, wanted: int, by_edge: Floats | None = None, groups: NDArray | None = None
    ) -> Floats:
        by_edge = np.ones(len(self.problem.edges)) if by_edge is None else by_edge
        groups = np.zeros(self.plans.shape[1], np.int64) if groups is None else groups
        d, count = self.problem.districts, int(groups.max()) + 1
        found, plans = np.zeros((len(self.moves), 1 + d)), self.plans.astype(np.uint32, order="C")
        room = np.zeros((d, d)), np.zeros((d, d)), np.zeros((count, d + 1), np.int64)
        graph = _adjacency(self.problem), by_edge, groups
        _follow_moves(*graph, room, plans, self.moves, self.changed, wanted, found)
        return found


@lru_cache(maxsize=4)
def _adjacency(problem: Problem) -> Adjacency:
    return adjacency(len(problem.populations), problem.edge_array)


def _summable(values: Floats) -> Floats:
    """Rounded in the last bits, so that their sums are exact in any order."""
    unit = 2.0 ** (math.frexp(np.abs(values).sum())[1] - 51)  # two bits short of a float's 53
    return np.rint(values / unit) * unit


@lean
def _follow_moves(
    around: Adjacency,
    by_edge: NDArray,
    groups: NDArray,
    room: tuple[NDArray, NDArray, NDArray],
    plans: NDArray,
    moves: NDArray,
    changed: NDArray,
    wanted: int,
    found: NDArray,
) -> None:
    """Make each move, note one number and one for each district, and take the move back."""
    d, begin, split = found.shape[1] - 1, 0, 0
    links, scratch, held = room
    spans = held[:, d]
    for at in range(len(moves)):
        label, a, b, end = plans[moves[at, 0]], moves[at, 2], moves[at, 3], moves[at, 4]
        if moves[at, 1] == STAY:
            split = 0
            links.fill(0)
            held.fill(0)
            for node in range(len(label)):
                held[groups[node], label[node]] += 1
                if held[groups[node], label[node]] == 1:
                    spans[groups[node]] += 1
                    split += spans[groups[node]] == 2
                for slot in range(around.starts[node], around.starts[node + 1]):
                    links[label[node], label[around.nodes[slot]]] += by_edge[around.edges[slot]]
        for back in range(2):
            for node in changed[begin:end]:
                old, group = label[node], groups[node]
                new = label[node] = a + b - old
                split -= spans[group] > 1
                held[group, old] -= 1
                held[group, new] += 1
                spans[group] += int(held[group, new] == 1) - int(held[group, old] == 0)
                split += spans[group] > 1
                for slot in range(around.starts[node], around.starts[node + 1]):
                    other, length = label[around.nodes[slot]], by_edge[around.edges[slot]]
                    links[old, other] -= length
                    links[other, old] -= length
                    links[new, other] += length
                    links[other, new] += length
            if back:
                continue
            if wanted == _SPLITS:
                found[at, 0] = split
            elif wanted == _LOWEST:
                for node in range(len(label) - 1, -1, -1):
                    found[at, 1 + label[node]] = node
            else:
                for i in range(d):
                    for j in range(i):
                        found[at, 1 + i] += links[i, j]
                        found[at, 1 + j] += links[i, j]
            if wanted == _QUOTIENT:
                found[at, 0] = log_quotient_trees(links, scratch)
        begin = end
