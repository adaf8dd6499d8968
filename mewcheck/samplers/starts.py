"""A place for a chain to begin."""

from contextlib import suppress
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np

from mew_reference import balanced_start
from mewcheck.adapters.sampler import Sampler
from mewcheck.errors import NoStartFound, TooLargeError
from mewcheck.model.plans import State, assignment_of, plan_of
from mewcheck.model.problem import Problem
from mewcheck.model.spanning import lift
from mewcheck.model.steps import Position
from mewcheck.model.targets import Target
from mewcheck.model.validity import weight_defect
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.truth.draws import find_truth


def some_start(sampler: Sampler, problem: Problem, seed: int) -> Position:
    """A balanced place to begin that has weight, from no particular distribution."""
    state = None if problem.target.is_limited else _balanced_state(problem, seed)
    if state is None or weight_defect(problem, plan_of(state)):
        state = _state_with_weight(problem, seed)
    if sampler.kind is MARKED_TREES:
        return state
    return sampler.kind.lift(problem, assignment_of(plan_of(state)), Random(seed))


def _balanced_state(problem: Problem, seed: int) -> State:
    as_reference: Any = problem
    with suppress(ValueError):
        return State(*balanced_start(as_reference, Random(seed), attempts=40))
    missed = f"found no balanced plan for {problem} by cutting random trees; widen the bounds"
    return _exact_draw(problem.with_target(Target(0, 0)), seed, NoStartFound(missed))


def _state_with_weight(problem: Problem, seed: int) -> State:
    from mewcheck.truth.baseline.descent import plan_with_weight

    try:
        labels = plan_with_weight(problem, np.random.default_rng(seed), winding=False)
    except NoStartFound as missed:
        even = replace(problem.target, forest_power=0, quotient_power=0)
        return _exact_draw(problem.with_target(even), seed, missed)
    return lift(problem, labels.tolist(), Random(seed))


def _exact_draw(problem: Problem, seed: int, missed: NoStartFound) -> State:
    """The last resort, which on a small graph finds a plan or proves that there is none."""
    try:
        return find_truth(problem).draw_states(1, np.random.default_rng(seed))[0]
    except TooLargeError:
        raise missed from None
