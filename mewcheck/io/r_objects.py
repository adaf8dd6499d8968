"""What R's `saveRDS` wrote. Only the parts that are asked for are converted, and none is run."""

from __future__ import annotations

import re
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from mewcheck.errors import InputError
from mewcheck.io.text.files import InputFile, blaming

# The three encodings, each with version 2 or 3, and a string's flag, as in R's serialize.c.
_START = re.compile(rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_LATIN_1 = 1 << 2


def is_rds(file: InputFile) -> bool:
    return bool(_START.match(file.start))


def read_rds(file: InputFile) -> RValue:
    from rdata.parser import parse_data

    path, content = file.path, file.read_bytes()
    with blaming(path, "an R object"), warnings.catch_warnings(action="ignore"):
        try:
            return RValue(parse_data(content, extension=".rds").object)
        except (NotImplementedError, KeyError) as error:
            raise InputError(
                f"{path} holds a kind of R object that is not read ({error}); save only the plans, "
                "as in saveRDS(as.matrix(plans), file)"
            ) from None


class RValue:
    """A missing attribute or element is an `RValue` too, and is false."""

    def __init__(self, parsed: Any = None) -> None:
        self._parsed = parsed and (parsed.referenced_object or parsed)
        self._kind = self._parsed.info.type.name if parsed else "NIL"

    def __bool__(self) -> bool:
        return not self._kind.startswith("NIL")

    @cached_property
    def _attributes(self) -> dict[str | None, RValue]:
        found, rest = {}, RValue(self._parsed and self._parsed.attributes)
        while rest:
            name = _text(RValue(rest._parsed.tag)._parsed.value)
            found[name], rest = map(RValue, rest._parsed.value)
        return found

    def attribute(self, name: str) -> RValue:
        return self._attributes.get(name, RValue())

    @property
    def classes(self) -> list[str]:
        return self.attribute("class").values()

    @property
    def is_list(self) -> bool:
        return self._kind == "VEC"

    def elements(self) -> list[RValue]:
        return list(map(RValue, self._parsed.value)) if self.is_list else []

    def named(self) -> dict[str, RValue]:
        return dict(zip(self.attribute("names").values(), self.elements(), strict=False))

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
            return list(map(_text, self._parsed.value))
        numbers = [None if n != n else n for n in self.numbers().ravel("F").tolist()]
        if numbers and (levels := self.attribute("levels").values()):
            return [n and levels[int(n) - 1] for n in numbers]
        return numbers

    def first(self) -> Any:
        return next(iter(self.values()), None)

    def describe(self) -> str:
        kind = "list" if self.is_list else "matrix" if self.attribute("dim") else "vector"
        return f"an R {(self.classes or [kind])[0]}"


def _text(parsed: Any) -> str | None:
    if parsed.value is None:
        return None
    return parsed.value.decode("cp1252" if parsed.info.gp & _LATIN_1 else "utf-8", "replace")
