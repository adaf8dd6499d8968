"""A spanning tree of each district: the space of Cycle Walk and Forest ReCom."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from random import Random
from typing import Any

import numpy as np

from mewcheck.model.plans import Plan, components, in_order
from mewcheck.model.problem import Problem
from mewcheck.model.spanning import lift
from mewcheck.model.trees import forest_count
from mewcheck.model.validity import forest_defect, weightless
from mewcheck.spaces.county_trees import for_trees, unexpected_tree
from mewcheck.spaces.listing import district_masks, plans_within
from mewcheck.spaces.space import Edges, ListedSpace, read_edges


class Forests:
    name, noun, form, reference = "forests", "forest", "a set of edges", "Cycle Walk"

    def __reduce__(self) -> str:
        return "FORESTS"

    def defect(self, problem: Problem, state: Edges) -> str | None:
        return (
            forest_defect(problem, state)
            or weightless(problem, self.plan_of(problem, state))
            or unexpected_tree(problem, state)
        )

    def lifts(self, problem: Problem, plan: Plan) -> int:
        return forest_count(for_trees(problem), plan)

    def read(self, problem: Problem, returned: Any) -> Edges:
        if type(returned) is frozenset and type(next(iter(returned), ())) is tuple:
            return returned
        return read_edges(getattr(returned, "edges", returned))

    def plan_of(self, problem: Problem, state: Edges) -> Plan:
        return components(len(problem.populations), state)

    def lift(self, problem: Problem, labels: Sequence[int], rng: Random) -> Edges:
        tree, marked = lift(for_trees(problem), labels, rng)
        return tree - marked

    def edges(self, problem: Problem, state: Edges) -> tuple[Edges, Edges]:
        return state, frozenset()

    def copy(self, state: Edges) -> Edges:
        return frozenset(list(state))

    def space(self, problem: Problem, most: int | None = None) -> ForestSpace:
        plans = plans_within(problem, most, self.lifts)

        @cache
        def inside(district: frozenset[int]) -> Sequence[Edges]:
            edges = list(enumerate(problem.edges))
            masks = district_masks(problem, district)
            return [frozenset(edge for i, edge in edges if mask >> i & 1) for mask in masks]

        forests = [
            [frozenset().union(*trees) for trees in product(*map(inside, in_order(plan)))]
            for plan in plans
        ]
        plan_index = np.repeat(np.arange(len(plans), dtype=np.int32), list(map(len, forests)))
        return ForestSpace(problem, plans, plan_index, [f for some in forests for f in some])


FORESTS = Forests()


class ForestSpace(ListedSpace):
    kind = FORESTS
