"""Find the generators that a step can reach apart from its `rng`, and the names that hold them.

Anything may lie around a step, so the search runs none of an object's own code: it goes by `type`
and identity, and reads contents through the built-in types.
"""

from __future__ import annotations

import gc
import random
import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from mewcheck.runtime.inspecting import ancestors, attributes_of, class_attributes, module_name
from mewcheck.runtime.libraries import is_installed

GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
GLOBAL_NUMPY: Any = getattr(np.random.random, "__self__", None)

# These keep the search short beside a user's data. A generator that it misses is not replaced, and
# `purity` then finds that the step is not a function of its draws.
_MOST_OBJECTS, _LONGEST_CONTAINER = 20_000, 100
# Their objects are in reach of most steps, lead to very many others, and hold no user's generator.
_BYSTANDERS = ("_pytest", "networkx", "sympy", "IPython", "ipykernel", "asyncio", "_asyncio")
_PACKAGE = Path(__file__).parents[1]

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
    return is_installed(filename) or is_ours(filename)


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
            packages.add(module_name(holder).partition(".")[0])
        for put, held in _contents(holder, packages):
            if slot := _slot(put, held):
                slots.append(slot)
            elif id(held) not in seen and not issubclass(type(held), int | float | str):
                seen.add(id(held))
                queue.append(held)
    return slots


def _slot(put: Setter, held: Any) -> Slot | None:
    if _is_generator(held):
        return Slot(put, held, held, None)
    if held is np.random.ranf or held is np.random.sample or held is np.random.seed:
        return Slot(put, held, GLOBAL_NUMPY, held.__name__)
    if issubclass(type(held), MethodType | BuiltinMethodType) and _is_generator(held.__self__):
        return Slot(put, held, held.__self__, getattr(held, "__name__", None))
    return None


def _is_generator(held: Any) -> bool:
    """One with a state to watch, unlike `SystemRandom` or one that is half built."""
    if not issubclass(type(held), GENERATORS):
        return False
    try:
        state_of(held)
    except Exception:
        return False
    return True


def _fixed(_: Any) -> None:
    """What an immutable holder refers to can be reseeded, though not replaced."""


def _contents(holder: Any, packages: set[str]) -> Iterator[tuple[Setter, Any]]:
    kind = type(holder)
    if kind is FunctionType:
        yield from _in_function(holder)
        if _is_users(module_name(holder), packages):
            yield _fixed, holder.__globals__
    elif kind is MethodType:
        yield from ((_fixed, part) for part in (holder.__self__, holder.__func__))
    elif kind is partial:
        yield from ((_fixed, part) for part in (holder.func, holder.args, holder.keywords))
    elif issubclass(kind, ModuleType):
        if _is_users_module(holder, packages):
            yield _fixed, attributes_of(holder)
    elif issubclass(kind, type):
        if _is_users(module_name(holder), packages):
            for name, value in list(class_attributes(holder).items()):
                yield partial(type.__setattr__, holder, name), value
            yield _fixed, ancestors(holder)[1:]
    elif module_name(kind).partition(".")[0] not in _BYSTANDERS:
        yield from _in_container(holder)
        yield from ((_fixed, part) for part in (attributes_of(holder), kind))
        if issubclass(kind, deque | staticmethod | classmethod) or any(
            "__slots__" in class_attributes(base) for base in ancestors(kind)
        ):
            parts = gc.get_referents(holder)
            yield from ((_fixed, part) for part in parts if len(parts) <= _LONGEST_CONTAINER)


def _is_users(name: str, packages: set[str]) -> bool:
    module = sys.modules.get(name)
    return name == "__main__" or module is None or _is_users_module(module, packages)


def _is_users_module(module: Any, packages: set[str]) -> bool:
    filename = attributes_of(module).get("__file__")
    filename = filename if type(filename) is str else ""
    if module_name(module).partition(".")[0] in {"__main__", *packages}:
        return not is_ours(filename)
    return bool(filename) and not is_library(filename)


def _in_container(holder: Any) -> Iterator[tuple[Setter, Any]]:
    kind = type(holder)
    if issubclass(kind, dict):
        if dict.__len__(holder) <= _LONGEST_CONTAINER or dict.__contains__(holder, "__name__"):
            for key, value in list(dict.items(holder)):
                if type(key) is not str or key != "__builtins__":
                    yield partial(dict.__setitem__, holder, key), value
    elif issubclass(kind, list) and list.__len__(holder) <= _LONGEST_CONTAINER:
        for place, value in enumerate(list.copy(holder)):
            yield partial(list.__setitem__, holder, place), value
    elif issubclass(kind, tuple) and tuple.__len__(holder) <= _LONGEST_CONTAINER:
        yield from ((_fixed, value) for value in tuple.__iter__(holder))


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
