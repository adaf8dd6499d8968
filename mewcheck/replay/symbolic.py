"""A positive SymPy symbol that plain Python code can compute with, and compare.

SymPy refuses to say whether `w1 / w0 < 1`. Here such a comparison is a draw with three outcomes,
below, equal and above, so that replay visits every branch of `min(1, ratio)`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any, NoReturn

import sympy

from mewcheck.replay.forms import Form, aligned, combined
from mewcheck.replay.recorder import PLAINEST_FLOAT, Recorder, active

SIGNS = (-1, 0, 1)


class CannotCarrySymbols(TypeError):
    """The code needs a number where a proof has only a symbol."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        # A step that catches this goes on by a path that it never takes with numbers.
        if recorder := active.get(None):
            recorder.refused_symbol = message


class Sign(sympy.Function):
    """Sign(p, s) is 1 where the polynomial p has the sign s, and 0 elsewhere."""


def _arithmetic(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: Symbolic, other: Any) -> Any:
        if (operand := form_of(other)) is None:
            return NotImplemented
        pair = (operand, self.form) if reflected else (self.form, operand)
        return _plainest(combined(operation, *pair))

    return method


def _comparison(relation: Callable[[int, int], bool]) -> Any:
    def method(self: Symbolic, other: Any) -> Any:
        if (operand := form_of(other)) is None:
            return NotImplemented
        return relation(_sign_of_difference(self.form, operand), 0)

    return method


class Symbolic:
    __slots__ = ("form",)
    is_symbolic_weight = True
    __array_ufunc__ = None  # NumPy's scalars then leave the operation to us

    def __init__(self, expression: sympy.Expr | Form) -> None:
        self.form = expression if isinstance(expression, Form) else Form.of(expression)

    @property
    def expression(self) -> sympy.Expr:
        return self.form.spelt()

    @staticmethod
    def of(expression: sympy.Expr) -> Any:
        """Wrap what SymPy's own functions have made, settling each Min and Max by comparing."""
        for kind, choose in ((sympy.Min, min), (sympy.Max, max)):
            if expression.has(kind):
                expression = expression.replace(
                    kind, lambda *terms, choose=choose: choose(map(Symbolic, terms)).expression
                )
        return _plainest(Form.of(expression))

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, reflected=True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)
    __pow__ = _arithmetic(operator.pow)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __hash__(self) -> int:
        return hash(self.form)

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> Any:
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> NoReturn:
        raise CannotCarrySymbols("a symbolic weight cannot become a float")

    def _sympy_(self) -> sympy.Expr:
        return self.expression

    def __repr__(self) -> str:
        return str(self.expression)


Recorder.symbols.append(Symbolic.of)


def symbol(name: str) -> Symbolic:
    """An unknown positive number, to build a sampler from for `prove`.

    Parameters
    ----------
    name : str
        Symbols of one name are one number.

    Returns
    -------
    Symbolic
        It takes part in arithmetic and comparisons like a number.

    Examples
    --------
    >>> import mewcheck
    >>> from mew_reference.mixture import Mixture
    >>> for_any_odds = mewcheck.Proposal(Mixture(mewcheck.symbol("p")).propose)
    """
    return Symbolic(sympy.Symbol(name, positive=True))


def form_of(value: Any) -> Form | None:
    if isinstance(value, Symbolic):
        return value.form
    if isinstance(value, sympy.Expr):
        return Form.of(value)
    if isinstance(value, float):
        if not abs(value) < 2**53 or Fraction(value).denominator > PLAINEST_FLOAT:
            raise CannotCarrySymbols(f"the rounded float {value} cannot enter a proof")
        value = Fraction(value)
    if type(value) is Fraction:
        return Form(value)
    if isinstance(value, Rational):
        return Form(Fraction(int(value.numerator), int(value.denominator)))
    return None


def _plainest(form: Form) -> Any:
    return form.shape if type(form.shape) is Fraction else Symbolic(form)


def _sign_of_difference(left: Form, right: Form) -> int:
    first, second, variables = aligned(left, right)
    if (factored := _factors(first, second)) is None:
        sides = f"{left.spelt()} and {right.spelt()}"
        raise CannotCarrySymbols(f"{sides} are not ratios of exact polynomials")
    sign, undecided = factored
    for factor, power in undecided:
        recorder, polynomial = active.get(None), factor.within(variables)
        if recorder is None:
            raise CannotCarrySymbols("symbols can be compared only inside `mewcheck.prove`")
        if polynomial not in recorder.signs:
            chances = tuple(Symbolic(Form(s, polynomial.variables)) for s in _signs(factor.shape))
            recorder.signs[polynomial] = SIGNS[recorder.choose("condition", len(SIGNS), chances)]
        sign *= recorder.signs[polynomial] ** power
    return sign


@lru_cache(maxsize=1 << 16)
def _signs(polynomial: sympy.Expr) -> list[Sign]:
    return [Sign(polynomial, each) for each in SIGNS]


@lru_cache(maxsize=1 << 16)
def _factors(left: Any, right: Any) -> tuple[int, list[tuple[Form, int]]] | None:
    """left − right has the sign of the first result, times that of each factor to its power."""
    difference = sympy.sympify(left - right) if left != right else sympy.S.Zero
    if difference.has(sympy.Float) or not difference.is_rational_function():
        return None
    sign, undecided = 1, []
    for part in difference.as_numer_denom():
        constant, factors = (part, []) if part.is_number else _polynomial(part).factor_list()
        sign *= int(sympy.sign(constant))
        for polynomial, power in factors:
            if min(polynomial.coeffs()) < 0:
                undecided.append((Form.of(polynomial.as_expr()), int(power)))
    return sign, undecided


def _polynomial(expression: sympy.Expr) -> sympy.Poly:
    """With its symbols in a fixed order, on which the signs of its factors depend."""
    return sympy.Poly(expression, *sorted(expression.free_symbols, key=lambda s: s.name))
