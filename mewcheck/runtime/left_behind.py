"""What a worker has in place of the caller's variables and modules that were not sent to it."""

from __future__ import annotations

from typing import Any, NoReturn

from mewcheck.errors import InputError

missed: list[InputError] = []
"""Kept apart from the exception, which a step may catch."""


class Missed(BaseException):
    """Not an `Exception`, which would count as a fault of the step."""


def refusal(name: str, reason: object) -> InputError:
    return InputError(
        f"`{name}` cannot be carried over to a worker process ({reason}); make it inside the "
        "function that uses it, or run on Linux without a Dask scheduler, where workers are forks"
    )


def _miss(name: str, reason: str) -> NoReturn:
    missed.append(refusal(name, reason))
    raise Missed


class LeftBehind:
    """Any use of it ends the work with an error that names it."""

    def __init__(self, name: str, reason: str = "no code is seen to use it by name") -> None:
        self._why = name, reason

    def __reduce_ex__(self, protocol: Any) -> Any:
        return LeftBehind, self._why

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        _miss(*self._why)


_OPERATORS = ["add", "sub", "mul", "matmul", "truediv", "floordiv", "mod", "pow", "and", "or"]
for _use in (
    *("getattr", "call", "bool", "str", "hash", "len", "iter", "next", "contains", "enter", "exit"),
    *("getitem", "setitem", "index", "float", "neg", "fspath", "eq", "lt", "le", "gt", "ge"),
    *_OPERATORS,
    *(f"r{operator}" for operator in _OPERATORS),
):
    setattr(LeftBehind, f"__{_use}__", LeftBehind._refuse)


class ImportGuard:
    """On `sys.meta_path`: a fresh import would undo what the caller has done to these modules."""

    def __init__(self, modules: set[str]) -> None:
        self.modules = modules

    def find_spec(self, name: str, *_: Any) -> None:
        if name in self.modules:
            _miss(name, "no code is seen to import it by name")
