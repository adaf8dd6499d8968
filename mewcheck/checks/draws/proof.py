"""The law of a sampler that is no chain, with a symbol as each plan's weight."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import pairwise
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import sympy

from mewcheck.adapters.in_process import NeedsNumbers
from mewcheck.adapters.spying import spied
from mewcheck.checks.case import Case
from mewcheck.checks.draws.law import Outcomes, outcomes_of, trial
from mewcheck.checks.proofs.identities import refute
from mewcheck.checks.proofs.weights import (
    FreeTarget,
    ReadsTarget,
    plan_symbols,
    uneven_weights,
    with_weights,
)
from mewcheck.model.far_fractions import log_of
from mewcheck.model.problem import Problem
from mewcheck.replay.recover import Replayer
from mewcheck.replay.symbolic import CannotCarrySymbols, Symbolic
from mewcheck.runtime.workers import SERIAL
from mewcheck.spaces.space import Space


def _arithmetic(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: LogWeight, other: Any) -> Any:
        if isinstance(other, LogWeight):
            operand = other.expression
        elif not isinstance(other, Real):
            return NotImplemented
        elif not math.isfinite(other):
            return operation(other, 1.0) if reflected else operation(1.0, other)
        else:
            operand = sympy.Rational(float(other))
        pair = (operand, self.expression) if reflected else (self.expression, operand)
        return LogWeight(operation(*pair))

    return method


def _comparison(relation: Callable[[float, float], bool]) -> Any:
    def method(self: LogWeight, other: Any) -> bool:
        if not (isinstance(other, Real) and math.isinf(other)):
            raise CannotCarrySymbols("a symbolic log weight can be compared only with ±inf")
        return relation(0.0, float(other))

    return method


class LogWeight:
    """The logarithm of a symbol. Unlike a symbol it takes floats, as all other logarithms are."""

    __array_ufunc__ = None  # NumPy's scalars then leave the operation to us

    def __init__(self, expression: sympy.Expr) -> None:
        self.expression = expression

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, reflected=True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __neg__(self) -> LogWeight:
        return LogWeight(-self.expression)

    def __float__(self) -> NoReturn:
        raise CannotCarrySymbols("a symbolic log weight cannot become a float")

    def as_log_weight(self) -> sympy.Expr:
        return self.expression


@dataclass(frozen=True, eq=False)
class _WithLogarithms(FreeTarget):
    def log_weight(self, problem: Any, plan: Any) -> Any:
        weight = self.weight(problem, plan)
        if isinstance(weight, Symbolic):
            return LogWeight(sympy.log(weight.expression))
        return super().log_weight(problem, plan)


def symbolic_outcomes(case: Case, space: Space) -> Outcomes:
    """Raises `ReadsTarget`, `NotReplayable`, or `StepFailed` on a branch that may be unreal."""
    sampler, uneven = case.sampler, with_weights(space, uneven_weights(space))

    def draws_made() -> list[Any]:  # apart, so that the sampler keeps nothing of these weights
        return [(None, run._replace(result=None)) for _, run in trial(sampler, uneven).steps]

    replayer = Replayer(sampler, _symbolic(space), SERIAL.alone(draws_made), set())
    outcomes = outcomes_of(replayer, sampler)
    if outcomes.gridded:
        raise NeedsNumbers("its draws depend on rounded floats")
    return outcomes


def _symbolic(space: Space) -> Problem:
    free = with_weights(space, list(map(Symbolic, plan_symbols(space)))).target
    target = _WithLogarithms(**{each.name: getattr(free, each.name) for each in fields(free)})

    def refuse(name: str) -> None:
        if name in ("target", "__dict__"):
            raise ReadsTarget

    return spied(space.problem.with_target(target), refuse)


def is_proportional(space: Space, outcomes: Outcomes, tolerance: float) -> bool:
    """Whether each plan's mass over its weight is one and the same function of the weights.

    That function is a sum of terms in the symbols. Their numbers are compared to the tolerance,
    for they come from logarithms; where there are none, the sums are compared exactly.
    """
    symbols = plan_symbols(space)
    terms: list[dict[sympy.Expr, float]] = [defaultdict(lambda: -math.inf) for _ in symbols]
    sums = [sympy.S.Zero for _ in symbols]
    for drawn, chance in outcomes.chances.items():
        for plan, log in zip(drawn.plans, drawn.log_weights, strict=True):
            place: Any = space.index(plan)
            number, logs = sympy.sympify(log).as_coeff_Add()
            term = sympy.exp(logs) / symbols[place]
            if not outcomes.is_weighted:
                sums[place] += sympy.sympify(chance) * term
            if not isinstance(chance, Fraction):
                factor, rest = sympy.sympify(chance).as_coeff_Mul()
                chance, term = Fraction(abs(factor.p), factor.q), term * rest * sympy.sign(factor)
            terms[place][term] = np.logaddexp(terms[place][term], log_of(chance) + float(number))
    if not all(terms):
        return False
    if not outcomes.is_weighted:
        return all(refute(first - second) == "proved" for first, second in pairwise(sums))
    return all(
        each.keys() == terms[0].keys()
        and all(abs(log - terms[0][term]) <= tolerance for term, log in each.items())
        for each in terms
    )
