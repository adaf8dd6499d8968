"""The settings of a process that a fork inherits and a fresh interpreter does not."""

from __future__ import annotations

import decimal
import linecache
import logging
import os
import sys
import warnings
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from mewcheck.runtime.left_behind import ImportGuard
from mewcheck.runtime.libraries import is_findable, is_users_module


@dataclass
class Surroundings:
    remote: bool
    path: list[str]
    folder: str
    environment: dict[str, str | None]
    """None for what must not be set."""
    users_modules: set[str]
    sources: dict[str, Any]
    arguments: list[str]
    prints_to_errors: bool
    encoding: str
    log_levels: dict[str, int]
    recursion_limit: int
    numpy_errors: Any
    decimals: decimal.Context
    filters: list[tuple[Any, ...]]

    @classmethod
    def here(cls, words: set[str], sources: dict[str, Any], *, remote: bool) -> Surroundings:
        """Another machine keeps its environment, but for the variables among the code's `words`."""
        named = {word for word in words if word.isupper() and word.isidentifier()}
        named |= {name for name in os.environ if name in words or name.startswith("MEWCHECK_")}
        guards = [each.modules for each in sys.meta_path if type(each) is ImportGuard]
        return cls(
            remote,
            list(map(str, sys.path)),
            _folder(),
            {name: os.environ.get(name) for name in (named if remote else os.environ)},
            set(filter(is_users_module, list(sys.modules))).union(*guards),
            sources,
            sys.argv,
            sys.stdout is sys.stderr,
            getattr(sys.stdout, "encoding", None) or "utf-8",
            {name: logger.level for name, logger in _loggers().items() if logger.level},
            sys.getrecursionlimit(),
            np.geterr(),
            decimal.getcontext(),
            [
                (*each[:2], each[2].__module__, str(getattr(each[2], "__name__", "")), *each[3:])
                for each in warnings.filters
                if is_findable(each[2])
            ],
        )

    def enter(self, undo: ExitStack) -> None:
        undo.callback(_set_environment, dict(os.environ))
        _set_environment({**os.environ, **self.environment} if self.remote else self.environment)
        undo.callback(setattr, sys, "path", sys.path)
        sys.path = [*sys.path, *self.path] if self.remote else self.path
        sys.path_importer_cache.clear()
        if os.path.isdir(self.folder):
            undo.callback(os.chdir, sys.prefix if not self.remote else os.getcwd())
            os.chdir(self.folder)
        undo.callback(_forget_users_modules)
        sys.meta_path.insert(0, guard := ImportGuard(self.users_modules))
        undo.callback(sys.meta_path.remove, guard)
        linecache.clearcache()
        linecache.cache.update(self.sources)
        if self.prints_to_errors:
            undo.enter_context(redirect_stdout(sys.stderr))
        for stream in (sys.__stdout__, sys.__stderr__):
            if stream:
                stream.reconfigure(encoding=self.encoding, errors="backslashreplace")
        for name, level in self.log_levels.items():
            logger = logging.getLogger(name)
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
        sys.argv = self.arguments
        sys.setrecursionlimit(self.recursion_limit)
        np.seterr(**self.numpy_errors)
        decimal.setcontext(self.decimals)

    def filter_warnings(self) -> None:
        """Once the libraries are loaded, since no other can warn."""
        warnings.resetwarnings()
        for action, message, module, name, *rest in self.filters:
            if category := getattr(sys.modules.get(module), name, None):
                warnings.filters.append((action, message, category, *rest))  # type: ignore[attr-defined]


def _folder() -> str:
    try:
        return os.getcwd()
    except OSError:  # it has been removed
        return ""


def _loggers() -> dict[str, logging.Logger]:
    named = list(logging.root.manager.loggerDict.items())
    return {"": logging.root} | {name: each for name, each in named if type(each) is logging.Logger}


def _set_environment(variables: dict[str, Any]) -> None:
    os.environ.clear()
    os.environ.update({name: value for name, value in variables.items() if value is not None})


def _forget_users_modules() -> None:
    for name in list(filter(is_users_module, list(sys.modules))):
        if name != "__main__":
            del sys.modules[name]
    sys.modules["__main__"] = type(sys)("__main__")
