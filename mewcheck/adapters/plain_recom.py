"""Tell, without running it, whether code uses one of GerryChain's ReComs that has no target."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from mewcheck.replay.sources import is_library
from mewcheck.runtime.inspecting import ancestors, attributes_of, class_attributes, module_name

NO_KNOWN_TARGET = (
    "GerryChain's ReCom is not reversible and has no known target, so expect it to fail any that "
    "is claimed for it, unless your own code corrects it. `ReCom.reversible` keeps --target "
    "forest. To measure how far an ensemble is from a target, use `mewcheck audit`."
)

# GerryChain 1.0's proposals, and the builders that return them. `ReCom.A` to `D` are the last four.
_UNTARGETED = {
    *("recom", "spectral_recom", "multi_member_recom"),
    *(f"build_{kind}recom_proposal_fn" for kind in ("", "spectral_", "multi_member_")),
    *(f"{pairs}_{trees}" for pairs in ("cut_edges", "district_pairs") for trees in ("mst", "ust")),
}
_MOST_OBJECTS = 20_000  # as in the search for generators; a miss costs only the warning


def uses_plain_recom(code: Any) -> bool:
    """It follows the names that functions use, so a ReCom elsewhere in the file does not count."""
    if "gerrychain.proposals" not in sys.modules:
        return False
    queue, seen = [code], {id(code)}
    for held in queue:
        is_gerrychains = type(held) is FunctionType and module_name(held).startswith("gerrychain.")
        if is_gerrychains and held.__name__ in _UNTARGETED:
            return True
        for part in _used_by(held):
            if id(part) not in seen and len(seen) < _MOST_OBJECTS:
                seen.add(id(part))
                queue.append(part)
    return False


def _used_by(held: Any) -> Iterable[Any]:
    kind = type(held)
    if kind is FunctionType:
        return _used_by_function(held)
    if kind is partial:
        return held.func, *held.args, *held.keywords.values()
    if kind is MethodType:
        return held.__func__, held.__self__
    if kind is staticmethod or kind is classmethod:
        return (held.__func__,)
    if kind is tuple or kind is list:
        return held
    if issubclass(kind, type | ModuleType):
        return ()
    if any(base.__name__ == "MarkovChain" for base in ancestors(kind)):
        return (getattr(held, "proposal_fn", None),)
    methods = (each for base in ancestors(kind) for each in class_attributes(base).values())
    return [*attributes_of(held).values(), *(m for m in methods if type(m) is FunctionType)]


def _used_by_function(function: Any) -> list[Any]:
    used = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        try:
            used.append(cell.cell_contents)
        except ValueError:  # not yet filled
            continue
    if is_library(function.__code__.co_filename):
        return used
    names = set(_names_in(function.__code__))
    used += map(function.__globals__.get, names)
    opened = set()
    for held in used:  # it grows, as for `gerrychain.proposals.ReCom.A`
        if issubclass(type(held), type | ModuleType) and id(held) not in opened:
            opened.add(id(held))
            inside = class_attributes(held) if issubclass(type(held), type) else attributes_of(held)
            used += map(inside.get, names)
    return used


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from _names_in(constant)
