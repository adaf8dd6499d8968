"""The list of balanced plans, and the target's exact distribution on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.observables import Observable
from mewcheck.model.plans import Assignments, label_type, plan_from_labels, row_keys
from mewcheck.model.problem import Problem
from mewcheck.model.trees import log_forest_count
from mewcheck.runtime.limits import current_limits, over_limit

# Up to here plain Python finishes sooner than Numba starts.
PLAIN_NODES = 12
_BATCH_CELLS = 2_000_000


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
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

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


def batches(rows: int, width: int) -> Iterator[slice]:
    """Slices small enough that a temporary of `width` cells a row stays modest."""
    size = max(1, _BATCH_CELLS // max(1, width))
    return (slice(start, start + size) for start in range(0, rows, size))


def list_plans(problem: Problem) -> Assignments:
    return plan_law(problem).plans


def plan_law(problem: Problem) -> PlanLaw:
    """Raises `TooLargeError` past the limits, and `NoPlanError` if there is no plan."""
    limit, nodes = current_limits(), len(problem.populations)
    if nodes <= PLAIN_NODES:
        rows = list(islice(plain_plans(problem), limit.plans + 1))
        if not rows:
            raise problem.no_plan_error()
        if len(rows) > limit.plans:
            raise over_limit("plans", f"there are at least {len(rows):,} plans")
        weighted = problem.target.forest_power
        logs = [log_forest_count(problem, plan_from_labels(r)) if weighted else 0.0 for r in rows]
        return PlanLaw(problem, np.array(rows, label_type(problem.districts)), np.array(logs))
    from mewcheck.truth.counting import PlanCounter

    counter = PlanCounter(problem)
    instead = "count them under the uniform or forest target without listing"
    if counter.about > limit.plans:
        raise over_limit("plans", f"there are {counter.about:,.0f} plans", instead=instead)
    if (size := counter.about * (nodes + 24 * problem.districts)) > limit.memory_bytes:
        raise over_limit("memory_bytes", f"the list needs {size:,.0f} bytes", instead=instead)
    return PlanLaw(problem, *counter.every_plan())


def log_quotient_counts(problem: Problem, plans: Assignments) -> NDArray[np.float64]:
    """ln t(Q) of each plan."""
    d, (u, v) = problem.districts, problem.edge_array.T
    cells = (np.arange(len(plans))[:, None] * d + plans[:, u]) * d + plans[:, v]
    links = np.bincount(cells.ravel(), minlength=len(plans) * d * d).reshape(-1, d, d)
    links = links + links.transpose(0, 2, 1)
    laplacian = np.eye(d) * links.sum(axis=2, keepdims=True) - links
    return np.linalg.slogdet(laplacian[:, 1:, 1:]).logabsdet


def plain_plans(problem: Problem) -> Iterator[list[int]]:
    """The definition, slowly: give the lowest free node each district that it could have."""
    populations, lo, hi = problem.whole_populations
    labels = [0] * len(populations)

    def grown(district: frozenset[int], allowed: frozenset[int]) -> Iterator[frozenset[int]]:
        population = sum(populations[node] for node in district)
        if population > hi:
            return
        if population >= lo:
            yield district
        for node in sorted(allowed & {v for u in district for v in problem.neighbours[u]}):
            allowed -= {node}
            yield from grown(district | {node}, allowed)

    def split(free: frozenset[int], label: int) -> Iterator[list[int]]:
        if not free or label == problem.districts:
            if not free and label == problem.districts:
                yield labels.copy()
            return
        for district in grown(frozenset({min(free)}), free - {min(free)}):
            for node in district:
                labels[node] = label
            yield from split(free - district, label + 1)

    return split(frozenset(range(len(labels))), 0)
