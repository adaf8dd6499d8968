"""Look into any object without running its code, as `getattr`, `vars` and `isinstance` would."""

from collections.abc import Mapping
from contextlib import suppress
from types import FunctionType, GetSetDescriptorType, MemberDescriptorType
from typing import Any


def class_attributes(kind: type) -> Mapping[str, Any]:
    return type.__dict__["__dict__"].__get__(kind)


def ancestors(kind: type) -> tuple[type, ...]:
    """The class itself comes first."""
    return type.__dict__["__mro__"].__get__(kind)


def attributes_of(thing: Any) -> dict[str, Any]:
    """An instance's or a module's own dictionary, or an empty one."""
    for base in ancestors(type(thing)):
        reader = class_attributes(base).get("__dict__")
        if type(reader) is GetSetDescriptorType or type(reader) is MemberDescriptorType:
            with suppress(Exception):  # a proxy written in C may have nothing behind it
                if issubclass(type(found := reader.__get__(thing)), dict):
                    return found
    return {}


def module_name(thing: Any) -> str:
    """Of a module, or of the one that defines a function or a class; empty if it does not say."""
    name: object
    if type(thing) is FunctionType:
        name = thing.__module__
    elif issubclass(type(thing), type):
        try:
            name = type.__dict__["__module__"].__get__(thing)
        except AttributeError:
            return ""
    else:
        name = attributes_of(thing).get("__name__")
    return name if type(name) is str else ""
