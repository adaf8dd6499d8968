"""A problem that tells which of its attributes a sampler reads."""

import sys
from collections.abc import Callable
from typing import Any

from mewcheck.model.problem import Problem

_ITSELF = (Problem.__module__, Problem.__mro__[1].__module__, "functools", __name__)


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
