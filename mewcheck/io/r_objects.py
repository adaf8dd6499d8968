"""What R's `saveRDS` or `save` wrote. Only the parts asked for are converted, and none is run."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mewcheck.errors import InputError, some_of
from mewcheck.io.text.code_pages import AS_WINDOWS_1252
from mewcheck.io.text.files import InputFile, blaming
from mewcheck.runtime.limits import current_limits, over_limit

STRUCTURE = frozenset({"names", "row.names", "class", "dim", "dimnames", "levels", "groups"})
"""The attributes that only give an object its shape."""

# The three encodings, each with version 2 or 3, and a string's flags, as in R's serialize.c.
_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_START = re.compile(rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_LATIN_1, _UTF_8 = 1 << 2, 1 << 3

_kept: dict[tuple[InputFile, int], RValue] = {}


def is_r(file: InputFile) -> bool:
    return bool(_START.match(file.start) or _WORKSPACE.match(file.start))


def read_r(file: InputFile, *, keep: bool = False) -> RValue:
    """With `keep`, the next call gets the same object and need not parse the file again."""
    key = file, file.on_disk.stat().st_mtime_ns
    saved = _kept.get(key) or _parsed(file)
    forget_kept()
    if keep:
        _kept[key] = saved
    return saved


def forget_kept() -> None:
    _kept.clear()


def _parsed(file: InputFile) -> RValue:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    path, content = file.path, file.read_bytes()
    room = current_limits().memory_bytes

    def metered(expand: Any) -> Any:
        """R saves 1:n as three numbers."""

        def expanded(state: Any) -> Any:
            nonlocal room
            if (room := room - 8 * state.value[0]) < 0:
                raise over_limit("memory_bytes", f"{path} holds sequences that unpack to a size")
            return expand(state)

        return expanded

    forms = {
        k: metered(f) if k.startswith(b"compact_") else f for k, f in DEFAULT_ALTREP_MAP.items()
    }
    workspace = bool(_WORKSPACE.match(content))
    with blaming(path, "an R object"), warnings.catch_warnings(action="ignore"):
        try:
            found = parse_data(
                content, extension=".rda" if workspace else ".rds", altrep_constructor_dict=forms
            )
        except (NotImplementedError, KeyError) as error:
            raise InputError(
                f"{path} holds a kind of R object that is not read ({error}); save only the plans, "
                "as in saveRDS(as.matrix(plans), file)"
            ) from None
    native = str(found.extra.encoding or "").lower()
    return RValue(
        found.object, file.encoding or (native if re.fullmatch(r"cp125\d", native) else None)
    )


def only_object(
    path: Path,
    saved: RValue,
    fitness: Callable[[RValue], int],
    what: str,
    note: Callable[[str], None],
) -> RValue:
    """Of a workspace, the object that is fittest to be a `what`."""
    if not saved.is_workspace:
        return saved
    objects = saved.named()
    best = max(map(fitness, objects.values()))
    if len(names := [name for name in objects if fitness(objects[name]) == best]) > 1 and best:
        raise InputError(
            f"{path} holds {some_of(names)}, each of which could be the {what}; save one"
        )
    if others := [name for name in objects if name != names[0]]:
        note(f"read {names[0]}, and not {some_of(others, 50)}")
    return objects[names[0]]


class RValue:
    """A missing attribute or element is an `RValue` too, and is false."""

    def __init__(self, parsed: Any = None, encoding: str | None = None) -> None:
        self._parsed = parsed and (parsed.referenced_object or parsed)
        self._kind = self._parsed.info.type.name if parsed else "NIL"
        self._encoding = encoding

    def __bool__(self) -> bool:
        return not self._kind.startswith("NIL")

    def _inner(self, parsed: Any) -> RValue:
        return RValue(parsed, self._encoding)

    def _pairs(self) -> dict[str, RValue]:
        found, rest = {}, self
        while rest:
            name = self._text(RValue(rest._parsed.tag)._parsed.value)
            found[str(name)], rest = map(self._inner, rest._parsed.value)
        return found

    @cached_property
    def attributes(self) -> dict[str, RValue]:
        return self._inner(self._parsed and self._parsed.attributes)._pairs()

    def attribute(self, name: str) -> RValue:
        return self.attributes.get(name, RValue())

    @property
    def classes(self) -> list[str]:
        return self.attribute("class").values()

    @property
    def is_workspace(self) -> bool:
        return self._kind == "LIST"

    @property
    def is_list(self) -> bool:
        return self._kind == "VEC" or self.is_workspace

    @property
    def is_vector(self) -> bool:
        return self._kind in ("INT", "REAL", "LGL", "STR") and not self.attribute("dim")

    def elements(self) -> list[RValue]:
        if self.is_workspace:
            return list(self._pairs().values())
        return list(map(self._inner, self._parsed.value)) if self.is_list else []

    def named(self) -> dict[str, RValue]:
        if self.is_workspace:
            return self._pairs()
        return dict(zip(self.attribute("names").values(), self.elements(), strict=False))

    def items(self) -> list[tuple[str, RValue]]:
        """Every element, under its name or else its place."""
        elements = self.elements()
        names = [*self._pairs()] if self.is_workspace else self.attribute("names").values()
        names += [None] * (len(elements) - len(names))
        return [(names[at] or f"[[{at + 1}]]", each) for at, each in enumerate(elements)]

    def numbers(self) -> np.ndarray:
        """In the shape of its `dim`, with NaN for NA. Empty if it holds no numbers."""
        if self._kind not in ("INT", "REAL", "LGL"):
            return np.empty(0)
        flat = self._parsed.value
        if np.ma.isMaskedArray(flat):
            flat = np.ma.filled(flat.astype(float), np.nan)
        return flat.reshape(self.attribute("dim").values() or -1, order="F")

    def values(self) -> list[Any]:
        """A vector's numbers, texts or factor levels, with None for NA."""
        if self._kind == "STR":
            return list(map(self._text, self._parsed.value))
        numbers = (flat := self.numbers().ravel("F")).tolist()
        if flat.dtype.kind == "f":
            numbers = [None if n != n else n for n in numbers]
        if numbers and (levels := self.attribute("levels").values()):
            return [n and levels[int(n) - 1] for n in numbers]
        return numbers

    def first(self) -> Any:
        return next(iter(self.values()), None)

    def rows(self) -> Iterator[list[Any]]:
        """A data frame or a matrix, much as `write.csv` has it. A cell may hold a list."""
        if self.is_list:
            header = [name.strip("[]") for name, _ in self.items()]
            side = self.attribute("row.names")
            columns = [
                [each.values() for each in column.elements()] or column.values()
                for column in self.elements()
            ]
            down = side.values() if side._kind == "STR" else []
        else:
            down, header = [n.values() for n in self.attribute("dimnames").elements()] or [[], []]
            columns = self.numbers().T.tolist()
        if header:
            yield [""] * bool(down) + header
        yield from map(list, zip(*[down] * bool(down), *columns, strict=True))

    def describe(self) -> str:
        if self.is_workspace:
            return f"an R workspace of {some_of(self.named())}"
        kind = "list" if self.is_list else "matrix" if self.attribute("dim") else "vector"
        return f"an R {(self.classes or [kind])[0]}"

    def _text(self, parsed: Any) -> str | None:
        if parsed.value is None:
            return None
        if parsed.info.gp & _LATIN_1:
            return parsed.value.decode("cp1252", "replace")
        try:
            return parsed.value.decode()
        except UnicodeDecodeError:
            own = None if parsed.info.gp & _UTF_8 else self._encoding
            return parsed.value.decode(own or "utf-8", AS_WINDOWS_1252)
