"""Plans themselves as states: the space of ReCom, merge-split and flips."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np

from mewcheck.model.plans import Plan, as_plan, assignment_of, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.validity import plan_defect, weightless
from mewcheck.spaces.listing import plans_within
from mewcheck.spaces.space import Edges, ListedSpace


class Plans:
    name, noun, form, reference = "plans", "plan", "a plan", "ReCom"

    def __reduce__(self) -> str:
        return "PLANS"

    def defect(self, problem: Problem, state: Plan) -> str | None:
        return plan_defect(problem, state) or weightless(problem, state)

    def read(self, problem: Problem, returned: Any) -> Plan:
        return as_plan(problem.node_ids, returned, stepping_on=problem.edges)

    def plan_of(self, problem: Problem, state: Plan) -> Plan:
        return state

    def lift(self, problem: Problem, labels: Sequence[int], rng: Random) -> Plan:
        return plan_from_labels(labels)

    def lifts(self, problem: Problem, plan: Plan) -> int:
        return 1

    def edges(self, problem: Problem, state: Plan) -> tuple[Edges, Edges]:
        label = assignment_of(state)
        return frozenset((u, v) for u, v in problem.edges if label[u] == label[v]), frozenset()

    def copy(self, state: Plan) -> Plan:
        return frozenset(list(state))

    def space(self, problem: Problem, most: int | None = None) -> PlanSpace:
        plans = plans_within(problem, most, self.lifts, lifted=False)
        return PlanSpace(problem, plans, np.arange(len(plans), dtype=np.int32), plans)


PLANS = Plans()


class PlanSpace(ListedSpace):
    kind = PLANS
