"""Pickle the user's code as it is in memory, with the variables that it uses.

Pickle would name it, and a worker would import it afresh: without what the caller has set or
patched since, and with any edit made on disk. Classes are left to cloudpickle. Functions are not,
since it gives them globals apart from their module's, and drops the names of their files.
"""

from __future__ import annotations

import builtins
import gc
import linecache
import marshal
import math
import pickle
import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.util import spec_from_file_location
from itertools import accumulate
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import IO, Any, NamedTuple

import cloudpickle
import numpy as np

from mewcheck.runtime.classes import completed, fill_class, is_only_its_attributes
from mewcheck.runtime.inspecting import attributes_of, class_attributes, module_name
from mewcheck.runtime.left_behind import LeftBehind
from mewcheck.runtime.libraries import (
    CACHED,
    SCALARS,
    fill_object,
    installed_objects,
    is_findable,
    is_general,
    is_users,
    is_users_module,
    own_or_blank,
)
from mewcheck.runtime.names_in_code import names_in, words_ahead
from mewcheck.runtime.reducers import REDUCERS, reduce_cached, reduce_table

_READS_ANY_GLOBAL = {"globals", "eval", "exec", "f_globals", "__globals__", "modules"}
_IMPORTS = {"import_module", "__import__", "modules"}
_OF_A_FUNCTION = (
    *("__name__", "__qualname__", "__module__", "__doc__", "__annotations__"),
    *("__defaults__", "__kwdefaults__", "__dict__"),
)
_OF_A_MODULE = ("__file__", "__package__", "__doc__")
_OF_THE_INTERPRETER = {
    *_OF_A_MODULE,
    *("__name__", "__path__", "__spec__", "__loader__", "__cached__", "__annotations__"),
    *("__builtins__", "__builtin__", "__warningregistry__"),
}
_NANS = {"numpy": np.nan, "math": math.nan}
"""Code tests for these with `is`."""


