"""Which modules a fresh interpreter imports for itself, and what the caller has changed in them."""

from __future__ import annotations

import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from contextvars import ContextVar, copy_context
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from mewcheck.runtime.inspecting import attributes_of, class_attributes, module_name

_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    str(Path(cloudpickle.__file__).parents[1]),
    "<frozen",
)
# Their variables are caches and flags of their own set-up, which must not be copied. In any other
# installed package they may be the sampler's settings.
_GENERAL = {
    *("mewcheck", "gerrychain", "rustworkx", "networkx", "igraph", "numpy", "scipy", "sympy"),
    *("numba", "llvmlite", "pandas", "geopandas", "shapely", "pyarrow", "matplotlib", "sklearn"),
    *("torch", "jax", "cloudpickle", "dask", "distributed", "pytest", "_pytest", "hypothesis"),
    *("IPython", "ipykernel", "mpmath", "flint", "xarray", "pydantic", "pydantic_core"),
}
ALWAYS_IN_USE = ("mewcheck", "mew_reference", "gerrychain", "builtins")
SCALARS = (type(None), bool, int, float, complex, str, bytes)
CACHED = type(cache(len))
_WRAPPERS = dict.fromkeys((MethodType, staticmethod, classmethod), "__func__") | {
    partial: "func",
    property: "fget",
    CACHED: "__wrapped__",
}
_ABSENT: Any = object()


def is_installed(filename: str) -> bool:
    return (
        filename.startswith(_FOLDERS) or "site-packages" in filename or "dist-packages" in filename
    )


def is_general(name: str) -> bool:
    """Of a module that is part of Python or of a well-known library."""
    package = name.partition(".")[0]
    return package in _GENERAL or package in sys.stdlib_module_names


def is_users(names: dict[str, Any]) -> bool:
    """Whether these globals are of the user's own code, which no worker should import."""
    name, file = names.get("__name__"), names.get("__file__")
    if type(name) is not str or name == "__main__":
        return True
    package = name.partition(".")[0]
    if package in _GENERAL or package == "mew_reference":
        return False
    if type(file) is str:
        return not (is_installed(file) or file.endswith((".so", ".pyd")))
    if package in sys.stdlib_module_names or package in sys.builtin_module_names:
        return False
    if package != name and package in sys.modules:
        return is_users_module(package)
    return not any(map(is_installed, names.get("__path__", ())))


def is_users_module(name: str) -> bool:
    return name in sys.modules and is_users(attributes_of(sys.modules[name]))


class Change(NamedTuple):
    owner: str
    """A class or an object in the module, or empty for the module itself."""
    name: str
    value: Any


def modules_of(package: str) -> list[str]:
    return [
        name
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] == package and module_name(module) == name != "sys"
    ]


def possible_changes(module: str) -> Iterator[Change]:
    """What may differ from a fresh import. Only a worker, which has made one, can tell for sure."""
    names = attributes_of(sys.modules[module])
    holders = {"": dict(names)} | {
        name: dict(class_attributes(kind))
        for name, kind in list(names.items())
        if issubclass(type(kind), type) and module_name(kind) == module and not _is_patch(kind)
    }
    package, general, context = module.partition(".")[0], is_general(module), copy_context()
    for name, value in [] if general else holders[""].items():
        if module_name(type(value)).partition(".")[0] == package and not _fingerprint(value):
            holders[name] = dict(attributes_of(value))  # its other parts can still be sent
    for owner, attributes in holders.items():
        for name, value in attributes.items():
            kind = type(value)
            if kind in SCALARS:
                wanted = name.isupper() if package == "mewcheck" else not general
                wanted = wanted and not name.startswith("__")
            elif kind is ContextVar:
                if value in context and (package == "mewcheck" or not general):
                    yield Change(owner, name, context[value])
                continue
            elif _is_patch(value):
                wanted = True
            elif kind is partial:
                wanted = _fingerprint(value) is not None
            elif general:
                wanted = package not in sys.stdlib_module_names and _is_alias(name, value)
            elif issubclass(kind, type):
                wanted = not name.startswith("__") and is_findable(value)
            else:
                wanted = not name.startswith(("__", "_abc_")) and _fingerprint(value) is not None
            if wanted:
                yield Change(owner, name, value)


