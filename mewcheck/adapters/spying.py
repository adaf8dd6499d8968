"""What a sampler reads from its problem, and what it holds of its own instead."""

import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from numbers import Real
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import networkx as nx
import numpy as np

from mewcheck.model.problem import Problem
from mewcheck.runtime.inspecting import ancestors, attributes_of, class_attributes, module_name

_ITSELF = (Problem.__module__, Problem.__mro__[1].__module__, "functools", __name__)
_LIBRARIES = {"mewcheck", "mew_reference", "networkx", "numpy", "scipy", "gerrychain", "sympy"}
_COLLECTIONS = (list, tuple, set, frozenset, dict, range, np.ndarray, nx.Graph)
_DEPTH, _MOST_PARTS = 3, 100  # as in config["grid"]["nodes"]; anything longer is data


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
    # An inner call's defaults are settings too, and only its function has them.
    functions = [each for each in frame.f_globals.values() if type(each) is FunctionType]
    values += [(f.__defaults__, f.__kwdefaults__) for f in functions if f.__code__ is code]
    for _ in range(_DEPTH):
        yield from values
        values = [part for value in values for part in _parts(value, code.co_names)]


def _parts(value: Any, names: tuple[str, ...]) -> Iterable[Any]:
    kind = type(value)
    if issubclass(kind, tuple | list | dict):
        return islice(dict.values(value) if issubclass(kind, dict) else value, _MOST_PARTS)
    if issubclass(kind, ModuleType):
        return map(attributes_of(value).get, names)
    owner = value if issubclass(kind, type) else kind
    if module_name(owner).partition(".")[0] in _LIBRARIES:
        return ()
    shared = (class_attributes(base).get(name) for base in ancestors(owner) for name in names)
    return filter(lambda part: part is not None, [*attributes_of(value).values(), *shared])
