"""What code may use, as told from its byte code."""

from __future__ import annotations

import dis
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder, SourceFileLoader
from itertools import accumulate
from types import CodeType
from typing import NamedTuple

from mewcheck.runtime.inspecting import attributes_of
from mewcheck.runtime.libraries import is_installed


class Names(NamedTuple):
    globals: frozenset[str]
    words: frozenset[str]
    """All of its names and strings."""
    imports: frozenset[str]
    """The modules that it imports, and the names that it takes from them, which may be modules."""


@lru_cache(maxsize=4096)
def names_in(code: CodeType) -> Names:
    texts = {each for each in code.co_consts if type(each) is str}
    used = {name for text in texts for name in re.findall(r"@(\w+)", text)}  # in a pandas query
    imports, module = set(), ""
    for step in dis.get_instructions(code):
        if step.opname.endswith(("_GLOBAL", "LOAD_NAME")):
            used.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            imports.add(module := step.argval)
        elif step.opname == "IMPORT_FROM":
            imports.add(f"{module}.{step.argval}".lstrip("."))
    inner = [names_in(each) for each in code.co_consts if type(each) is CodeType]
    layers = zip((used, {*code.co_names, *texts}, imports), *inner, strict=True)
    return Names(*(frozenset().union(*sets) for sets in layers))


def words_ahead(imports: frozenset[str], package: str, seen: set[str]) -> Iterator[str]:
    """The words of the user's modules that these imports will be the first to run."""
    for name in sorted({*imports, *(f"{package}.{each}" for each in imports if package)}):
        for home, code in _not_yet_run(name, seen):
            found = names_in(code)
            yield from found.words
            yield from words_ahead(found.imports, home, seen)


def _not_yet_run(name: str, seen: set[str]) -> Iterator[tuple[str, CodeType]]:
    """Each with its package. Nothing is imported."""
    path = sys.path
    for outer in accumulate(name.split("."), "{}.{}".format):
        if outer in sys.modules:
            path = attributes_of(sys.modules[outer]).get("__path__", [])
            continue
        spec = PathFinder.find_spec(outer, list(path)) if outer else None
        if not spec or is_installed(spec.origin or ""):
            return
        path = spec.submodule_search_locations or []
        if isinstance(spec.loader, SourceFileLoader) and outer not in seen:
            seen.add(outer)
            with suppress(SyntaxError, OSError):  # the step will meet that itself
                yield spec.parent, spec.loader.get_code(outer)  # type: ignore[misc]
