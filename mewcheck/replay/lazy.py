"""A uniform random number that is never drawn: only the questions asked of it are."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import numpy as np

from mewcheck.replay.recorder import MOST_OPTIONS, Recorder

_ZERO, _ONE = Fraction(0), Fraction(1)
_MOST_ORDERED = 7  # 7! is 5,040 replays; 8! would be a fifth of what a whole row may take
_AGAINST_EACH_OTHER = (
    "it compares many random numbers with each other, as a random minimum spanning tree does"
)
_CERTAIN = {True: (_ONE, _ZERO), False: (_ZERO, _ONE)}


@dataclass(slots=True, eq=False)
class Cell:
    """What is known of one call of `random()`: it lies in lo..hi, or it is `value`."""

    lo: Any = _ZERO
    hi: Any = _ONE
    value: float | None = None
    ordered: bool = False
    """Whether it has been compared with another, which leaves it no longer uniform."""

    def witness(self) -> float:
        return float(self.lo + self.hi) / 2 if self.value is None else self.value


@lru_cache(maxsize=4096)
def _either_side(numerator: int, denominator: int) -> tuple[Fraction, Fraction]:
    chance = Fraction(min(max(numerator, 0), denominator), denominator)
    return chance, 1 - chance


@lru_cache(maxsize=4096)
def _orders(pairs: tuple[tuple[int, int], ...]) -> int:
    """In how many orders of the items named is the first of each pair before the second?"""

    @cache
    def count(left: frozenset[int]) -> int:
        firsts = left - {later for earlier, later in pairs if earlier in left}
        return sum(count(left - {item}) for item in firsts) if left else 1

    return count(frozenset(item for pair in pairs for item in pair))


def _forcing(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *others: function(float(self), *others)


def _forcing_second(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, other: function(other, float(self))


class LazyUniform:
    """scale · U + shift. It is no subclass of float, or `math.log` would read it unnoticed."""

    __slots__ = ("_cell", "_recorder", "_scale", "_shift")

    def __init__(self, recorder: Recorder, cell: Cell, scale: Any = _ONE, shift: Any = _ZERO):
        self._recorder, self._cell, self._scale, self._shift = recorder, cell, scale, shift

    def __float__(self) -> float:
        cell = self._cell
        self._require_unordered()
        if cell.value is None:
            cell.value = float(cell.lo) + float(cell.hi - cell.lo) * self._recorder.real()
        return float(self._scale) * cell.value + float(self._shift)

    def _require_unordered(self) -> None:
        if self._cell.ordered:
            self._recorder.obstacle = _AGAINST_EACH_OTHER

    def _is_untouched(self) -> bool:
        cell = self._cell
        return cell.value is None and (cell.lo, cell.hi, self._scale, self._shift) == (0, 1, 1, 0)

    def _is_below(self, other: LazyUniform) -> bool:
        """All orders of independent uniforms are equally likely, so those still possible are."""
        recorder = self._recorder
        pair = recorder.uniforms.index(self._cell), recorder.uniforms.index(other._cell)
        self._cell.ordered = other._cell.ordered = True
        if sum(cell.ordered for cell in recorder.uniforms) > _MOST_ORDERED:
            recorder.obstacle = _AGAINST_EACH_OTHER
            return float(self) < float(other)
        below, above = (_orders((*recorder.order, way)) for way in (pair, pair[::-1]))
        chance = Fraction(below, below + above)
        is_below = recorder.choose("threshold", 2, (chance, 1 - chance)) == 0
        recorder.order.append(pair if is_below else (pair[1], pair[0]))
        return is_below

    def _exact(self, other: Any) -> Any:
        """`other` as an exact number, or None if this number has to become a float to meet it."""
        if isinstance(other, LazyUniform):
            if other._cell.value is None and self._cell.value is None:
                self._recorder.obstacle = _AGAINST_EACH_OTHER
            return None
        if self._cell.value is not None or getattr(other, "ndim", None):
            return None
        try:
            return self._recorder.number(other)
        except (ValueError, OverflowError):  # NaN or an infinity
            return None

    def _compare(self, other: Any, relation: Callable[[Any, Any], Any], below: bool) -> Any:
        cell = self._cell
        plain = (
            cell.lo is _ZERO and cell.hi is _ONE and self._scale is _ONE and self._shift is _ZERO
        )
        if plain and type(other) in (Fraction, int) and cell.value is None and not cell.ordered:
            # The usual acceptance test, without the arithmetic of the general case below.
            chances = _either_side(other.numerator, other.denominator)
            is_below = self._recorder.choose("threshold", 2, chances) == 0
            if chances[0].denominator > 1:
                cell.lo, cell.hi = (_ZERO, chances[0]) if is_below else (chances[0], _ONE)
            return is_below == below
        if isinstance(other, LazyUniform) and self._is_untouched() and other._is_untouched():
            return relation(0, 0) if self._cell is other._cell else self._is_below(other) == below
        self._require_unordered()
        threshold = self._exact(other)
        if threshold is None:
            if isinstance(other, float | np.floating) and not math.isfinite(other):
                answer = relation(0.0, other)
                self._recorder.choose("threshold", 2, _CERTAIN[bool(answer) == below])
                return answer
            return relation(float(self), other)
        if self._scale is not _ONE or self._shift is not _ZERO:
            threshold, below = (threshold - self._shift) / self._scale, below == (self._scale > 0)
        if (over := threshold >= cell.hi) or threshold <= cell.lo:
            self._recorder.choose("threshold", 2, _CERTAIN[bool(over)])
            return bool(over) == below
        whole = cell.lo is _ZERO and cell.hi is _ONE
        chance = threshold if whole else (threshold - cell.lo) / (cell.hi - cell.lo)
        if self._recorder.choose("threshold", 2, (chance, 1 - chance)) == 0:
            cell.hi = threshold
            return below
        cell.lo = threshold
        return not below

    # Equality has probability 0, so < and <= are the same question.
    def __lt__(self, other: Any) -> Any:
        return self._compare(other, operator.lt, True)

    def __le__(self, other: Any) -> Any:
        return self._compare(other, operator.le, True)

    def __gt__(self, other: Any) -> Any:
        return self._compare(other, operator.gt, False)

    def __ge__(self, other: Any) -> Any:
        return self._compare(other, operator.ge, False)

    def __eq__(self, other: object) -> bool:
        return self is other or (self._cell.value is not None and float(self) == other)

    def __add__(self, other: Any) -> Any:
        term = self._exact(other)
        if term is None:
            return float(self) + other
        return LazyUniform(self._recorder, self._cell, self._scale, self._shift + term)

    def __mul__(self, other: Any) -> Any:
        factor = self._exact(other)
        if factor is None:
            return float(self) * other
        if factor == 0:
            return 0.0
        return LazyUniform(self._recorder, self._cell, self._scale * factor, self._shift * factor)

    def __truediv__(self, other: Any) -> Any:
        divisor = self._exact(other)
        return float(self) / other if divisor is None else self * (1 / divisor)

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        term = self._exact(other)  # first, since an unsigned integer cannot be negated
        return float(self) - other if term is None else self + -term

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __floor__(self) -> int:
        cell = self._cell
        self._require_unordered()
        low, high = sorted(self._scale * end + self._shift for end in (cell.lo, cell.hi))
        first, last = math.floor(low), math.ceil(high)
        if cell.value is not None or last - first > MOST_OPTIONS:
            if cell.value is None:
                self._recorder.obstacle = (
                    f"one random choice has more than {MOST_OPTIONS:,} outcomes"
                )
            return math.floor(float(self))
        chances = None
        if (first, last) != (low, high):
            widths = (min(high, k + 1) - max(low, k) for k in range(first, last))
            chances = tuple(width / (high - low) for width in widths)
        whole = first + self._recorder.choose("index", last - first, chances)
        ends = max(low, whole), min(high, whole + 1)
        cell.lo, cell.hi = sorted((end - self._shift) / self._scale for end in ends)
        return whole

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __int__(self) -> int:
        whole = math.floor(self)
        return whole if whole >= 0 else math.ceil(self)

    def __floordiv__(self, other: Any) -> float:
        return float(math.floor(self / other))

    def __round__(self, digits: int | None = None) -> Any:
        return math.floor(self + Fraction(1, 2)) if digits is None else round(float(self), digits)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """NumPy's scalars send `a > u` and `a * u` here."""
        operation = _UFUNCS.get(ufunc.__name__)
        if operation and method == "__call__" and not any(getattr(x, "ndim", 0) for x in inputs):
            return operation(*(x.item() if hasattr(x, "item") else x for x in inputs))
        floats = (float(x) if isinstance(x, LazyUniform) else x for x in inputs)
        return getattr(ufunc, method)(*floats, **options)

    def __repr__(self) -> str:
        return "<uniform>"

    def __format__(self, specification: str) -> str:
        return repr(self)

    __radd__, __rmul__, __trunc__ = __add__, __mul__, __int__
    __abs__, __hash__, __pos__ = _forcing(abs), _forcing(hash), _forcing(operator.pos)
    __pow__, __mod__, __divmod__ = _forcing(pow), _forcing(operator.mod), _forcing(divmod)
    __rpow__, __rtruediv__ = _forcing_second(pow), _forcing_second(operator.truediv)


_UFUNCS: dict[str, Callable[..., Any]] = {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "floor": lambda value: float(math.floor(value)),
    "ceil": lambda value: float(math.ceil(value)),
}
