"""Choose between peeling and the frontier method by what each is likely to cost.

The estimates are fitted to grids and county graphs, and are good to a factor of about ten.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

from mewcheck.errors import TooLargeError
from mewcheck.model.problem import Problem
from mewcheck.model.targets import Target
from mewcheck.runtime.limits import Limits, current_limits
from mewcheck.truth.diagrams.diagram import Diagram, too_long
from mewcheck.truth.diagrams.sweep import (
    STEPS_FOR_A_STATE,
    STEPS_FOR_A_TURN,
    Stop,
    narrow_order,
    stops_along,
)

_MARGIN = 10
_QUICK_BEAM, _THOROUGH_BEAM, _STEPS_WORTH_A_SEARCH = 4, 100, 3e8
_GROWTH = 1.55
"""Of the partial plans, with each node."""


def plan_diagram(problem: Problem, *, whole_districts: bool) -> Diagram:
    """With `whole_districts`, one that can count trees. Raises `TooLargeError` past the limits."""
    found = _diagram(problem.with_target(Target(0, 0)), whole_districts, current_limits())
    if isinstance(found, str):
        raise TooLargeError(found)
    return found


@lru_cache(maxsize=2)
def _diagram(problem: Problem, whole_districts: bool, in_force: Limits) -> Diagram | str:
    """A refusal is remembered too, since finding it out takes seconds."""
    refusals = []
    for method in [by_peeling] if whole_districts else _methods(problem):
        try:
            return method(problem)
        except TooLargeError as error:
            refusals.append(str(error))
    return refusals[0]


def by_peeling(problem: Problem) -> Diagram:
    from mewcheck.truth.diagrams import peeled

    return peeled.build(problem)


def by_frontier(problem: Problem) -> Diagram:
    if not (stops := _stops(problem, _QUICK_BEAM)):
        raise TooLargeError("the graph has no order with a narrow frontier")
    steps = frontier_steps(problem, stops)
    if steps > _MARGIN * current_limits().search_steps:
        raise too_long(f"a sweep of the graph would take about {steps:.0e} steps")
    if steps > _STEPS_WORTH_A_SEARCH and (other := _stops(problem, _THOROUGH_BEAM)):
        stops = other if frontier_steps(problem, other) < steps else stops
    from mewcheck.truth.diagrams import frontier

    return frontier.build(problem, stops)


def _methods(problem: Problem) -> list[Callable[[Problem], Diagram]]:
    """The cheaper first, and the other only if it has a chance."""
    if not (stops := _stops(problem, _QUICK_BEAM)):
        return [by_peeling]
    costs = {by_frontier: frontier_steps(problem, stops), by_peeling: peeling_steps(problem, stops)}
    first, second = sorted(costs, key=costs.__getitem__)
    # Peeling is often far cheaper than foreseen, and is quick to see when it is hopeless.
    hopeful = second is by_peeling or costs[second] <= _MARGIN * current_limits().search_steps
    return [first, second] if hopeful else [first]


@lru_cache(maxsize=2)
def _stops(problem: Problem, beam: int) -> list[Stop]:
    return stops_along(narrow_order(problem.neighbours, beam) or [], problem.neighbours)


def frontier_steps(problem: Problem, stops: list[Stop]) -> float:
    populations, lo, hi = problem.whole_populations
    districts, total = problem.districts, 0.0
    largest = lo if hi >= sum(populations) - (districts - 1) * lo else hi
    values = max(1, min(largest // (math.gcd(*populations) or 1), 10**9) / 3)
    for depth, stop in enumerate(stops):
        patterns = min(1.6 + 0.5 * districts, 0.7 + 0.4 * stop.width) ** stop.width
        open_districts = min(districts, 1 + stop.width / 2.5)
        states = min(patterns * values ** (open_districts - 1), _GROWTH ** min(depth, 500))
        total += open_districts * (patterns * STEPS_FOR_A_TURN + states * STEPS_FOR_A_STATE)
    return total


def peeling_steps(problem: Problem, stops: list[Stop]) -> float:
    """The ragged edges that the districts so far can leave, times the shapes of one more."""
    populations, _, hi = problem.whole_populations
    size = min(len(stops) * hi / (sum(populations) or 1) or len(stops), 500)
    return len(stops) * max(1, size) ** max(stop.width for stop in stops) * 2**size / 3
