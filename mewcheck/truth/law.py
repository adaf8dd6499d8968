"""The list of balanced plans that have weight, and the target's exact distribution on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import NoPlanError
from mewcheck.model.observables import CutEdges, Observable
from mewcheck.model.plans import Assignments, batches, label_type, plan_from_labels, row_keys
from mewcheck.model.problem import Problem
from mewcheck.model.targets import normalised
from mewcheck.model.trees import log_forest_count, log_quotient_counts
from mewcheck.model.validity import have_weight
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.truth.county_plans import county_plans
from mewcheck.truth.plain import plain_plans


@dataclass(frozen=True, eq=False)
class PlanLaw:
    problem: Problem
    plans: Assignments
    log_forests: NDArray[np.float64]

    @cached_property
    def probabilities(self) -> NDArray[np.float64]:
        target = self.problem.target
        logs = float(target.forest_power) * self.log_forests
        for rows in batches(len(self.plans), len(self.problem.edges)):
            if target.quotient_power:
                quotients = log_quotient_counts(self.problem, self.plans[rows])
                logs[rows] += float(target.quotient_power) * quotients
            for term in target.energy:
                logs[rows] += term.values(self.problem, self.plans[rows])
        return normalised(logs)

    def index(self, plans: Assignments) -> NDArray[np.int64]:
        """Each plan's place in the list, or −1."""
        order, known = self._sorted_keys
        keys = row_keys(plans, self.problem.districts)
        at = np.searchsorted(known, keys).clip(max=len(known) - 1)
        fits = (known[at] == keys) & (plans.max(axis=1) < self.problem.districts)
        return np.where(fits, order[at], -1)

    def values(self, observable: Observable) -> NDArray[np.float64]:
        parts = batches(len(self.plans), len(self.problem.edges))
        return np.concatenate([observable.values(self.problem, self.plans[rows]) for rows in parts])

    @cached_property
    def _sorted_keys(self) -> tuple[NDArray[np.int64], NDArray]:
        keys = row_keys(self.plans, self.problem.districts)
        order = np.argsort(keys)
        return order, keys[order]


def list_plans(problem: Problem) -> Assignments:
    return plan_law(problem).plans


def plan_law(problem: Problem) -> PlanLaw:
    """Raises `TooLargeError` past the limits, and `NoPlanError` if no plan has weight."""
    plans, log_forests = _balanced_plans(problem)
    if problem.target.may_forbid:
        if not (kept := have_weight(problem, plans)).any():
            nearest = plans[PlanLaw(problem, plans, np.empty(0)).values(CutEdges()).argmin()]
            raise problem.no_weight_error(problem.why_no_weight(plan_from_labels(nearest.tolist())))
        plans = plans[kept]
        log_forests = None if log_forests is None or problem.county_of else log_forests[kept]
    if log_forests is None:
        weighted = problem.target.forest_power
        logs = [
            log_forest_count(problem, plan_from_labels(row.tolist())) for row in plans if weighted
        ]
        log_forests = np.array(logs) if weighted else np.zeros(len(plans))
    return PlanLaw(problem, plans, log_forests)


def _balanced_plans(problem: Problem) -> tuple[Assignments, NDArray[np.float64] | None]:
    """All that have weight are among them. With ln ∏t of each, if that comes with the list."""
    what = "balanced plans to test for weight" if problem.target.may_forbid else "plans"
    limit, nodes = current_limits(), len(problem.populations)
    if (rows := plain_plans(problem)) == []:
        raise problem.no_plan_error()
    if rows is None and (rows := county_plans(problem)) == []:
        raise NoPlanError(
            f"no balanced plan respects the counties for {problem}; widen the population bounds"
        )
    if rows is not None:
        if len(rows) > limit.plans:
            raise over_limit("plans", f"there are {len(rows):,} {what}")
        return np.array(rows, label_type(problem.districts)), None
    from mewcheck.truth.counting import PlanCounter

    counter = PlanCounter(problem)
    count = round(2 ** min(counter.bits, 1000))
    instead = "count them under the uniform or forest target without listing"
    if not problem.target.sees_only_cut_edges and problem.target.may_forbid:
        instead += ", with no constraint but on cut edges"
    if count > limit.plans:
        shown = (
            f"{count:,}" if counter.bits < 40 else f"about 10^{counter.bits / math.log2(10):.0f}"
        )
        raise over_limit("plans", f"there are {shown} {what}", instead=instead)
    if (size := count * (2 * nodes + 24)) > limit.memory_bytes:
        raise over_limit("memory_bytes", f"the list needs {size:,} bytes", instead=instead)
    return counter.every_plan()
