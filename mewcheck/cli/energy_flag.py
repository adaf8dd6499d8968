"""`--energy SHAPE:OBSERVABLE,NAME=VALUE,...` and `--observe`, either of which may name code."""

from typing import Any

from mewcheck.errors import InputError, suggest
from mewcheck.model.energies import Gaussian, Linear
from mewcheck.model.spelling import parse
from mewcheck.runtime.importing import import_function

_SHAPES = {"gaussian": Gaussian, "linear": Linear}


def parse_energy(text: str) -> Any:
    shape, _, rest = text.partition(":")
    if shape not in _SHAPES:
        if "=" in text or not rest:
            raise InputError(f"--energy {text!r} has no known shape; {suggest(shape, _SHAPES)}")
        return import_function(text)
    return parse("--energy", text, rest, _SHAPES[shape])


def parse_observable(text: str) -> Any:
    if ":" in text and "=" not in text and text.partition(":")[0] not in _SHAPES:
        return import_function(text)
    return parse("--observe", text, text, None)
