"""Numba's decorators with this project's settings. Import it only where compiled code runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

_Function = Callable[..., Any]

# The gate: the newest Numba on which the tests have passed. Later ones get its public API alone.
_NEWEST_TESTED = (0, 68)
internals: Any = (
    import_module("mewcheck.runtime.numba_internals")
    if numba.version_info.short <= _NEWEST_TESTED
    else None
)

_digests: dict[str, str] = {}


@cache
def _source_digest(filename: str) -> str:
    return sha256(Path(filename).read_bytes()).hexdigest()


def _note_sources(function: _Function) -> str:
    """A digest of all that compiled code in the function's module can depend on.

    Numba's cache watches only a function's own file, not its callees' nor constants from elsewhere.
    """
    here = Path(__file__)
    files = (function.__code__.co_filename, here, here.with_name("numba_internals.py"))
    sources = [_source_digest(str(file)) for file in files]
    imported = _frozen_in(function.__globals__, function.__module__)
    digest = sha256(repr((sources, bool(internals), imported)).encode()).hexdigest()[:16]
    _digests[function.__module__] = digest
    return digest


def _frozen_in(names: dict[str, Any], home: str) -> list[tuple[str, Any]]:
    """What Numba would build into code that uses these names."""

    def frozen(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return value.tolist()
        if isinstance(value, tuple):
            return list(map(frozen, value))
        if isinstance(value, int | float | str | np.generic):
            return value
        if isinstance(value, ModuleType):
            near = value.__name__.partition(".")[0] == home.partition(".")[0]
            inner = {k: v for k, v in vars(value).items() if not isinstance(v, ModuleType)}
            return _digests.get(value.__name__) or (near and _frozen_in(inner, home))
        return _digests.get(getattr(value, "__module__", "")), getattr(value, "_fields", None)

    return [(name, frozen(value)) for name, value in names.items() if not name.startswith("__")]


def _settings(kind: str) -> dict[str, Any]:
    return {"error_model": "numpy", **(internals.SETTINGS[kind] if internals else {})}


def _cached(function: _Function, kind: str) -> _Function:
    # The cache goes by name, so code whose sources have changed is not found in it.
    function.__qualname__ += f".v{_note_sources(function)}"
    try:
        made = numba.njit(cache=True, **_settings(kind))(function)
    except RuntimeError:  # there is no folder that it may write to
        return numba.njit(**_settings(kind))(function)
    if internals and made is not function:  # as it is with NUMBA_DISABLE_JIT
        internals.remove_other_versions(made)
    return made


def compiled(function: _Function) -> _Function:
    return _cached(function, "compiled")


def lean(function: _Function) -> _Function:
    """Without Numba's runtime: nothing may allocate, and nothing counts references."""
    return _cached(function, "lean")


def inlined(function: _Function) -> _Function:
    """For the small parts of a lean loop, whose many arguments would cost more than their work."""
    _note_sources(function)
    return numba.njit(**_settings("inlined"))(function)


def part(function: _Function) -> _Function:
    """For the parts of a lean loop that takes bundles. Called from Python, they run as Python."""
    _note_sources(function)
    return register_jitable(**_settings("part"))(function)


def trailing_zeros(word: Any) -> int:
    """Of a word that is not zero."""
    return (int(word) & -int(word)).bit_length() - 1


@overload(trailing_zeros)
def _trailing_zeros(word: Any) -> _Function:
    def bit_by_bit(word: Any) -> Any:
        count = np.uint64(0)
        while not np.uint64(word) >> count & np.uint64(1):
            count += np.uint64(1)
        return count

    return internals.trailing_zeros if internals else bit_by_bit


def is_ready(function: Any) -> bool:
    """Whether a cached function is known to be compiled, in this process or in an earlier one."""
    return bool(function.signatures or (internals and internals.is_cached(function)))
