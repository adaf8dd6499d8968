"""Targets that give each plan a weight of its own: a number, or a symbol."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from random import Random
from typing import Any

import sympy

from mewcheck.adapters.spying import spied
from mewcheck.model.far_fractions import log_of
from mewcheck.model.plans import Assignments, Plan
from mewcheck.model.problem import Problem
from mewcheck.model.region import Region
from mewcheck.model.targets import Target
from mewcheck.replay.symbolic import Symbolic
from mewcheck.spaces.space import Space


class ReadsTarget(BaseException):
    """The step looks at the target itself, so symbols for its weights do not cover what it does.

    Not an `Exception`, so that the step cannot catch it.
    """


@dataclass(frozen=True, eq=False)
class FreeTarget(Target):
    """γ = 1, with exp(J) given plan by plan."""

    forest_power: int = 0
    quotient_power: int = 0
    weights: Mapping[Plan, Any] = field(default_factory=dict)
    stated: Target = field(kw_only=True)
    """A plan to which this gives no weight still has none."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def name(self) -> None:
        return None

    @property
    def may_forbid(self) -> bool:
        return self.stated.may_forbid

    def have_weight(self, problem: Region, plans: Assignments) -> Any:
        return self.stated.have_weight(problem, plans)

    def why_no_weight(self, problem: Region, plan: Plan) -> str | None:
        return self.stated.why_no_weight(problem, plan)

    def weight(self, problem: Region, plan: Plan) -> Any:
        # A step may weigh a proposal before it tests its balance.
        if plan not in self.weights:
            return Fraction(not self.why_no_weight(problem, plan))
        return self.weights[plan]

    def log_weight(self, problem: Region, plan: Plan) -> Any:
        weight = self.weight(problem, plan)
        if isinstance(weight, Symbolic):
            return Symbolic(sympy.log(weight))
        if not weight:
            return -math.inf
        return math.log(weight) if isinstance(weight, float) else log_of(weight)

    def __str__(self) -> str:
        return ", ".join(["any weights", *self.limits])


def plan_symbols(space: Space) -> list[sympy.Symbol]:
    return [sympy.Symbol(f"w[{number}]", positive=True) for number in range(len(space.plans))]


def uneven_weights(space: Space) -> list[Fraction]:
    rng = Random(0)
    return [Fraction(rng.randint(1, 9)) for _ in space.plans]


def with_weights(space: Space, weights: Sequence[Any]) -> Problem:
    stated, by_plan = space.problem.target, dict(zip(space.plans, weights, strict=True))
    return space.problem.with_target(
        FreeTarget(require=stated.require, counties=stated.counties, weights=by_plan, stated=stated)
    )


def symbolic_problem(space: Space, *, per_state: bool = False) -> Problem:
    """With `per_state`, a symbol is a state's share of the weight, so more expressions coincide."""
    weights = [
        Symbolic(symbol) * (lifts if per_state else 1)
        for symbol, lifts in zip(plan_symbols(space), space.lifts, strict=True)
    ]
    return spied(with_weights(space, weights), _refuse_the_target)


def _refuse_the_target(name: str) -> None:
    if name in ("target", "__dict__"):
        raise ReadsTarget
