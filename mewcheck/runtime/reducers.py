"""Objects of Python, NumPy and pandas that cloudpickle refuses, or does not copy faithfully."""

from __future__ import annotations

import gc
import sys
import typing
from collections.abc import Callable
from contextvars import Context, ContextVar
from functools import cached_property, lru_cache, partial
from types import CellType
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

_LARGEST_BUFFER = 2**24
"""In bytes. A larger array is data and no scratch space, so a slice of it is sent alone."""


def _reduce_cell(cell: CellType) -> Any:
    """As an object of its own, so that closures which share a variable still do."""
    return _cell, (), gc.get_referents(cell), None, None, _fill_cell


def _cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: list[Any]) -> None:
    for value in contents:
        cell.cell_contents = value


def reduce_cached(cached: Any) -> Any:
    """With what it remembers, which a change to its function's globals may have made stale."""
    options, size = cached.cache_parameters(), cached.cache_info().currsize
    # Its results come first among what it refers to, and may be dictionaries too.
    tables = (each for each in gc.get_referents(cached)[::-1] if type(each) is dict)
    keys = next((each for each in tables if len(each) == size and each is not vars(cached)), None)
    if keys is None:
        raise TypeError("what its cache holds cannot be read")
    calls = [_call_for(key, typed=options["typed"]) for key in keys]
    known = [(arguments, named, cached(*arguments, **named)) for arguments, named in calls]
    about = {name: value for name, value in vars(cached).items() if name != "cache_parameters"}
    return _cached, (options,), (about, known), None, None, _fill_cached


def _call_for(key: Any, *, typed: bool) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """A key holds the arguments, then a mark and each keyword with its value, then all types."""
    if type(key) is not tuple:
        return (key,), {}
    mark = next((place for place, part in enumerate(key) if type(part) is object), None)
    if mark is None:
        return key[: len(key) // 2] if typed else key, {}
    pairs = (len(key) - 2 * mark - 1) // 3 if typed else (len(key) - mark - 1) // 2
    named = key[mark + 1 : mark + 1 + 2 * pairs]
    return key[:mark], dict(zip(named[::2], named[1::2], strict=True))


def _cached(options: dict[str, Any]) -> Any:
    return lru_cache(**options)(partial(int))  # a `partial` can be pointed elsewhere later


def _fill_cached(cached: Any, state: tuple[Any, ...]) -> None:
    (about, known), point = state, cached.__wrapped__.__setstate__
    for arguments, named, result in known:
        point((lambda result, /, *_, **__: result, (result,), {}, None))
        cached(*arguments, **named)
    point((about["__wrapped__"], (), {}, None))
    vars(cached).update(about)


def _reduce_variable(variable: ContextVar[Any]) -> Any:
    def values() -> list[Any]:
        try:
            return [variable.get()]
        except LookupError:
            return []

    return _variable, (variable.name, Context().run(values), values())


def _variable(name: str, default: list[Any], now: list[Any]) -> ContextVar[Any]:
    variable = ContextVar(name, default=default[0]) if default else ContextVar(name)
    for value in now:
        variable.set(value)
    return variable


def _reduce_array(array: np.ndarray) -> Any:
    """A view stays one, since a step may write to an array and read it in another shape."""
    base = array.base
    if type(base) is not np.ndarray or base.nbytes > _LARGEST_BUFFER or base.dtype.hasobject:
        return NotImplemented
    if not (base.flags.forc and base.flags.writeable and array.flags.writeable and array.size):
        return NotImplemented
    offset = array.ctypes.data - base.ctypes.data
    return _view, (base, array.shape, array.dtype, offset, array.strides)


def _view(base: np.ndarray, shape: Any, dtype: Any, offset: int, strides: Any) -> np.ndarray:
    return np.ndarray(shape, dtype, base.ravel("K"), offset, strides)


def reduce_table(table: Any) -> Any:
    """With the attributes that were set on it, which pandas forgets."""
    reduced = table.__reduce_ex__(5)
    if len(reduced) > 2 and type(reduced[2]) is dict:
        own = {k: v for k, v in vars(table).items() if k[0] != "_" and not hasattr(type(table), k)}
        reduced[2].update(own)
    return reduced


def _reduce_weak(table: Any) -> Any:
    return type(table), (), None, None, iter(list(table.items()))


REDUCERS: dict[Any, Callable[[Any], Any]] = {
    CellType: _reduce_cell,
    ContextVar: _reduce_variable,
    np.ndarray: _reduce_array,
    **{
        type(view({})): lambda each, view=view: (view, tuple(gc.get_referents(each)))
        for view in (dict.keys, dict.values, dict.items)
    },
    WeakKeyDictionary: _reduce_weak,
    WeakValueDictionary: _reduce_weak,
    # Pickle would look these up by name in their module.
    **dict.fromkeys(
        (typing.TypeVar, typing.ParamSpec, typing.TypeVarTuple),
        lambda each: (type(each), (each.__name__,)),
    ),
    typing.NewType: lambda each: (typing.NewType, (each.__name__, each.__supertype__)),
    # Python 3.11 keeps a lock in it.
    cached_property: lambda each: (cached_property, (each.func,), {"attrname": each.attrname}),
}
if sys.version_info >= (3, 12):
    REDUCERS[typing.TypeAliasType] = lambda each: (
        partial(each.__class__, type_params=each.__type_params__),
        (each.__name__, object),
    )
