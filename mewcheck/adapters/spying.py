"""What a sampler reads from its problem, and what it holds of its own instead."""

import sys
from collections.abc import Callable, Iterator
from numbers import Real
from types import CodeType, FrameType, ModuleType
from typing import Any

import networkx as nx
import numpy as np

from mewcheck.model.problem import Problem
from mewcheck.runtime.inspecting import attributes_of, module_name

_ITSELF = (Problem.__module__, Problem.__mro__[1].__module__, "functools", __name__)
_LIBRARIES = {"mewcheck", "mew_reference", "networkx", "numpy", "scipy", "gerrychain", "sympy"}
_COLLECTIONS = (list, tuple, set, frozenset, dict, range, np.ndarray, nx.Graph)


class _Spied(Problem):
    def __getattribute__(self, name: str) -> Any:
        if sys._getframe(1).f_globals.get("__name__") not in _ITSELF:
            object.__getattribute__(self, "_tell")(name)
        return object.__getattribute__(self, name)

    def __str__(self) -> str:
        vars(self)["_tell"]("target")  # which its name spells out
        return super().__str__()

    def __reduce__(self) -> tuple[Any, ...]:
        plain = object.__new__(Problem)
        vars(plain).update(vars(self))
        return spied, (plain, vars(plain).pop("_tell"))

    # Equal only to itself, or a sampler's cache would answer without reading anything.
    __eq__, __hash__ = object.__eq__, object.__hash__


def spied(problem: Problem, tell: Callable[[str], None]) -> Problem:
    spy = object.__new__(_Spied)
    vars(spy).update(vars(problem), _tell=tell)
    return spy


def held_of_its_own(run: Callable[[], object], problem: Problem, window: Problem) -> str | None:
    """A clause, if the code that `run` executes on a window holds a figure of the large problem."""
    nodes, total = len(problem.populations), sum(problem.populations)
    sizes = {nodes: "nodes", nodes - 1: "nodes", len(problem.edges): "edges"}
    figures: dict[Any, str] = {size: f"number of {what}" for size, what in sizes.items()}
    figures |= dict.fromkeys(problem.bounds, "bounds")
    figures |= dict.fromkeys([total, total / problem.districts], "population")
    # Small numbers stand in any code.
    figures = {figure: what for figure, what in figures.items() if figure > len(window.populations)}
    if window.districts != problem.districts:
        figures[problem.districts] = "number of districts"
    seen: set[CodeType] = set()
    held: list[str] = []

    def look(frame: FrameType, event: str, _: Any) -> None:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        ours = package in _LIBRARIES or package in sys.stdlib_module_names
        if event == "call" and not ours and frame.f_code not in seen:
            for value in _within_reach(frame, outermost=not seen):
                if issubclass(type(value), Problem) and value == problem:
                    held.append("graph")
                elif issubclass(type(value), _COLLECTIONS) and _size(value) in sizes:
                    held.append(sizes[_size(value)])
                elif issubclass(type(value), Real) and value in figures:
                    held.append(figures[value])
            seen.add(frame.f_code)

    profiler = sys.getprofile()
    sys.setprofile(look)
    try:
        run()
    finally:
        sys.setprofile(profiler)
    return f"it holds the large graph's {held[0]} itself" if held else None


def _size(collection: Any) -> int:
    return len(collection) if getattr(collection, "ndim", 1) else 0


def _within_reach(frame: FrameType, *, outermost: bool) -> Iterator[Any]:
    """Its constants, globals, closure and settings, and what they hold in turn.

    The arguments of an inner call are left out, since they are the work of the moment.
    """
    code, variables = frame.f_code, frame.f_locals
    names = variables if outermost else [*code.co_freevars, "self"]
    values: list[Any] = [
        *code.co_consts,
        *map(frame.f_globals.get, code.co_names),
        *map(variables.get, names),
    ]
    for value in values:
        yield value
        if issubclass(type(value), ModuleType):
            yield from map(attributes_of(value).get, code.co_names)
        elif issubclass(type(value), tuple | list | dict):
            yield from dict.values(value) if issubclass(type(value), dict) else value
        elif module_name(type(value)).partition(".")[0] not in _LIBRARIES:
            yield from attributes_of(value).values()
