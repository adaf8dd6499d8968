"""What a file says about each plan beside its districts: its weight, its run and its step."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.graphs.assembly import id_text
from mewcheck.io.text.tables import plain_name, whole_number

Role = Literal["weight", "count", "log weight", "run", "step"]

_ROLES: dict[Role, str] = {
    "weight": r"(importance|sample|sampling|plan)?(weights?|wgt|wt)|w",
    "count": r"counts?|multiplicity|n?rep(eat)?s|repetitions",
    "log weight": r"(log|ln)(importance)?(weights?|wgt|wt|w)|lw",
    "run": r"(chain|run)(id|no|number|index)?",
    "step": r"(step|sample|draw|iter|iteration|plan|map|sim)(id|no|num|number|index|name)?|name",
}
_ANY_WEIGHT = re.compile(r"(?<![a-z])(weights?|wgts?)(?![a-z])|[a-z]Weights?\b|^Weights?(?![a-z])")


def role_of(name: object) -> Role | None:
    return next((r for r, names in _ROLES.items() if re.fullmatch(names, plain_name(name))), None)


def roles_among(reading: Reading, names: Iterable[str]) -> dict[Role, str]:
    """The field that has each role. A weight that would go unread changes the answer."""
    roles: dict[Role, str] = {}
    for name in names:
        role = role_of(name)
        second = role in roles and role not in ("step", "run")
        if second or (role is None and _ANY_WEIGHT.search(name)):
            raise InputError(
                f"{reading.path} has {name!r}, which may weight the plans; have one field called "
                "weight, log_weight or count if it does, and remove it if it does not"
            )
        if role:
            roles.setdefault(role, name)
    if "count" in roles and {"weight", "log weight"} & roles.keys():
        raise InputError(f"{reading.path} has both counts and weights; multiply them into one")
    return roles


class PlanFields:
    """Makes blocks of a file's plans, in the file's order."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._as_steps: bool | None = None
        self._runs: dict[Any, int] = {}
        self._first_step: int | None = None
        self._last_step = self._restarts = 0

    def blocks(
        self, labels: NDArray[np.integer], fields: Mapping[Role, Sequence[Any]]
    ) -> Iterator[Block]:
        steps, logs = self._weights(labels, fields)
        if "run" in fields:
            named = map(id_text, fields["run"])
            runs = np.array([self._runs.setdefault(name, len(self._runs)) for name in named])
        else:
            runs = np.array([*map(self._run_at, fields.get("step", []))] or [0])
        if runs.min() == runs.max():
            yield Block(labels, steps, logs, int(runs[0]))
            return
        for run in np.unique(runs).tolist():
            rows = runs == run
            lasted, weighed = (None if part is None else part[rows] for part in (steps, logs))
            yield Block(labels[rows], lasted, weighed, run)

    def _run_at(self, step: Any) -> int:
        """Files put end to end show it by counting their steps from the start again."""
        text = str(step)
        number = whole_number(text.lstrip("abcdefghijklmnopqrstuvwxyz_ "))
        if number is not None:
            if self._first_step is None:
                self._first_step = number
            elif self._last_step > number == self._first_step:
                self._restarts += 1
                self._reading.note("its steps start over, which was taken for a new run")
            self._last_step = number
        return self._restarts

    def _weights(
        self, labels: NDArray[np.integer], fields: Mapping[Role, Sequence[Any]]
    ) -> tuple[NDArray | None, NDArray | None]:
        reading = self._reading
        if "log weight" in fields:
            reading.note("its weights were taken as logarithms of importance weights")
            return None, self._numbers(fields["log weight"], "log weight", -np.inf)
        role: Role = "count" if "count" in fields else "weight"
        if role not in fields:
            return None, None
        weights = self._numbers(fields[role], role, 0)
        if self._as_steps is None:
            # A chain that counts its repeats never has the same plan twice running.
            repeated = (labels[1:] == labels[:-1]).all(axis=1).any() and (weights != 1).any()
            whole = (weights == np.rint(weights)).all()
            self._as_steps = role == "count" or bool(whole and not repeated)
        if self._as_steps:
            if (weights != 1).any():
                reading.note(f"each plan's {role} was taken as the steps that it lasted")
            return weights, None
        reading.note("its weights were taken as importance weights")
        with np.errstate(divide="ignore"):
            return None, np.log(weights)

    def _numbers(self, values: Sequence[Any], role: str, least: float) -> NDArray[np.float64]:
        numbers = np.array(list(map(as_weight, values)))
        if (bad := ~((numbers >= least) & (numbers < np.inf))).any():
            value = values[int(bad.argmax())]
            hint = "call it log_weight if it is a logarithm" if numbers[bad][0] < 0 else "mend it"
            raise InputError(
                f"{self._reading.path} has a plan whose {role} is {value!r:.40}; {hint}"
            )
        return numbers


def as_weight(value: Any) -> float:
    """NaN if it is no number. Julia writes a rational as 1//2."""
    top, _, bottom = str(value).replace(",", ".").partition("//")
    try:
        return float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        return np.nan
