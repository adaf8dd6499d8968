"""Find the function that `file.py:function` or `module:function` names."""

import importlib
import sys
from functools import reduce
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

from mewcheck.errors import InputError, suggest


def _search(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def import_function(spec: str) -> Any:
    place, _, name = spec.rpartition(":")
    if not place or not name:
        raise InputError(f"{spec!r} names no function; write file.py:function or module:function")
    if place.endswith(".py") and not Path(place).is_file():
        raise InputError(f"cannot import {spec!r}: there is no file {place}; check the path")
    try:
        module = _from_file(Path(place).resolve()) if place.endswith(".py") else _by_name(place)
    except (Exception, SystemExit) as error:
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(
            f"cannot import {spec!r}: {reason}; make sure that Python itself can import it"
        ) from error
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"{place} has no {name!r}; {suggest(name, functions)}") from None


def _by_name(name: str) -> ModuleType:
    # An installed command, unlike `python -m`, does not search the working folder.
    _search(Path.cwd())
    return importlib.import_module(name)


def _from_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    # Named by content, so that an edited file is run anew and shadows no other module.
    name = f"_mewcheck_plugin_{sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        _search(path.parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