class Globals:
    """Arrives as a module that has only the variables sent for it."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.names, self.name = names, str(names.get("__name__", "code"))
        self.sent: set[str] = set()


class Variable(NamedTuple):
    home: Globals
    name: str

    def __str__(self) -> str:
        return f"{self.home.name}.{self.name}"


class Copier(cloudpickle.Pickler):
    """Its user must go on to send `needed`, `hooks` and `bases`, and what it can of `in_reach`."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file)
        self.needed: list[Variable] = []
        self.in_reach: list[Variable] = []
        self.words: set[str] = set()
        """The names and strings in the user's code."""
        self.packages: set[str] = set()
        """The libraries that were named."""
        self.sources: dict[str, Any] = {}
        """The text of code that is in no file, such as a notebook's cells."""
        self.hooks: list[tuple[type, Any]] = []
        """Each `__init_subclass__`, held back because it has run for every subclass already."""
        self.bases: list[type] = []
        """The classes whose subclasses have not been sent. Only `__subclasses__` finds those."""
        self.met: list[Any] = []
        self._installed, self._read_ahead = installed_objects(), set[str]()
        self._homes: dict[int, Globals] = {}
        self._opened: set[Globals] = set()
        self._singletons: dict[str, dict[int, str]] = {}

    def persistent_id(self, thing: Any) -> str | None:
        if type(thing) is float and thing != thing:
            return next((home for home, nan in _NANS.items() if nan is thing), None)
        return None

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if place := _compiled_in_a_library(thing):
            self.packages.add(place[0].partition(".")[0])
            return _imported, place
        self.met.append(thing)
        if kind in (FunctionType, CACHED) or issubclass(kind, type):
            return self._definition(thing)
        if issubclass(kind, ModuleType):
            if is_users(attributes_of(thing)):
                return _same, (self._open(attributes_of(thing)),)
            self.packages.add(module_name(thing).partition(".")[0])
            return NotImplemented
        if kind is Globals:
            return self._globals(thing)
        if kind in REDUCERS:
            return REDUCERS[kind](thing)
        if kind is BuiltinFunctionType and type(thing.__self__) is ModuleType:
            return _builtin(thing)
        return self._object(thing)

    def _object(self, thing: Any) -> Any:
        kind = type(thing)
        place = self._installed.get(id(thing))
        # Unpickling would ask a `__getattr__` for `__setstate__` before it has anything to go by.
        if (place or is_users_module(module_name(kind))) and is_only_its_attributes(kind):
            self.packages.update([place[0].partition(".")[0]] if place else [])
            state = dict(attributes_of(thing))
            return own_or_blank, (kind, place), state, None, None, fill_object
        if module_name(kind).partition(".")[0] in ("pandas", "geopandas") and hasattr(
            kind, "_metadata"
        ):
            return reduce_table(thing)
        return self._singleton(thing)

    def _singleton(self, thing: Any) -> Any:
        """Such as `os.environ`, or the generator behind `random.random`."""
        home = module_name(type(thing))
        if home not in self._singletons:
            shared = is_general(home) and home != "builtins" and not home.startswith("mewcheck")
            names = attributes_of(sys.modules.get(home)) if shared else {}
            self._singletons[home] = {id(value): name for name, value in list(names.items())}
        name = self._singletons[home].get(id(thing))
        return (_imported, (home, name)) if name else NotImplemented

    def _definition(self, thing: Any) -> Any:
        home = getattr(thing, "__module__", None) or ""
        if is_findable(thing):
            self.packages.add(home.partition(".")[0])
            return NotImplemented
        path = getattr(thing, "__qualname__", "").split(".")
        if is_users_module(home) and "<locals>" not in path:  # so that results can name it
            self.needed.append(Variable(self._home(vars(sys.modules[home])), path[0]))
        if type(thing) is FunctionType:
            return self._function(thing)
        return reduce_cached(thing) if type(thing) is CACHED else self._class(thing, home)

    def _class(self, kind: type, home: str) -> Any:
        module = sys.modules.get(home)
        forced = is_users_module(home) and module_name(module) == home
        if forced := forced and home not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
        try:
            reduced = super().reducer_override(kind)
        finally:
            if forced:
                cloudpickle.unregister_pickle_by_value(module)
        if reduced is NotImplemented or len(reduced) == 2:
            return reduced
        # Without its tracking id, by which a worker would use the class of an earlier job again.
        make, (*arguments, _, extra), state, *_, setter = reduced
        self.bases.append(kind)
        if hook := state[0].pop("__init_subclass__", None):
            self.hooks.append((kind, hook))
            state = state[0], {"hook": hook}  # never set from here, but what it needs is found
        state = completed(kind, arguments, state, setter)
        return make, (*arguments, None, extra), state, None, None, fill_class

    def _function(self, function: FunctionType) -> Any:
        names, code = function.__globals__, function.__code__
        library = sys.modules.get(str(names.get("__name__")))
        state = {name: getattr(function, name) for name in _OF_A_FUNCTION}
        arguments = marshal.dumps(code), function.__closure__
        if attributes_of(library) is names and not is_users(names):
            return _function, (library, *arguments), (state, None, {}), None, None, _fill_function
        home, (used, words, imports) = self._home(names), names_in(code)
        package = str(names.get("__package__") or "")
        words = words.union(words_ahead(imports, package, self._read_ahead))
        self.words |= words
        if not _READS_ANY_GLOBAL.isdisjoint(words):
            self._open(names)
        if imports or not _IMPORTS.isdisjoint(words):
            self._open_imports(words)
        source: Any = linecache.cache.get(code.co_filename, ())
        if len(source) > 1 and source[1] is None:  # which is the time of its file
            self.sources[code.co_filename] = source
        # Unpickling may call it, so all goes with it but objects, whose class may not be whole yet.
        added = {name: vars(builtins).get(name) for name in used - names.keys()}  # as `display` is
        now = {name: value for name, value in sorted(added.items()) if type(value) is FunctionType}
        for name in sorted(used & names.keys() - home.sent):
            if issubclass(type(names[name]), _CODE) or _is_plain(names[name]):
                now[name] = self.take(Variable(home, name))
            else:
                self.needed.append(Variable(home, name))
        return _function, (home, *arguments), (state, home, now), None, None, _fill_function

    def take(self, variable: Variable) -> Any:
        variable.home.sent.add(variable.name)
        if type(value := variable.home.names[variable.name]) is str:
            self.words.add(value)
        return value

    def _home(self, names: dict[str, Any]) -> Globals:
        return self._homes.setdefault(id(names), Globals(names))

    def _open(self, names: dict[str, Any]) -> Globals:
        """For a module of which any variable may be read."""
        if (home := self._home(names)) not in self._opened:
            self._opened.add(home)
            wanted = (name for name in names if name not in _OF_THE_INTERPRETER)
            self.in_reach += [Variable(home, name) for name in wanted]
        return home

    def _open_imports(self, words: frozenset[str]) -> None:
        parts = {part for word in words for part in word.split(".")}
        for name, module in list(sys.modules.items()):
            if name.rpartition(".")[2] in parts and is_users_module(name):
                for outer in accumulate(name.split("."), "{}.{}".format):
                    self._open(attributes_of(sys.modules.get(outer, module)))
            elif name in parts:
                self.packages.add(name)

    def _globals(self, home: Globals) -> Any:
        names = home.names
        listed = attributes_of(sys.modules.get(home.name)) is names
        parent = home.name.rpartition(".")[0]
        package = self._home(vars(sys.modules[parent])) if is_users_module(parent) else None
        about = {name: names[name] for name in _OF_A_MODULE if name in names}
        if "__path__" in names:
            about["__path__"] = list(names["__path__"])
        others = [name for name in names if type(name) is str and not name.startswith("__")]
        # No stand-in could notice a test with `is`, and these cost nothing.
        about |= {name: names[name] for name in others if type(names[name]) in _SIMPLEST}
        return _module, (home.name, about, others, listed, package)

    def culprit(self) -> str | None:
        """After a failure, the name under which some object holds the last one met."""
        for holder in reversed(self.met[:-1]):
            for name, value in _named_parts(holder):
                if value is self.met[-1]:
                    return name
        return None


