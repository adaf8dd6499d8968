"""NumPy's numbers work wherever Python's do: the public functions convert them on the way in."""

from collections.abc import Callable
from fractions import Fraction
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def as_python(value: Any) -> Any:
    """A float32 becomes the decimal that it prints as, and a flat array a list."""
    if type(value) is Fraction:  # it keeps NumPy's integers, which overflow
        return Fraction(int(value.numerator), int(value.denominator))
    if type(value) in (tuple, list):
        items = list(map(as_python, value))
        same = all(new is old for new, old in zip(items, value, strict=True))
        return value if same else type(value)(items)
    if type(value).__module__ != "numpy" or getattr(value, "ndim", 2) not in (0, 1):
        return value
    if value.ndim:
        return list(map(as_python, value))
    return float(str(value)) if value.dtype.kind == "f" else value.item()


def takes_numpy(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def converting(*args: P.args, **kwargs: P.kwargs) -> T:
        given: Any = map(as_python, args)
        named: Any = {name: as_python(value) for name, value in kwargs.items()}
        return function(*given, **named)

    return converting
