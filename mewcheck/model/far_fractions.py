"""Weights such as exp(−10⁹), whose digits would not fit in memory."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from numbers import Rational
from typing import Any

_MOST_TWOS = 2**17  # past the τ of 50,000 precincts, and still microseconds to multiply


class RoundedFraction(Fraction):
    """An irrational weight, rounded like a float but too large or too small to be one."""


def _parts(number: Any) -> tuple[Fraction, int]:
    return number.parts if isinstance(number, FarFraction) else (Fraction(number), 0)


def _product(first: Any, second: Any, power: int = 1) -> Fraction:
    (a, twos), (b, more) = _parts(first), _parts(second)
    return times_power_of_two(a * b**power, twos + power * more)


def _aligned(operation: Callable[[Fraction, Fraction], Any], first: Any, second: Any) -> Any:
    """Of a sum, a difference or a comparison, on the scale of the larger."""
    pair = _parts(first), _parts(second)
    top = max(twos for rest, twos in pair if rest)
    result = operation(*(Fraction(times_power_of_two(rest, twos - top)) for rest, twos in pair))
    return result if isinstance(result, bool) else times_power_of_two(result, top)


def _method(name: str, function: Callable[[Any, Any], Any]) -> Any:
    def method(self: Fraction, other: Any) -> Any:
        finite = isinstance(other, Rational) or (isinstance(other, float) and math.isfinite(other))
        return function(self, other) if finite else getattr(Fraction, name)(self, other)

    return method


class FarFraction(RoundedFraction):
    """`parts[0] · 2^parts[1]`, in its arithmetic. Whatever reads its digits finds a number that is
    merely far beyond any float."""

    parts: tuple[Fraction, int]

    __mul__ = __rmul__ = _method("__mul__", _product)
    __truediv__ = _method("__truediv__", lambda a, b: _product(a, b, -1))
    __rtruediv__ = _method("__rtruediv__", lambda a, b: _product(b, a, -1))
    __add__ = __radd__ = _method("__add__", lambda a, b: _aligned(operator.add, a, b))
    __lt__ = _method("__lt__", lambda a, b: _aligned(operator.lt, a, b))
    __le__ = _method("__le__", lambda a, b: _aligned(operator.le, a, b))
    __gt__ = _method("__gt__", lambda a, b: _aligned(operator.gt, a, b))
    __ge__ = _method("__ge__", lambda a, b: _aligned(operator.ge, a, b))
    __eq__ = _method("__eq__", lambda a, b: _aligned(operator.eq, a, b))

    def __hash__(self) -> int:  # type: ignore[override]
        return Fraction.__hash__(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return times_power_of_two, self.parts

    def __repr__(self) -> str:
        return f"exp({log_of(self):.15g})"

    __str__ = __repr__


def times_power_of_two(number: Fraction, twos: int) -> Fraction:
    shown = max(-_MOST_TWOS, min(twos, _MOST_TWOS))
    if shown == twos or not number:
        return RoundedFraction(number * Fraction(2) ** shown)
    far = FarFraction(number * Fraction(2) ** shown)
    far.parts = number, twos
    return far


def as_fraction(weight: Fraction | float) -> Fraction:
    """Unlike `Fraction(weight)`, it keeps the size of a `FarFraction`."""
    return weight if isinstance(weight, FarFraction) else Fraction(weight)


def log_of(number: Fraction) -> float:
    """Also where the number itself is beyond a float."""
    rest, twos = _parts(number)
    return math.log(rest.numerator) - math.log(rest.denominator) + twos * math.log(2)