class Reader(pickle.Unpickler):
    """For what a `Copier` wrote."""

    def persistent_load(self, home: str) -> float:
        return _NANS[home]


def _builtin(function: Any) -> Any:
    """A patch may have taken its name, but a worker reads a patch before it applies it."""
    home, name = function.__self__, function.__name__
    displaced = vars(home).get(name, function) is not function
    return (_imported, (home.__name__, name)) if displaced else NotImplemented


def _compiled_in_a_library(thing: Any) -> tuple[str, str] | None:
    """Its module and name. Numba would send a copy, which each worker must compile anew."""
    if not module_name(type(thing)).startswith("numba."):
        return None
    home, name = (str(getattr(thing, each, "")) for each in ("__module__", "__name__"))
    findable = is_general(home) and attributes_of(sys.modules.get(home)).get(name) is thing
    return (home, name) if findable else None


def _named_parts(holder: Any) -> Iterator[tuple[str, Any]]:
    parts: Any
    if type(holder) is FunctionType:
        cells = zip(holder.__code__.co_freevars, holder.__closure__ or (), strict=True)
        parts = [(name, value) for name, cell in cells for value in gc.get_referents(cell)]
        defaults = holder.__code__.co_varnames[: holder.__code__.co_argcount][::-1]
        parts += zip(defaults, (holder.__defaults__ or ())[::-1], strict=False)
        parts += (holder.__kwdefaults__ or {}).items()
    elif issubclass(type(holder), type):
        parts = class_attributes(holder).items()
    else:
        holder, parts = type(holder), attributes_of(holder).items()
    return ((f"{holder.__qualname__}.{name}", value) for name, value in parts)


_SIMPLEST = (type(None), bool, int, float)
_CODE = (FunctionType, BuiltinFunctionType, CACHED, type, ModuleType)


def _is_plain(value: Any, depth: int = 3) -> bool:
    """The depth ends the search in a container that holds itself."""
    if type(value) in (tuple, list, set, frozenset, dict) and depth:
        items = value.items() if type(value) is dict else value
        return all(_is_plain(item, depth - 1) for item in items)
    return type(value) in SCALARS or (type(value) is np.ndarray and not value.dtype.hasobject)


def _same(thing: Any) -> Any:
    return thing


def _imported(module: str, name: str) -> Any:
    return getattr(import_module(module), name)


def _module(name: str, about: dict[str, Any], others: list[str], listed: bool, _: Any) -> Any:
    module = ModuleType(name)
    vars(module).update({each: LeftBehind(f"{name}.{each}") for each in others} | about)
    if name != "__main__" and type(file := about.get("__file__")) is str:
        folders = about.get("__path__")
        module.__spec__ = spec_from_file_location(name, file, submodule_search_locations=folders)
        module.__loader__ = module.__spec__ and module.__spec__.loader  # type: ignore[assignment]
    if listed:
        sys.modules[name] = module
    return module


def _function(home: ModuleType, code: bytes, closure: Any) -> FunctionType:
    vars(home).setdefault("__builtins__", __builtins__)
    return FunctionType(marshal.loads(code), vars(home), closure=closure)


def _fill_function(function: FunctionType, state: tuple[Any, ...]) -> None:
    attributes, home, variables = state
    for name, value in attributes.items():
        setattr(function, name, value)
    attributes_of(home).update(variables)
