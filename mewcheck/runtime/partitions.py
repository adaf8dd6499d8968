"""Let GerryChain's `Partition`s, and so its chains, travel to other processes.

`Partition.__getattr__` raises a bare `Exception` for any missing name, so unpickling fails when it
asks for `__setstate__`. Every subclass inherits the two methods that are added here.
"""

import sys
from typing import Any


def make_partitions_picklable() -> None:
    """Call it before pickling a user's objects. It does nothing unless GerryChain is in use."""
    partition = getattr(sys.modules.get("gerrychain"), "Partition", None)
    if partition and not hasattr(partition, "__setstate__"):
        partition.__reduce__, partition.__setstate__ = _reduce, _set_state


def blank_partition(kind: type) -> Any:
    """An instance whose constructor, which may take anything, has not run."""
    make_partitions_picklable()
    return object.__new__(kind)


def _reduce(partition: Any) -> tuple[Any, ...]:
    return blank_partition, (type(partition),), partition.__getstate__()


def _set_state(partition: Any, state: Any) -> None:
    for attributes in state if isinstance(state, tuple) else (state,):
        for name, value in (attributes or {}).items():
            object.__setattr__(partition, name, value)
