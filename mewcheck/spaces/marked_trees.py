"""Every balanced lifted state of a small problem."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import TooLargeError
from mewcheck.model.plans import Edge, Plan, State, assignment_of, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.targets import is_exact, log_of
from mewcheck.model.trees import log_count_trees, tau
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.truth.law import list_plans

_INSTEAD = "use --method statistical or a smaller graph"
# With this many times more trees than the limit on states, balance cannot thin them enough.
_HOPELESS = 1e4


@dataclass(frozen=True, eq=False)
class LiftedSpace:
    """States in a fixed order, plan by plan. Bit i of a mask stands for `problem.edges[i]`."""

    problem: Problem
    plans: list[Plan]
    trees: list[int]
    marks: list[int]
    plan_index: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.trees)

    def state(self, index: int) -> State:
        return State(self._edges(self.trees[index]), self._edges(self.marks[index]))

    def index(self, state: State) -> int | None:
        """The state's place, or None if it is not a balanced state."""
        bit = self._bit.__getitem__
        try:
            return self.by_masks.get((sum(map(bit, state.tree)), sum(map(bit, state.marked))))
        except KeyError:
            return None

    def distance(self, first: int, second: int) -> int:
        """In how many edges two states' trees and marks differ."""
        return sum((masks[first] ^ masks[second]).bit_count() for masks in (self.trees, self.marks))

    @cached_property
    def by_masks(self) -> dict[tuple[int, int], int]:
        return {masks: i for i, masks in enumerate(zip(self.trees, self.marks, strict=True))}

    @cached_property
    def lifts(self) -> list[int]:
        """How many states each plan has, counted and not computed from determinants."""
        return np.bincount(self.plan_index).tolist()

    @cached_property
    def densities(self) -> list[Fraction]:
        """For each plan, the target's probability of one of its states."""
        weights = [Fraction(self.problem.weight(plan)) for plan in self.plans]
        total = sum(weights)
        return [w / total / lifts for w, lifts in zip(weights, self.lifts, strict=True)]

    @cached_property
    def log_densities(self) -> NDArray[np.float64]:
        return np.array(list(map(log_of, self.densities)))

    @cached_property
    def target(self) -> NDArray[np.float64]:
        """The target's probability of each state."""
        return np.array(self.densities, dtype=np.float64)[self.plan_index]

    @cached_property
    def rational(self) -> bool:
        """Whether `densities` are the target's own and not rounded."""
        return all(is_exact(self.problem.weight(plan)) for plan in self.plans)

    @cached_property
    def _bit(self) -> dict[Edge, int]:
        return {edge: 1 << i for i, edge in enumerate(self.problem.edges)}

    def _edges(self, mask: int) -> frozenset[Edge]:
        return frozenset(edge for edge, bit in self._bit.items() if mask & bit)


def lifted_space(problem: Problem, *, most: int | None = None) -> LiftedSpace:
    """Raises `TooLargeError` past `most` states, which defaults to the limit `states`."""
    plans = _plans_within(problem, most or current_limits().states)

    @cache
    def inside(district: frozenset[int]) -> list[int]:
        links = [(u, v, 1 << i) for i, (u, v) in enumerate(problem.edges) if {u, v} <= district]
        return list(_spanning_trees(len(district), links))

    trees: list[int] = []
    marks: list[int] = []
    lifts = []
    for plan in plans:
        label = assignment_of(plan)
        links = [(label[u], label[v], 1 << i) for i, (u, v) in enumerate(problem.edges)]
        forests = list(map(sum, product(*(inside(d) for d in sorted(plan, key=min)))))
        joins = list(_spanning_trees(len(plan), [link for link in links if link[0] != link[1]]))
        for join in joins:
            trees += [forest | join for forest in forests]
            marks += [join] * len(forests)
        lifts.append(len(forests) * len(joins))
    plan_index = np.repeat(np.arange(len(plans), dtype=np.int32), lifts)
    return LiftedSpace(problem, plans, trees, marks, plan_index)


def _plans_within(problem: Problem, most: int) -> list[Plan]:
    log_trees = log_count_trees(len(problem.populations), problem.edges)
    estimate = f"the graph has about 10^{log_trees / math.log(10):.0f} spanning trees"
    too_many = over_limit("states", f"{estimate}, and states in proportion", instead=_INSTEAD)
    if log_trees > math.log(most * _HOPELESS):
        raise too_many
    try:
        rows = list_plans(problem)
    except TooLargeError:
        raise too_many from None
    plans, states = [], 0
    # A stride makes the plans seen so far a fair sample, should the count pass the limit.
    order = [i for start in range(101) for i in range(start, len(rows), 101)]
    for index in order:
        plans.append(plan_from_labels(rows[index].tolist()))
        states += tau(problem, plans[-1])
        if states > most and len(plans) >= min(len(rows), 1000):
            size = f"{len(rows):,} plans and about {states * len(rows) // len(plans):,} states"
            raise over_limit("states", f"the lifted space has {size}", instead=_INSTEAD)
    return [plan for _, plan in sorted(zip(order, plans, strict=True))]


def _spanning_trees(nodes: int, links: Sequence[tuple[int, int, int]]) -> Iterator[int]:
    """The masks of a connected multigraph's spanning trees, by deletion and contraction."""
    pending = [(nodes, list(links), 0)]
    while pending:
        left, rest, chosen = pending.pop()
        if left == 1:
            yield chosen
            continue
        (u, v, bit), *rest = rest
        if _joined(u, v, rest):
            pending.append((left, rest, chosen))
        merged = ((u if a == v else a, u if b == v else b, mask) for a, b, mask in rest)
        pending.append((left - 1, [link for link in merged if link[0] != link[1]], chosen | bit))


def _joined(u: int, v: int, links: Sequence[tuple[int, int, int]]) -> bool:
    reached, size = {u}, 0
    while len(reached) > size and v not in reached:
        size = len(reached)
        for a, b, _ in links:
            if a in reached or b in reached:
                reached |= {a, b}
    return v in reached
