"""Decide whether a piecewise rational expression is zero for all positive values.

The pieces come from `Sign(p, s)` factors. Where every p has one variable, or is homogeneous in the
two weights `a` and `b`, their roots cut the positive values into finitely many cells. On each cell
the expression is one rational function, which is zero there only if it cancels.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise, product
from random import Random
from typing import Literal

import sympy

from mewcheck.replay.symbolic import Sign

A, B = sympy.Dummy("a", positive=True), sympy.Dummy("b", positive=True)
Point = dict[sympy.Symbol, sympy.Rational]
_RATIO = sympy.Dummy("b/a", positive=True)
_TRIES = 30  # a function that is not zero is zero at few points; a miss leaves a pair undecided


def refute(expression: sympy.Expr) -> Point | Literal["proved", "undecided"]:
    """A positive rational point at which the expression is not zero, if one is found."""
    lines = _by_variable({sign.args[0] for sign in expression.atoms(Sign)})
    if lines is None:
        return _search(expression) or "undecided"
    proved = True
    for cell in product(
        *(_cells(variable, polynomials) for variable, polynomials in lines.items())
    ):
        inside = {variable: value for variable, value, _ in cell}
        piece = _piece(expression, _spelt_out(inside, 1))
        roots = _spelt_out({variable: value for variable, value, root in cell if root}, A)
        if not _cancels(piece.xreplace(roots)):
            if point := _search(expression, inside):
                return point
            proved = False
    return "proved" if proved else _search(expression) or "undecided"


def _cancels(expression: sympy.Expr) -> bool:
    return (
        expression == 0 or expression.expand() == 0 or sympy.cancel(expression, extension=True) == 0
    )


def value_at(expression: sympy.Expr, point: Point) -> sympy.Expr:
    return _piece(expression, point).xreplace(point)


def number_at(expression: sympy.Expr, point: Mapping[sympy.Symbol, Fraction]) -> Fraction:
    """As `value_at`, far sooner, and rounded where the value is irrational."""
    if expression.is_Symbol:
        return point[expression]
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    parts = [number_at(part, point) for part in expression.args]
    if expression.is_Add:
        return sum(parts, Fraction(0))
    if expression.is_Mul:
        return math.prod(parts, start=Fraction(1))
    if isinstance(expression, Sign):
        return Fraction((parts[0] > 0) - (parts[0] < 0) == parts[1])
    if expression.is_Pow and parts[1].denominator == 1:
        # A pole lies on a branch that is not taken here, so its factor Sign is 0.
        return parts[0] ** int(parts[1]) if parts[0] or parts[1] >= 0 else Fraction(0)
    return Fraction(float(expression.func(*map(sympy.sympify, parts)) if parts else expression))


def _piece(expression: sympy.Expr, point: Point) -> sympy.Expr:
    signs = expression.atoms(Sign)
    values = {p: sympy.sign(p.xreplace(point).expand()) for p in {sign.args[0] for sign in signs}}
    return expression.xreplace(
        {s: sympy.Integer(int(values[s.args[0]] == s.args[1])) for s in signs}
    )


def _spelt_out(values: Point, a: sympy.Expr) -> Point:
    """The same values, with b/a given as values of a and b."""
    rest = {variable: value for variable, value in values.items() if variable is not _RATIO}
    return rest | {A: sympy.sympify(a), B: a * values[_RATIO]} if _RATIO in values else rest


def _by_variable(polynomials: set[sympy.Expr]) -> dict[sympy.Symbol, list[sympy.Expr]] | None:
    lines = defaultdict(list)
    for polynomial in polynomials:
        if polynomial.free_symbols == {A, B} and polynomial.as_poly().is_homogeneous:
            polynomial = polynomial.xreplace({A: sympy.Integer(1), B: _RATIO})
        if len(polynomial.free_symbols) != 1:
            return None
        lines[next(iter(polynomial.free_symbols))].append(polynomial)
    return None if _RATIO in lines and lines.keys() & {A, B} else lines


def _cells(variable: sympy.Symbol, polynomials: list[sympy.Expr]) -> list[tuple]:
    """A value in each stretch between roots, then each root: (variable, value, is a root)."""
    roots = sorted({r for p in polynomials for r in _roots(p, variable) if r > 0})
    ends = [sympy.Integer(0), *roots, 2 * sympy.ceiling(max(roots, default=0)) + 2]
    inner = [(variable, _between(low, high), False) for low, high in pairwise(ends)]
    return inner + [(variable, root, True) for root in roots]


def _roots(polynomial: sympy.Expr, variable: sympy.Symbol) -> list[sympy.Expr]:
    terms = polynomial.as_coefficients_dict()
    if terms.keys() == {1, variable}:
        return [-terms[sympy.S.One] / terms[variable]]
    return sympy.real_roots(polynomial, variable)


def _between(low: sympy.Expr, high: sympy.Expr) -> sympy.Rational:
    """A plain fraction strictly between the two."""
    denominator = 1
    while (candidate := (sympy.floor(low * denominator) + 1) / denominator) >= high:
        denominator *= 2
    return candidate


def _search(expression: sympy.Expr, inside: Point | None = None) -> Point | None:
    """Try the plainest point first, then others; `inside` holds some variables in one cell."""
    rng, variables = Random(0), sorted(expression.free_symbols | {A, B}, key=str)
    for attempt in range(_TRIES):
        top = 2 ** min(attempt, 12)
        point = {v: sympy.Rational(rng.randint(1, top), rng.randint(1, top)) for v in variables}
        point |= _spelt_out(inside or {}, point[A])
        if all(value.is_Rational for value in point.values()):
            value = value_at(expression, point)
            if value.is_Rational and value != 0:
                return point
    return None