def _is_patch(value: Any) -> bool:
    """Whether it is the user's code, or a mock."""
    kind = type(value)
    if kind is FunctionType:
        # Libraries make functions with `exec` too, in files that they call "<string>" or the like.
        names = value.__globals__
        return is_users(names) and (
            names.get("__name__") in sys.modules or not value.__code__.co_filename.startswith("<")
        )
    if kind in _WRAPPERS:
        return _is_patch(getattr(value, _WRAPPERS[kind], None))
    if kind is ModuleType:
        return False
    home = module_name(value if issubclass(kind, type) else kind)
    return (home == "unittest.mock" and not issubclass(kind, type)) or is_users_module(home)


def _is_alias(name: str, value: Any) -> bool:
    """One function of a library in the place of another."""
    is_function = type(value) in (FunctionType, BuiltinFunctionType)
    return is_function and name[0] != "_" and value.__name__ != name and is_findable(value)


def is_findable(thing: Any) -> bool:
    """Whether the name of a function or a class leads to it, in a module that can be imported."""
    home = getattr(thing, "__module__", None)
    if type(home) is not str or is_users_module(home) or _is_patch(thing):
        return False
    found: Any = sys.modules.get(home)
    for name in getattr(thing, "__qualname__", "<none>").split("."):
        found = getattr(found, name, None)
    return found is thing


def _fingerprint(value: Any) -> bytes | None:
    with suppress(Exception):
        return cloudpickle.dumps(value)
    return None


def make_changes(module: str, changes: list[Change], undo: ExitStack) -> None:
    imported = import_module(module)
    for owner, name, value in changes:
        holder = getattr(imported, owner) if owner else imported
        old = vars(holder).get(name, _ABSENT)
        if type(old) is ContextVar:
            old.set(value)
        elif old is value or (not _is_patch(value) and _is_same(old, value)):
            continue
        elif type(old) is type(value) and type(old) in (dict, list, set):
            undo.callback(_refill, old, old.copy())  # in place, since others may hold it too
            _refill(old, value)
        else:
            undo.callback(
                *((delattr, holder, name) if old is _ABSENT else (setattr, holder, name, old))
            )
            setattr(holder, name, value)


def installed_objects() -> dict[int, tuple[str, str]]:
    """By its id, the module and name of each variable of a package that may hold settings."""
    return {
        id(value): (home, name)
        for home, module in list(sys.modules.items())
        if not (is_general(home) or is_users_module(home)) and module_name(module) == home
        for name, value in list(attributes_of(module).items())
        if type(value) is object or module_name(type(value)).partition(".")[0] == home.split(".")[0]
    }


def own_or_blank(kind: type, place: tuple[str, str] | None) -> Any:
    """The worker's own object where it has one, since the package's code may hold that too."""
    own = vars(import_module(place[0])).get(place[1]) if place else None
    return own if type(own) is kind else object.__new__(kind)


def fill_object(thing: Any, state: dict[str, Any]) -> None:
    own = attributes_of(thing)
    kept = {name: own[name] for name in own.keys() & state if _is_same(own[name], state[name])}
    _refill(own, state | kept)


def _is_same(old: Any, new: Any) -> bool:
    return type(old) is type(new) and _fingerprint(old) == _fingerprint(new) is not None


def _refill(container: Any, items: Any) -> None:
    container.clear()
    (container.extend if type(container) is list else container.update)(items)


def clear_caches(packages: set[str]) -> None:
    """What one job has left there might rest on its patches."""
    for package in packages:
        if package == "mewcheck" or not is_general(package):
            for module in modules_of(package):
                for value in list(attributes_of(sys.modules[module]).values()):
                    if type(value) is CACHED:
                        value.cache_clear()
