"""Work for a process that is no fork, with all that a fork would have had of the caller.

What cannot be sent is refused by name: at once if the code names it, and otherwise when it is used.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass
from importlib.util import MAGIC_NUMBER
from io import BytesIO
from typing import Any

from mewcheck.errors import InputError
from mewcheck.runtime.classes import put_subclasses
from mewcheck.runtime.clock import deadline
from mewcheck.runtime.copying import Copier, Reader
from mewcheck.runtime.inspecting import module_name
from mewcheck.runtime.left_behind import LeftBehind, missed, refusal
from mewcheck.runtime.libraries import (
    ALWAYS_IN_USE,
    clear_caches,
    make_changes,
    modules_of,
    possible_changes,
)
from mewcheck.runtime.partitions import make_partitions_picklable
from mewcheck.runtime.surroundings import Surroundings

_packing = ContextVar("packing", default=False)


@dataclass(frozen=True)
class Packed:
    python: bytes
    """The version of the byte code in it."""
    parts: bytes
    leaves_traces: bool
    """Whether its worker is unfit for another job."""


def is_packing() -> bool:
    """Then an object's `__reduce__` need not pickle functions by itself, and must not."""
    return _packing.get()


def pack(run: Callable[[int], Any], *, remote: bool = False) -> Packed:
    make_partitions_picklable()
    unsendable: dict[str, str] = {}
    while not (packed := _Packer(unsendable).attempt(run, remote)):
        pass
    return packed


class _Packer:
    """Writes a row of pickles that share their objects, each after its name."""

    def __init__(self, unsendable: dict[str, str]) -> None:
        self._unsendable, self._file = unsendable, BytesIO()
        self._copier = Copier(self._file)
        self._searched: set[str] = set()

    def attempt(self, run: Callable[[int], Any], remote: bool) -> Packed | None:
        """None if something that may not be needed could not be sent. The next try leaves it."""
        copier = self._copier
        copier.packages.update(ALWAYS_IN_USE)
        self._write("the sampler", run)
        self._write_needed()
        while named := [each for each in copier.in_reach if each.name in copier.words]:
            copier.in_reach = [each for each in copier.in_reach if each.name not in copier.words]
            copier.needed += named
            self._write_needed()
        known = len(self._unsendable)
        while copier.in_reach:
            variable = copier.in_reach.pop()
            label = str(variable)
            # A package holds every module of it that was ever imported, such as a whole test suite.
            is_submodule = module_name(variable.home.names.get(variable.name)) == label
            if is_submodule and variable.name not in copier.words:
                continue
            if reason := self._unsendable.get(label):
                self._write(label, (_put, variable.home, variable.name, LeftBehind(label, reason)))
                continue
            try:
                copier.needed.append(variable)
                self._write_needed()
            except InputError as error:
                self._unsendable[label] = str(error.__cause__)
                copier.needed.clear()  # this try is lost, and goes on only to find the others
        if len(self._unsendable) > known:
            return None
        self._write("__init_subclass__", (_put_hooks, copier.hooks))
        copier.dump(None)
        surroundings = Surroundings.here(copier.words, copier.sources, remote=remote)
        # Numba would go on using what it had compiled for an earlier job, with that job's globals.
        lasting = any(module_name(kind).startswith("numba.") for kind in set(map(type, copier.met)))
        parts = pickle.dumps((surroundings, self._searched, self._file.getvalue()))
        return Packed(MAGIC_NUMBER, parts, lasting)

    def _write_needed(self) -> None:
        copier = self._copier
        while copier.needed or copier.packages - self._searched or self._owes_subclasses():
            if self._owes_subclasses():
                base = copier.bases.pop()
                self._write(base.__qualname__, (put_subclasses, type.__subclasses__(base)))
                continue
            if copier.needed:
                home, name = variable = copier.needed.pop()
                if name in home.names and name not in home.sent:
                    self._write(str(variable), (_put, home, name, copier.take(variable)))
                continue
            self._searched.add(package := min(copier.packages - self._searched))
            for module in modules_of(package):
                if changes := list(possible_changes(module)):
                    self._write(module, (make_changes, module, changes))

    def _owes_subclasses(self) -> bool:
        return bool(self._copier.bases) and "__subclasses__" in self._copier.words

    def _write(self, label: str, thing: Any) -> None:
        token = _packing.set(True)
        try:
            self._copier.dump(label)
            self._copier.dump(thing)
        except Exception as error:
            inner = self._copier.culprit()
            raise refusal(label, f"at `{inner}`: {error}" if inner else error) from error
        finally:
            _packing.reset(token)


def _put(module: Any, name: str, value: Any, _: ExitStack) -> None:
    vars(module)[name] = value


def _put_hooks(hooks: list[tuple[type, Any]], _: ExitStack) -> None:
    for kind, hook in hooks:
        type.__setattr__(kind, "__init_subclass__", hook)


class Job(ExitStack):
    """What `pack` made, in a worker. Leaving its block puts the process back as it was."""

    def __init__(self, packed: Packed) -> None:
        super().__init__()
        self._packed = packed
        self._run: Callable[[int], Any] | None = None

    def run(self, task: int) -> Any:
        try:
            self._run = self._run or self._unpack()
            return self._run(task)
        finally:
            if missed:
                self.callback(missed.clear)
                raise missed[0] from None

    def _unpack(self) -> Callable[[int], Any]:
        if self._packed.python != MAGIC_NUMBER:
            raise InputError("the workers run another version of Python; give them the caller's")
        surroundings, packages, pickles = pickle.loads(self._packed.parts)
        until, reader = deadline.get(), Reader(BytesIO(pickles))
        surroundings.enter(self)
        self.callback(clear_caches, packages)
        label = reader.load()
        try:
            run = reader.load()
            while label := reader.load():
                action, *arguments = reader.load()
                action(*arguments, self)
        except Exception as error:
            raise refusal(label, f"the worker cannot load it: {error!r}") from None
        deadline.set(until)  # the task's own, since another machine has another clock
        surroundings.filter_warnings()
        return run
