"""What cloudpickle leaves out of a class that it copies, and which instances are plain."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from enum import Enum
from typing import Any

from mewcheck.runtime.inspecting import ancestors, class_attributes

_HOOKS = {"__new__", "__reduce__", "__reduce_ex__", "__getstate__", "__setstate__"}


def completed(kind: type, arguments: list[Any], state: Any, setter: Callable[..., Any]) -> Any:
    """The state for `fill_class`. An enum's `arguments` gain its aliases."""
    members = {}
    if issubclass(kind, Enum):
        arguments[3] = {name: member.value for name, member in kind.__members__.items()}
        for name, member in kind.__members__.items():
            state[0].pop(name, None)
            members[name] = {k: v for k, v in vars(member).items() if not k.endswith("_")}
    else:
        # It drops whatever equals a base's, though an earlier base may then answer instead.
        inherited = (class_attributes(base) for base in kind.__bases__)
        for theirs in inherited:
            for name, value in class_attributes(kind).items():
                if not name.startswith("__") and name in theirs and theirs[name] is value:
                    state[0][name] = value
    return setter, state, members


def fill_class(kind: Any, completed: Any) -> None:
    setter, state, members = completed
    setter(kind, state)
    for name, attributes in members.items():
        vars(kind[name]).update(attributes)


def put_subclasses(subclasses: list[type], undo: ExitStack) -> None:
    """So that their base lists them, in this order, for as long as the job lasts."""
    for kind in subclasses:
        type.__setattr__(kind, "__bases__", kind.__bases__)
    undo.callback(subclasses.clear)


def is_only_its_attributes(kind: type) -> bool:
    """Whether a blank instance with the same dictionary is a whole copy."""
    layers = map(class_attributes, ancestors(kind)[:-1])
    return not any(_HOOKS & layer.keys() or layer.get("__slots__") for layer in layers)
