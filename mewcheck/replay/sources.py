"""Find the generators that a step can reach apart from its `rng`, and the names that hold them."""

from __future__ import annotations

import gc
import random
import sys
import sysconfig
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
GLOBAL_NUMPY: Any = getattr(np.random.random, "__self__", None)

_MOST_OBJECTS, _LONGEST_CONTAINER = 20_000, 100
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})

Setter = Callable[[Any], None]


class Slot(NamedTuple):
    """A name that holds a generator, or one of its methods."""

    put: Setter
    held: Any
    generator: Any
    method: str | None


def is_ours(filename: str) -> bool:
    """mewcheck's own machinery. Its named samplers count as anybody's code."""
    return (
        filename.startswith(str(_PACKAGE / "_")[:-1])
        and "samplers" not in Path(filename).parts[-3:-1]
    )


def is_library(filename: str) -> bool:
    return filename.startswith((*_LIBRARIES, "<frozen")) or is_ours(filename)


@cache
def global_slots() -> list[Slot]:
    """The functions of both modules, and `random._inst`, which NetworkX takes without a seed."""
    found = (
        _slot(_fixed, held) for module in (random, np.random) for held in vars(module).values()
    )
    return list(filter(None, found))


def slots_of(root: Any) -> list[Slot]:
    """Search what `root` refers to, without going into libraries other than its own."""
    packages: set[str] = set()
    slots, seen, queue = [], {id(root)}, deque([root])
    while queue and len(seen) < _MOST_OBJECTS:
        holder = queue.popleft()
        if (
            type(holder) is FunctionType
            and not packages
            and not is_ours(holder.__code__.co_filename)
        ):
            packages.add(str(holder.__module__).partition(".")[0])
        for put, held in _contents(holder, packages):
            if slot := _slot(put, held):
                slots.append(slot)
            elif id(held) not in seen and type(held) not in (int, float, str, bool):
                seen.add(id(held))
                queue.append(held)
    return slots


def _slot(put: Setter, held: Any) -> Slot | None:
    if issubclass(type(held), random.SystemRandom):
        return None
    if issubclass(type(held), GENERATORS):
        return Slot(put, held, held, None)
    if held is np.random.ranf or held is np.random.sample or held is np.random.seed:
        return Slot(put, held, GLOBAL_NUMPY, held.__name__)
    if type(held).__name__ in ("method", "builtin_function_or_method"):
        owner = held.__self__
        if issubclass(type(owner), GENERATORS) and not isinstance(owner, random.SystemRandom):
            return Slot(put, held, owner, held.__name__)
    return None


def _fixed(_: Any) -> None:
    """What an immutable holder refers to can be reseeded, though not replaced."""


def _contents(holder: Any, packages: set[str]) -> Iterator[tuple[Setter, Any]]:
    def users(module: Any) -> bool:
        filename = getattr(module, "__file__", None)
        own = getattr(module, "__name__", "").partition(".")[0] in packages
        own = own and not is_ours(filename or "")
        return module is None or own or (filename is not None and not is_library(filename))

    kind = type(holder)
    if kind is dict:
        if len(holder) <= _LONGEST_CONTAINER or "__name__" in holder:
            plain = ((k, v) for k, v in list(holder.items()) if not str(k).startswith("__b"))
            yield from ((partial(holder.__setitem__, key), value) for key, value in plain)
    elif kind in (list, tuple):
        for place, value in enumerate(holder if len(holder) <= _LONGEST_CONTAINER else ()):
            yield partial(holder.__setitem__, place) if kind is list else _fixed, value
    elif kind is FunctionType:
        yield from _in_function(holder)
        if holder.__module__ == "__main__" or users(sys.modules.get(holder.__module__)):
            yield _fixed, holder.__globals__
    elif kind is MethodType:
        yield from ((_fixed, part) for part in (holder.__self__, holder.__func__))
    elif kind is partial:
        yield from ((_fixed, part) for part in (holder.func, holder.args, holder.keywords))
    elif kind is ModuleType:
        if users(holder):
            yield _fixed, vars(holder)
    elif issubclass(kind, type):
        if holder.__module__ == "__main__" or users(sys.modules.get(holder.__module__)):
            yield from ((partial(setattr, holder, k), v) for k, v in list(vars(holder).items()))
    elif kind.__dictoffset__ and not kind.__module__.startswith(("_pytest", "networkx", "sympy")):
        yield from ((_fixed, part) for part in (object.__getattribute__(holder, "__dict__"), kind))
    elif kind is deque or hasattr(kind, "__slots__"):
        parts = gc.get_referents(holder)
        yield from ((_fixed, part) for part in parts if len(parts) <= _LONGEST_CONTAINER)


def _in_function(function: Any) -> Iterator[tuple[Setter, Any]]:
    def put_default(place: int, value: Any) -> None:
        defaults = function.__defaults__
        function.__defaults__ = (*defaults[:place], value, *defaults[place + 1 :])

    for place, value in enumerate(function.__defaults__ or ()):
        yield partial(put_default, place), value
    for cell in function.__closure__ or ():
        try:
            yield partial(setattr, cell, "cell_contents"), cell.cell_contents
        except ValueError:  # not yet filled
            continue
    yield from ((_fixed, part) for part in (function.__kwdefaults__, function.__dict__))


def state_of(generator: Any) -> Any:
    """Something that compares equal for as long as nothing is drawn."""
    if isinstance(generator, random.Random):
        return generator.getstate()
    state = _bits(generator).state["state"]
    return [part.tobytes() if isinstance(part, np.ndarray) else part for part in state.values()]


def reseed(generator: Any, seed: int) -> Callable[[], None]:
    """Returns what undoes it."""
    if isinstance(generator, random.Random):
        before = generator.getstate()
        generator.seed(seed)
        return partial(generator.setstate, before)
    if isinstance(generator, np.random.RandomState) and type(_bits(generator)) is np.random.MT19937:
        legacy = generator.get_state()
        generator.seed(seed % 2**32)
        return partial(generator.set_state, legacy)
    bits = _bits(generator)
    state, bits.state = bits.state, type(bits)(seed).state
    return partial(setattr, bits, "state", state)


def _bits(generator: Any) -> Any:
    return getattr(generator, "bit_generator", None) or generator._bit_generator
