"""A spanning tree with d−1 marked edges: the space of the Marked Edge Walk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product
from random import Random
from typing import Any

import numpy as np

from mewcheck.model.plans import Edge, Plan, State, assignment_of, in_order, plan_of
from mewcheck.model.problem import Problem
from mewcheck.model.spanning import lift
from mewcheck.model.trees import tau
from mewcheck.model.validity import state_defect, weightless
from mewcheck.spaces.county_trees import for_trees, unexpected_tree
from mewcheck.spaces.listing import district_masks, masks_between, plans_within
from mewcheck.spaces.space import Edges, Space, read_edges


class MarkedTrees:
    name, noun, reference = "marked-trees", "state", "the paper's walk"
    form = "a pair (tree, marked) of sets of edges"

    def __reduce__(self) -> str:
        return "MARKED_TREES"

    def defect(self, problem: Problem, state: State) -> str | None:
        return (
            state_defect(problem, state)
            or weightless(problem, plan_of(state))
            or unexpected_tree(problem, state.tree)
        )

    def lift(self, problem: Problem, labels: Sequence[int], rng: Random) -> State:
        return lift(for_trees(problem), labels, rng)

    def lifts(self, problem: Problem, plan: Plan) -> int:
        return tau(for_trees(problem), plan)

    def read(self, problem: Problem, returned: Any) -> Any:
        tree, marked = returned
        if type(tree) is type(marked) is frozenset:
            # The step's own kind of state is handed back to it, with whatever it has stored there.
            named = hasattr(returned, "tree") and hasattr(returned, "marked")
            return returned if named and isinstance(returned, tuple) else State(tree, marked)
        return State(read_edges(tree), read_edges(marked))

    def plan_of(self, problem: Problem, state: State) -> Plan:
        return plan_of(state)

    def edges(self, problem: Problem, state: State) -> tuple[Edges, Edges]:
        return state

    def copy(self, state: State) -> State:
        # The sets stay the same objects, since equal sets may iterate in different orders.
        return State(*state)

    def space(self, problem: Problem, most: int | None = None) -> LiftedSpace:
        return lifted_space(problem, most=most)


MARKED_TREES = MarkedTrees()


@dataclass(frozen=True, eq=False)
class LiftedSpace(Space):
    """Bit i of a mask stands for `problem.edges[i]`."""

    trees: list[int]
    marks: list[int]
    kind = MARKED_TREES

    def state(self, index: int) -> State:
        return State(self._edges(self.trees[index]), self._edges(self.marks[index]))

    def index(self, state: State) -> int | None:
        bit = self._bit.__getitem__
        try:
            return self.by_masks.get((sum(map(bit, state.tree)), sum(map(bit, state.marked))))
        except KeyError:
            return None

    def distance(self, first: int, second: int) -> int:
        return sum((masks[first] ^ masks[second]).bit_count() for masks in (self.trees, self.marks))

    @cached_property
    def by_masks(self) -> dict[tuple[int, int], int]:
        return {masks: i for i, masks in enumerate(zip(self.trees, self.marks, strict=True))}

    @cached_property
    def _bit(self) -> dict[Edge, int]:
        return {edge: 1 << i for i, edge in enumerate(self.problem.edges)}

    def _edges(self, mask: int) -> frozenset[Edge]:
        return frozenset(edge for edge, bit in self._bit.items() if mask & bit)


def lifted_space(problem: Problem, *, most: int | None = None) -> LiftedSpace:
    """Raises `TooLargeError` past `most` states, which defaults to the limit `states`."""
    plans = plans_within(problem, most, MARKED_TREES.lifts)
    inside = cache(partial(district_masks, problem))
    trees: list[int] = []
    marks: list[int] = []
    lifts = []
    for plan in plans:
        forests = list(map(sum, product(*map(inside, in_order(plan)))))
        joins = masks_between(problem, dict(enumerate(assignment_of(plan))))
        for join in joins:
            trees += [forest | join for forest in forests]
            marks += [join] * len(forests)
        lifts.append(len(forests) * len(joins))
    plan_index = np.repeat(np.arange(len(plans), dtype=np.int32), lifts)
    return LiftedSpace(problem, plans, plan_index, trees, marks)
