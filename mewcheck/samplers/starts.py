"""A place for a chain to begin."""

from random import Random
from typing import Any

import numpy as np

from mew_reference import balanced_start
from mewcheck.adapters.sampler import Sampler
from mewcheck.errors import NoStartFound, TooLargeError
from mewcheck.model.plans import State, assignment_of, plan_of
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.model.targets import Target
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.truth.draws import find_truth


def some_start(sampler: Sampler, problem: Problem, seed: int) -> Position:
    """A balanced place to begin, from no particular distribution."""
    as_reference: Any = problem
    try:
        state = State(*balanced_start(as_reference, Random(seed), attempts=40))
    except ValueError:
        try:
            truth = find_truth(problem.with_target(Target(0, 0)))
        except TooLargeError:
            raise NoStartFound(
                f"found no balanced plan for {problem} by cutting random trees; widen the bounds"
            ) from None
        (state,) = truth.draw_states(1, np.random.default_rng(seed))
    if sampler.kind is MARKED_TREES:
        return state
    return sampler.kind.lift(problem, assignment_of(plan_of(state)), Random(seed))
