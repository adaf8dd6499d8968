"""Named arrays that compiled code receives as one pointer.

Numba passes a named tuple by value, at seven words or more for each array. With dozens of arrays,
packing and unpacking them was most of what it compiled, and most of the cost of each call.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)


@dataclass(frozen=True, eq=False)
class Bundle:
    """Subclass it as a frozen dataclass of contiguous arrays, integers, floats and None."""

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(self._values.values())  # a copy's arrays lie elsewhere

    @property
    def _values(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _numba_type_(self) -> _BundleType:
        members = tuple((name, typeof(value)) for name, value in self._values.items())
        return _BundleType(type(self).__name__, members)

    @cached_property
    def _words(self) -> np.ndarray:
        return np.array([w for value in self._values.values() for w in _words_of(value)], np.int64)

    @cached_property
    def _address(self) -> int:
        return self._words.ctypes.data


def _words_of(value: Any) -> list[int]:
    if isinstance(value, np.ndarray):
        # Numba's own layout of an array, with no owner: the bundle keeps it alive.
        return [0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
    return [int(np.float64(value).view(np.int64)) if isinstance(value, float) else value or 0]


class _BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, types.Type], ...]) -> None:
        self.members = members
        # The name goes into the symbols of cached code, and equal symbols are linked as one.
        super().__init__(f"{name}_{sha256(repr(members).encode()).hexdigest()[:16]}")


@register_model(_BundleType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle: _BundleType) -> None:
        super().__init__(manager, bundle, _WORD.as_pointer())


@unbox(_BundleType)
def _unbox(_: _BundleType, bundle: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(bundle, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())


@infer_getattr
class _Members(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> Any:  # type: ignore[override]
        return dict(bundle.members).get(name)


@lower_getattr_generic(_BundleType)
def _member(context: Any, builder: Any, bundle: _BundleType, pointer: Any, name: str) -> Any:
    offset = 0
    for each, kind in bundle.members:
        if each == name:
            break
        offset += 5 + 2 * kind.ndim if isinstance(kind, types.Array) else 1
    if kind is types.none:
        return context.get_dummy_value()
    place = builder.gep(pointer, [_WORD(offset)])
    value = builder.load(builder.bitcast(place, context.get_value_type(kind).as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
