"""`--energy SHAPE:OBSERVABLE,NAME=VALUE,...` and `--observe`, either of which may name code."""

from typing import Any

from mewcheck.model.energies import SHAPES, term_from_text
from mewcheck.model.spelling import parse
from mewcheck.runtime.importing import import_function


def _names_code(text: str) -> bool:
    place, _, name = text.partition(":")
    return bool(name) and "=" not in text and place not in SHAPES


def parse_energy(text: str) -> Any:
    return import_function(text) if _names_code(text) else term_from_text(text)


def parse_observable(text: str) -> Any:
    return import_function(text) if _names_code(text) else parse("--observe", text, text, None)
