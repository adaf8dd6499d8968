"""The one protocol behind which the checks see plans, forests and marked trees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import index
from random import Random
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.far_fractions import as_fraction, log_of
from mewcheck.model.plans import Edge, Plan
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.model.targets import is_exact
from mewcheck.spaces.county_trees import LeavesCounties, on_any_trees

Edges = frozenset[Edge]

_UNREACHABLE = 2.0**-53


class Kind(Protocol):
    """What a state is, on a graph of any size."""

    name: str
    """As `--on` spells it."""
    noun: str
    form: str
    """What a step must return, in words."""
    reference: str
    """The walk whose connectivity is the standard here."""

    def read(self, problem: Problem, returned: Any) -> Any:
        """What a step returned, as a hashable state. Raises TypeError or ValueError."""

    def defect(self, problem: Problem, state: Any) -> str | None:
        """Why it is not a valid state, as a clause; None if it is one."""

    def plan_of(self, problem: Problem, state: Any) -> Plan: ...

    def lift(self, problem: Problem, labels: Sequence[int], rng: Random) -> Any:
        """One of a plan's states, each equally likely."""

    def lifts(self, problem: Problem, plan: Plan) -> int:
        """How many states a plan has."""

    def edges(self, problem: Problem, state: Any) -> tuple[Edges, Edges]:
        """The edges that spell a state out, and those of them that are marked."""

    def copy(self, state: Any) -> Any:
        """An equal state that a step cannot tell for one that it has returned."""

    def space(self, problem: Problem, most: int | None = None) -> Space:
        """Raises `TooLargeError` past `most` states, which defaults to the limit `states`."""


def read_edges(pairs: Any) -> Edges:
    return frozenset((min(ends), max(ends)) for ends in ((index(u), index(v)) for u, v in pairs))


def require_valid(kind: Kind, problem: Problem, state: Any, start: Any) -> None:
    """Any tree will do, whether or not it respects counties."""
    if kind.defect(problem, state) and (defect := kind.defect(on_any_trees(problem), state)):
        raise StepFailed(f"it returned a {kind.noun} that is not valid: {defect}", start)


def require_in_space(kind: Kind, problem: Problem, state: Any, start: Any) -> None:
    """For checks, which must know the states. Raises `StepFailed` or `LeavesCounties`."""
    if kind.defect(problem, state):
        require_valid(kind, problem, state, start)
        raise LeavesCounties


@dataclass(frozen=True, eq=False)
class Space:
    """Every valid state of a small problem in a fixed order, plan by plan."""

    problem: Problem
    plans: list[Plan]
    plan_index: NDArray[np.int32]
    kind: ClassVar[Kind]

    def __len__(self) -> int:
        return len(self.plan_index)

    def state(self, index: int) -> Any:
        raise NotImplementedError

    def index(self, state: Any) -> int | None:
        """The state's place, or None if it is not a valid state."""
        raise NotImplementedError

    def distance(self, first: int, second: int) -> int:
        """In how many edges two states differ."""
        pair = (self.kind.edges(self.problem, self.state(i)) for i in (first, second))
        return sum(len(ours ^ theirs) for ours, theirs in zip(*pair, strict=True))

    def spread(self, count: int) -> list[Any]:
        """States from all over the space."""
        return [self.state(i) for i in np.unique(np.linspace(0, len(self) - 1, count, dtype=int))]

    @cached_property
    def lifts(self) -> list[int]:
        """How many states each plan has, counted and not computed from determinants."""
        return np.bincount(self.plan_index).tolist()

    @cached_property
    def densities(self) -> list[Fraction]:
        """For each plan, the target's probability of one of its states."""
        weights = [as_fraction(self.problem.weight(plan)) for plan in self.plans]
        total = sum(weights)
        return [w / total / lifts for w, lifts in zip(weights, self.lifts, strict=True)]

    @cached_property
    def log_densities(self) -> NDArray[np.float64]:
        return np.array(list(map(log_of, self.densities)))

    @cached_property
    def target(self) -> NDArray[np.float64]:
        """The target's probability of each state."""
        return np.array(self.densities, dtype=np.float64)[self.plan_index]

    @cached_property
    def likely(self) -> NDArray[np.bool_]:
        """Whether each state's plan is likely enough for a generator's 53 bits ever to give it."""
        return (np.bincount(self.plan_index, self.target) > _UNREACHABLE)[self.plan_index]

    @cached_property
    def rational(self) -> bool:
        """Whether `densities` are the target's own and not rounded."""
        return all(is_exact(self.problem.weight(plan)) for plan in self.plans)


@dataclass(frozen=True, eq=False)
class ListedSpace(Space):
    states: Sequence[Any]

    def state(self, index: int) -> Any:
        return self.kind.copy(self.states[index])

    def index(self, state: Any) -> int | None:
        return self._places.get(state)

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {state: place for place, state in enumerate(self.states)}
