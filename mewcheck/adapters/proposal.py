"""A proposal that claims its own transition ratio, apart from any acceptance."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, update_wrapper
from numbers import Rational
from typing import Any, NamedTuple

from mewcheck.adapters.python import PythonSampler
from mewcheck.model.plans import State, plan_of
from mewcheck.model.problem import Problem
from mewcheck.model.trees import tau
from mewcheck.model.validity import as_state, state_defect


class Proposal:
    """Turn `propose(problem, state, rng) -> (new_state, ratio)` into a sampler.

    The ratio is P(back) / P(forth), of the path drawn or of the two states. `check` and `prove`
    test that claim. Called as a step, it rejects whatever is not a balanced state and otherwise
    applies the Metropolis-Hastings test.
    """

    def __init__(self, propose: Callable[[Any, Any, Any], tuple[Any, Any]]) -> None:
        self.propose = propose
        update_wrapper(self, propose, updated=())

    def __call__(self, problem: Problem, state: State, rng: Any) -> State:
        proposed, ratio = self.propose(problem, state, rng)
        new = as_state(proposed)
        if ratio == 0 or (density := _density(problem, new)) is None:
            return state
        return new if rng.random() < density / _density(problem, state) * ratio else state


@lru_cache(maxsize=4096)
def _density(problem: Problem, state: State) -> Any:
    if state_defect(problem, state):
        return None
    plan = plan_of(state)
    return Fraction(problem.weight(plan)) / tau(problem, plan)


class Claim(NamedTuple):
    state: State
    ratio: Any
    """A Fraction, a float, or a SymPy expression."""


class ClaimSampler(PythonSampler):
    """Replays a proposal alone. Each run's result is a `Claim`."""

    expected = "a pair (new_state, ratio)"

    def read_result(self, problem: Problem, returned: Any) -> Claim:
        proposed, ratio = returned
        if isinstance(ratio, Rational):
            ratio = Fraction(int(ratio.numerator), int(ratio.denominator))
        elif hasattr(ratio, "_sympy_") or hasattr(ratio, "free_symbols"):
            ratio = _factored(getattr(ratio, "expression", ratio))
        else:
            ratio = float(ratio)
        return Claim(as_state(proposed), ratio)

    def successor(self, problem: Problem, start: State, result: Claim) -> State:
        return start if state_defect(problem, result.state) else result.state


@lru_cache(maxsize=1 << 16)
def _factored(expression: Any) -> Any:
    factored = expression.factor()
    return Fraction(factored.p, factored.q) if factored.is_Rational else factored
