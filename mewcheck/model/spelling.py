"""The small language `OBSERVABLE,NAME=VALUE,...` of `--energy`, `--require` and `--observe`."""

from dataclasses import MISSING, fields
from typing import Any

from mewcheck.errors import InputError, suggest
from mewcheck.model.observables import (
    CutEdges,
    EfficiencyGap,
    GroupDistricts,
    GroupHinge,
    Isoperimetric,
    MeanMedian,
    RankedShare,
    Seats,
    Splits,
    VoteShare,
)
from mewcheck.runtime.pairs import pairs

_OF_VOTES = (VoteShare, MeanMedian, Seats, EfficiencyGap, RankedShare)
_OBSERVABLES = {
    kind.name: kind
    for kind in (CutEdges, *_OF_VOTES, GroupHinge, GroupDistricts, Splits, Isoperimetric)
}
_TYPES = {"float": float, "float | None": float, "int": int, "str": str}


def parse(flag: str, text: str, rest: str, shape: Any) -> Any:
    """The observable that `rest`, the end of `text`, names; inside `shape` if there is one."""
    name, *items = rest.split(",")
    if (name := name.strip()) not in _OBSERVABLES:
        remedy = suggest(name, _OBSERVABLES)
        if not {*"<=>"}.isdisjoint(name):
            remedy = "put a comma between its name and each setting, as in cut-edges,max=34"
        raise InputError(f"{flag} has no observable {name!r}; {remedy}")
    settings = pairs(flag, items)
    built = _build(_OBSERVABLES[name], settings, flag, text)
    if shape:
        built = _build(shape, settings, flag, text, observable=built)
    if settings:
        raise InputError(f"{flag} {text!r} has no use for {', '.join(settings)}; remove it")
    return built


def spelled(observable: Any) -> str:
    """The text that `parse` reads back as this observable."""
    given = [(field, getattr(observable, field.name)) for field in fields(observable)]
    settings = [f"{field.name}={value}" for field, value in given if value != field.default]
    return ",".join([observable.name, *settings])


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
