"""SymPy expressions with their symbols taken out, so that work on one serves all that are alike.

A step computes the same few expressions from each pair of weights, and SymPy is slow.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from operator import mul, truediv
from typing import Any, NamedTuple

import sympy

_REMEMBERED = 1 << 16  # only a bound on memory: some tens of megabytes of expressions


@cache
def blank(place: int) -> sympy.Symbol:
    return sympy.Symbol(f"_{place:06}", positive=True)


class Form(NamedTuple):
    shape: Any
    """A Fraction, or an expression in which `blank(k)` stands for the k-th variable."""
    variables: tuple[sympy.Symbol, ...] = ()
    """In the order of their names, and all in use."""

    @classmethod
    def of(cls, expression: sympy.Expr) -> Form:
        if expression.is_Rational:
            return cls(Fraction(expression.p, expression.q))
        variables = sorted((s for s in expression.free_symbols if s.is_positive), key=_name)
        blanks = {v: blank(place) for place, v in enumerate(variables) if v != blank(place)}
        return cls(expression.xreplace(blanks) if blanks else expression, tuple(variables))

    def spelt(self, names: Mapping[sympy.Symbol, sympy.Expr] | None = None) -> sympy.Expr:
        """The expression itself, with `names` in place of some variables."""
        values = (names.get(each, each) for each in self.variables) if names else self.variables
        return _filled(self.shape, tuple(values))

    def within(self, variables: tuple[sympy.Symbol, ...]) -> Form:
        """For a form whose own variables are blanks: with these variables in their places."""
        if len(self.variables) == len(variables):
            return Form(self.shape, variables)
        return Form(self.shape, tuple(variables[int(each.name[1:])] for each in self.variables))


def _name(symbol: sympy.Symbol) -> str:
    return symbol.name


@lru_cache(maxsize=_REMEMBERED)
def _filled(shape: Any, values: tuple[sympy.Expr, ...]) -> sympy.Expr:
    return sympy.sympify(shape).xreplace({blank(place): v for place, v in enumerate(values)})


def aligned(left: Form, right: Form) -> tuple[Any, Any, tuple[sympy.Symbol, ...]]:
    """Both shapes over one list of variables."""
    if not right.variables or left.variables == right.variables:
        return left.shape, right.shape, left.variables
    if not left.variables:
        return left.shape, right.shape, right.variables
    variables = tuple(sorted({*left.variables, *right.variables}, key=_name))
    first, second = (
        _filled(form.shape, tuple(blank(variables.index(each)) for each in form.variables))
        for form in (left, right)
    )
    return first, second, variables


def combined(operation: Callable[[Any, Any], Any], left: Form, right: Form) -> Form:
    if type(right.shape) is Fraction and right.shape == 1 and operation in (mul, truediv):
        return left
    first, second, variables = aligned(left, right)
    return _combined(operation, first, second).within(variables)


@lru_cache(maxsize=_REMEMBERED)
def _combined(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Form:
    return Form.of(operation(sympy.sympify(left), sympy.sympify(right)))
