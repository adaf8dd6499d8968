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
    STEPS_FOR_A_TRANSITION,
    Placement,
    narrow_order,
    placements_along,
)

_MARGIN = 10  # the error of the estimates
# The wide beam costs 25 times the narrow one, so it waits for a sweep that would take seconds.
_QUICK_BEAM, _THOROUGH_BEAM, _STEPS_WORTH_A_SEARCH = 4, 100, 3e8
_GROWTH = 1.55  # of the partial plans with each node; part of the fit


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

    return peeled.Peeler(problem).build()


def by_frontier(problem: Problem) -> Diagram:
    if not (sweep := _sweep(problem, _QUICK_BEAM)):
        raise TooLargeError("the graph is too wide in every direction")
    steps = frontier_steps(problem, sweep)
    if steps > _MARGIN * current_limits().search_steps:
        raise too_long(f"a sweep of the graph would take about {steps:.0e} steps")
    if steps > _STEPS_WORTH_A_SEARCH and (other := _sweep(problem, _THOROUGH_BEAM)):
        sweep = other if frontier_steps(problem, other) < steps else sweep
    from mewcheck.truth.diagrams import frontier

    return frontier.build(problem, sweep)


def _methods(problem: Problem) -> list[Callable[[Problem], Diagram]]:
    """The cheaper first, and the other only if it has a chance."""
    if not (sweep := _sweep(problem, _QUICK_BEAM)):
        return [by_peeling]
    costs = {by_frontier: frontier_steps(problem, sweep), by_peeling: peeling_steps(problem, sweep)}
    first, second = sorted(costs, key=costs.__getitem__)
    # Peeling is often far cheaper than foreseen, and is quick to see when it is hopeless.
    hopeful = second is by_peeling or costs[second] <= _MARGIN * current_limits().search_steps
    return [first, second] if hopeful else [first]


@lru_cache(maxsize=2)
def _sweep(problem: Problem, beam: int) -> list[Placement]:
    return placements_along(narrow_order(problem.neighbours, beam) or [], problem.neighbours)


def frontier_steps(problem: Problem, sweep: list[Placement]) -> float:
    populations, lo, hi = problem.whole_populations
    districts, total = problem.districts, 0.0
    largest = lo if hi >= sum(populations) - (districts - 1) * lo else hi
    values = max(1, min(largest // (math.gcd(*populations) or 1), 10**9) / 3)
    for depth, step in enumerate(sweep):
        patterns = min(1.6 + 0.5 * districts, 0.7 + 0.4 * step.width) ** step.width
        open_districts = min(districts, 1 + step.width / 2.5)
        states = min(patterns * values ** (open_districts - 1), _GROWTH ** min(depth, 500))
        total += open_districts * (patterns * STEPS_FOR_A_TRANSITION + states * STEPS_FOR_A_STATE)
    return total


def peeling_steps(problem: Problem, sweep: list[Placement]) -> float:
    """The ragged edges that the districts so far can leave, times the shapes of one more."""
    populations, _, hi = problem.whole_populations
    size = min(len(sweep) * hi / (sum(populations) or 1) or len(sweep), 500)
    return len(sweep) * max(1, size) ** max(step.width for step in sweep) * 2**size / 3
