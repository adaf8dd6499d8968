"""Decide whether a piecewise rational expression is zero for all positive values.

The pieces come from `Sign(p, s)` factors. Where every p has one variable, or is homogeneous in the
two weights `a` and `b`, their roots cut the positive values into finitely many cells. On each cell
the expression is one rational function, which is zero there only if it cancels.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise, product
from random import Random
from typing import Literal

import sympy

from mewcheck.replay.symbolic import Sign

A, B = sympy.Dummy("a", positive=True), sympy.Dummy("b", positive=True)
Point = dict[sympy.Symbol, sympy.Rational]
_RATIO = sympy.Dummy("b/a", positive=True)
_TRIES = 30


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
        if sympy.cancel(piece.xreplace(roots), extension=True) != 0:
            if point := _search(expression, inside):
                return point
            proved = False
    return "proved" if proved else _search(expression) or "undecided"


def value_at(expression: sympy.Expr, point: Point) -> sympy.Expr:
    return _piece(expression, point).xreplace(point)


def _piece(expression: sympy.Expr, point: Point) -> sympy.Expr:
    signs = {
        sign: sympy.Integer(
            int(sympy.sign(sympy.expand(sign.args[0].xreplace(point))) == sign.args[1])
        )
        for sign in expression.atoms(Sign)
    }
    return expression.xreplace(signs)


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
    roots = sorted({r for p in polynomials for r in sympy.real_roots(p, variable) if r > 0})
    ends = [sympy.Integer(0), *roots, 2 * sympy.ceiling(max(roots, default=0)) + 2]
    inner = [(variable, _between(low, high), False) for low, high in pairwise(ends)]
    return inner + [(variable, root, True) for root in roots]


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
