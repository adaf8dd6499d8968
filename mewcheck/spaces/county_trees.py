"""Which trees a sampler moves on under counties.

The target says only how likely each plan is. A sampler may share that weight among the trees that
respect counties, or among all of the plan's trees. The first is assumed until a step refutes it.
"""

from __future__ import annotations

from functools import lru_cache

from mewcheck.model.plans import Edge
from mewcheck.model.problem import Problem
from mewcheck.model.targets import Target
from mewcheck.model.validity import tree_defect

ON_ANY_TREES = (
    "Its trees do not all respect the counties, so it was judged as a sampler that shares each "
    "plan's weight evenly among all of that plan's trees."
)


class LeavesCounties(Exception):
    """A step has reached a plan with weight, by a tree that does not respect counties."""


def on_any_trees(problem: Problem, any_trees: bool = True) -> Problem:
    other = problem.with_target(problem.target)
    vars(other).update(any_trees=any_trees, stated=problem.stated)
    return other


def for_trees(problem: Problem) -> Problem:
    """The problem on which to count, list and draw the trees of its states."""
    return _without_counties(problem) if problem.any_trees else problem


@lru_cache(maxsize=16)
def _without_counties(problem: Problem) -> Problem:
    return problem.with_target(Target(0, 0))


def unexpected_tree(problem: Problem, edges: frozenset[Edge]) -> str | None:
    return None if problem.any_trees else tree_defect(problem, edges)
