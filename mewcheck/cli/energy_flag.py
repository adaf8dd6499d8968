"""The small language of `--energy SHAPE:OBSERVABLE,NAME=VALUE,...` and of `--observe`."""

from dataclasses import MISSING, fields
from typing import Any

from mewcheck.cli.options import pairs
from mewcheck.errors import InputError, suggest
from mewcheck.model.energies import Gaussian, Linear
from mewcheck.model.observables import (
    CutEdges,
    EfficiencyGap,
    GroupHinge,
    Isoperimetric,
    MeanMedian,
    RankedShare,
    Seats,
    Splits,
    VoteShare,
)
from mewcheck.runtime.importing import import_function

_SHAPES = {"gaussian": Gaussian, "linear": Linear}
_OF_VOTES = (VoteShare, MeanMedian, Seats, EfficiencyGap, RankedShare)
_OBSERVABLES = {
    kind.name: kind for kind in (CutEdges, *_OF_VOTES, GroupHinge, Splits, Isoperimetric)
}
_TYPES = {"float": float, "int": int, "str": str}


def parse_energy(text: str) -> Any:
    shape, _, rest = text.partition(":")
    if shape not in _SHAPES:
        if "=" in text or not rest:
            raise InputError(f"--energy {text!r} has no known shape; {suggest(shape, _SHAPES)}")
        return import_function(text)
    return _parse("--energy", text, rest, _SHAPES[shape])


def parse_observable(text: str) -> Any:
    if ":" in text and "=" not in text and text.partition(":")[0] not in _SHAPES:
        return import_function(text)
    return _parse("--observe", text, text, None)


def _parse(flag: str, text: str, rest: str, shape: Any) -> Any:
    name, *items = rest.split(",")
    if name not in _OBSERVABLES:
        raise InputError(f"{flag} has no observable {name!r}; {suggest(name, _OBSERVABLES)}")
    settings = pairs(flag, items)
    built = _build(_OBSERVABLES[name], settings, flag, text)
    if shape:
        built = _build(shape, settings, flag, text, observable=built)
    if settings:
        raise InputError(f"{flag} {text!r} has no use for {', '.join(settings)}; remove it")
    return built


def _build(kind: Any, settings: dict[str, str], flag: str, text: str, **values: Any) -> Any:
    """Make `kind` from the settings that it needs, and remove those from `settings`."""
    for field in fields(kind):
        if field.name in settings and field.type in _TYPES:
            value = settings.pop(field.name)
            try:
                values[field.name] = _TYPES[field.type](value)
            except ValueError:
                raise InputError(f"{flag} {field.name}={value!r} must be a number") from None
        elif field.name not in values and field.default is MISSING:
            raise InputError(f"{flag} {text!r} lacks {field.name}; add ,{field.name}=VALUE")
    return kind(**values)
