"""Named arrays that compiled code receives as one argument."""

from __future__ import annotations

from collections import namedtuple
from dataclasses import fields
from inspect import get_annotations
from typing import Any

from mewcheck.runtime.compiled import internals


class _PassedAsTuple:
    """With public Numba alone, a bundle is made as a named tuple: slower, but the same to use."""

    _values: Any
    Plain: Any

    def __init_subclass__(cls) -> None:
        cls.Plain = namedtuple(cls.__name__, list(get_annotations(cls)), module=cls.__module__)  # type: ignore[misc]
        cls.Plain.__qualname__ = f"{cls.__qualname__}.Plain"  # where Numba's cache will look for it

    def __new__(cls, *values: Any, **named: Any) -> Any:
        made: Any = super().__new__(cls)
        made.__init__(*values, **named)
        cls.Plain.__dataclass_fields__ = made.__dataclass_fields__  # for `dataclasses.replace`
        return cls.Plain(**made._values)


class Bundle(internals.PassedByPointer if internals else _PassedAsTuple):  # type: ignore[misc]
    """Subclass it as a frozen dataclass of contiguous arrays, integers, floats and None.

    Give it no methods, since it may be made as a named tuple.
    """

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(self._values.values())  # a copy's arrays lie elsewhere

    @property
    def _values(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
