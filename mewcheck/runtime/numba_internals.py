"""All that relies on Numba's private parts. Only `compiled` imports it, behind its version gate."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.binding import parse_assembly
from numba import typeof, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AttributeTemplate
from numba.cpython.unsafe import numbers
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)


class PassedByPointer:
    """Numba passes a named tuple by value, at seven words or more for each array. With dozens of
    arrays, packing and unpacking them was most of what it compiled, and of the cost of each call.
    """

    _values: Any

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


class _Fragment(JITCodeLibrary):
    """Numba optimises each function and makes machine code of it, with all that it calls, so code
    six calls deep is compiled six times. A fragment is compiled only as a part of its callers.
    """

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for its callers. The engine gets only the variables that Numba will set."""
        self._finalized = True
        code = self._get_module_for_linking()
        names = [each.name for each in code.global_variables if "NumbaEnv" in each.name]
        stub = "\n".join(f'@"{name}" = common global ptr null' for name in names)
        self._final_module = parse_assembly(stub)
        super()._finalize_final_module()


class _FragmentCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Fragment(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


SETTINGS: dict[str, dict[str, Any]] = {
    "compiled": {"no_cfunc_wrapper": True},
    "lean": {"no_cfunc_wrapper": True, "_nrt": False},
    "inlined": {
        "no_cfunc_wrapper": True,
        "_nrt": False,
        "forceinline": True,
        "no_cpython_wrapper": True,
    },
    "part": {"_nrt": False, "pipeline_class": _FragmentCompiler},
}


def trailing_zeros(word: Any) -> Any:
    return numbers.trailing_zeros(word)  # type: ignore[call-arg]


def _cache_files(function: Any, name: str) -> list[Path]:
    folder = function.stats.cache_path
    stem = Path(function.py_func.__code__.co_filename).stem
    return list(Path(folder).glob(f"{stem}.{name}-*.nb[ic]")) if folder else []


def is_cached(function: Any) -> bool:
    return bool(_cache_files(function, function.py_func.__qualname__))


def remove_other_versions(function: Any) -> None:
    """Of a function whose name ends in a dot and the digest of its sources."""
    if not is_cached(function):
        name = function.py_func.__qualname__.rpartition(".")[0]
        for file in _cache_files(function, f"{name}.*"):
            with suppress(OSError):
                file.unlink()
