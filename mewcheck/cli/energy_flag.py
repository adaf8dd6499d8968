"""The `--energy` flag's small language: SHAPE:OBSERVABLE,NAME=VALUE,..."""

from dataclasses import MISSING, fields
from typing import Any

from mewcheck.cli.options import pairs
from mewcheck.errors import InputError, suggest
from mewcheck.model.energies import Gaussian, Linear
from mewcheck.model.observables import CutEdges, MeanMedian, VoteShare
from mewcheck.runtime.importing import import_function

_SHAPES = {"gaussian": Gaussian, "linear": Linear}
_OBSERVABLES = {"cut-edges": CutEdges, "vote-share": VoteShare, "mean-median": MeanMedian}
_TYPES = {"float": float, "int": int, "str": str}


def parse_energy(text: str) -> Any:
    shape, _, rest = text.partition(":")
    if shape not in _SHAPES:
        if "=" in text or not rest:
            raise InputError(f"--energy {text!r} has no known shape; {suggest(shape, _SHAPES)}")
        return import_function(text)
    name, *items = rest.split(",")
    if name not in _OBSERVABLES:
        raise InputError(f"--energy has no observable {name!r}; {suggest(name, _OBSERVABLES)}")
    settings = pairs("--energy", items)
    observable = _build(_OBSERVABLES[name], settings, text)
    term = _build(_SHAPES[shape], settings, text, observable=observable)
    if settings:
        raise InputError(f"--energy {text!r} has no use for {', '.join(settings)}; remove it")
    return term


def _build(kind: Any, settings: dict[str, str], text: str, **values: Any) -> Any:
    """Make `kind` from the settings that it needs, and remove those from `settings`."""
    for field in fields(kind):
        if field.name in settings and field.type in _TYPES:
            value = settings.pop(field.name)
            try:
                values[field.name] = _TYPES[field.type](value)
            except ValueError:
                raise InputError(f"--energy {field.name}={value!r} must be a number") from None
        elif field.name not in values and field.default is MISSING:
            raise InputError(f"--energy {text!r} lacks {field.name}; add ,{field.name}=VALUE")
    return kind(**values)
