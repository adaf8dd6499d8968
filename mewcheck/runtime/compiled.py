"""Numba's decorators with this project's settings. Import it only where compiled code runs."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

_Function = Callable[..., Any]


@cache
def _forget_stale_code(folder: Path) -> None:
    """Numba watches only a function's own file, not those of the functions that it calls."""
    newest = max(source.stat().st_mtime for source in folder.glob("*.py"))
    for index in folder.glob("__pycache__/*.nbi"):
        with suppress(OSError):
            if index.stat().st_mtime < newest:
                index.unlink()


def _decorator(**settings: Any) -> Callable[[_Function], _Function]:
    def decorate(function: _Function) -> _Function:
        _forget_stale_code(Path(function.__code__.co_filename).parent)
        return njit(error_model="numpy", **settings)(function)

    return decorate


compiled = _decorator(cache=True)

# With Numba's runtime off, code that allocates does not compile, and none counts references.
lean = _decorator(cache=True, _nrt=False)

# For the small parts of a lean loop, whose many array arguments would cost more than their work.
inlined = _decorator(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
