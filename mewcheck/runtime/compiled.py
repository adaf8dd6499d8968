"""Numba's decorators with this project's settings. Import it only where compiled code runs."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from numba import njit
from numba.cpython.unsafe import numbers
from numba.extending import overload, register_jitable

from mewcheck.runtime.fragments import PIPELINE

_Function = Callable[..., Any]


@cache
def _forget_stale_code(sources: Path, kept: Path) -> None:
    """Numba watches only a function's own file, not those of the functions that it calls.

    This goes by content, since a cache that CI restores is older than every fresh install.
    """
    files = sorted({*sources.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    digest = sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    with suppress(OSError):
        if (kept / "sources.sha256").read_text() == digest:
            return
    with suppress(OSError):
        for index in kept.glob("*.nbi"):
            index.unlink(missing_ok=True)
        (kept / "sources.sha256").write_text(digest)


def _decorator(**settings: Any) -> Callable[[_Function], _Function]:
    settings["no_cfunc_wrapper"] = True

    def decorate(function: _Function) -> _Function:
        made = njit(error_model="numpy", **settings)(function)
        if settings.get("cache") and hasattr(made, "stats"):  # absent with NUMBA_DISABLE_JIT
            sources = Path(function.__code__.co_filename).parent
            _forget_stale_code(sources, Path(made.stats.cache_path))
        return made

    return decorate


compiled = _decorator(cache=True)

# With Numba's runtime off, code that allocates does not compile, and none counts references.
lean = _decorator(cache=True, _nrt=False)

# For the small parts of a lean loop, whose many array arguments would cost more than their work.
inlined = _decorator(_nrt=False, forceinline=True, no_cpython_wrapper=True)

# For the parts of a lean loop that takes bundles. Called from Python, they run as Python.
part = register_jitable(error_model="numpy", _nrt=False, pipeline_class=PIPELINE)


def trailing_zeros(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


@overload(trailing_zeros)
def _trailing_zeros(word: Any) -> _Function:
    def in_one_instruction(word: Any) -> Any:
        return numbers.trailing_zeros(word)  # type: ignore[call-arg]

    return in_one_instruction


def is_ready(function: Any) -> bool:
    """Whether a cached function has been compiled, in this process or in an earlier one."""
    own = function.py_func
    pattern = f"{Path(own.__code__.co_filename).stem}.{own.__name__}-*.nbi"
    return bool(function.signatures) or any(Path(function.stats.cache_path).glob(pattern))
