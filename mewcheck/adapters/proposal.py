"""A proposal that claims its own transition ratio, apart from any acceptance."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, update_wrapper
from numbers import Rational
from typing import Any, NamedTuple

from mewcheck.adapters.python import PythonSampler
from mewcheck.adapters.sampler import Sampler
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.spaces.kinds import KINDS, kind_of


class Proposal:
    """Make a sampler of a proposal and the transition ratio that it claims.

    `check` and `prove` test that claim. Called as a step, it rejects whatever is not a valid
    state, and otherwise applies the Metropolis-Hastings test.

    Parameters
    ----------
    propose : callable
        ``propose(problem, state, rng)`` returns the new state and P(back) / P(forth), which may be
        that of the path drawn or of the two states.

    Examples
    --------
    >>> import mewcheck
    >>> from mew_reference.walk import propose
    >>> mewcheck.check(mewcheck.Proposal(propose), mewcheck.Problem("grid:2x2", 2)).verdict
    'pass'
    """

    def __init__(self, propose: Callable[[Any, Any, Any], tuple[Any, Any]]) -> None:
        self.propose = propose
        update_wrapper(self, propose, updated=())

    def __call__(self, problem: Problem, state: Position, rng: Any) -> Position:
        proposed, ratio = self.propose(problem, state, rng)
        kind = kind_of(state)
        new = kind.read(problem, proposed)
        if ratio == 0 or (density := _density(problem, kind.name, new)) is None:
            return state
        return (
            new if rng.random() < density / _density(problem, kind.name, state) * ratio else state
        )


@lru_cache(maxsize=4096)
def _density(problem: Problem, on: str, state: Position) -> Any:
    kind = KINDS[on]
    if kind.defect(problem, state):
        return None
    plan = kind.plan_of(problem, state)
    if not (weight := problem.weight(plan)):
        return None
    return (Fraction(weight) if isinstance(weight, float) else weight) / kind.lifts(problem, plan)


class Claim(NamedTuple):
    state: Position
    ratio: Any
    """A Fraction, a float, or a SymPy expression."""


class ClaimSampler(PythonSampler):
    """Replays a proposal alone. Each run's result is a `Claim`."""

    form = "a pair (new_state, ratio)"

    @classmethod
    def of(cls, sampler: Sampler) -> ClaimSampler | None:
        """None unless the sampler is a `Proposal`."""
        step = getattr(sampler, "step", None)
        if not isinstance(step, Proposal):
            return None
        claims = cls(step.propose, sampler.name, kind=sampler.kind)
        claims.habits = sampler.habits
        return claims

    def read_result(self, problem: Problem, returned: Any) -> Claim:
        proposed, ratio = returned
        if isinstance(ratio, Rational):
            ratio = Fraction(int(ratio.numerator), int(ratio.denominator))
        elif hasattr(ratio, "_sympy_") or hasattr(ratio, "free_symbols"):
            ratio = _factored(getattr(ratio, "expression", ratio))
        else:
            ratio = float(ratio)
        return Claim(self.kind.read(problem, proposed), ratio)

    def successor(self, problem: Problem, start: Position, result: Any) -> Position:
        if isinstance(result, Claim):
            return start if self.kind.defect(problem, result.state) else result.state
        return super().successor(problem, start, result)


@lru_cache(maxsize=1 << 16)
def _factored(expression: Any) -> Any:
    factored = expression.factor()
    return Fraction(factored.p, factored.q) if factored.is_Rational else factored
