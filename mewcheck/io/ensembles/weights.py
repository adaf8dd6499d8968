"""The field that weighs the plans, and those left out that might."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import Reading
from mewcheck.io.ensembles.roles import Role, is_statistic
from mewcheck.io.text.tables import MISSING


def as_weight(value: Any) -> float:
    """NaN if it is no number. Julia writes a rational as 1//2."""
    top, _, bottom = str(value).replace(",", ".").partition("//")
    try:
        return float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        return np.nan


def _as_weights(values: Sequence[Any]) -> NDArray[np.float64]:
    if set(map(type, values)) <= {int, float, str}:
        try:
            return np.array(values, float)
        except (ValueError, OverflowError):
            pass
    return np.array(list(map(as_weight, values)))


class Weights:
    def __init__(self, reading: Reading, name: str, role: Role) -> None:
        self._reading, self.name, self._role = reading, name, role

    def of(
        self, labels: NDArray[np.integer], values: Sequence[Any]
    ) -> tuple[NDArray | None, NDArray | None]:
        """The steps that each plan lasted, or else the logarithms of importance weights."""
        reading, weights = self._reading, self._numbers(values)
        if self._role == "weight":
            # A chain that counts its repeats never has the same plan twice running.
            repeated = (labels[1:] == labels[:-1]).all(axis=1).any() and (weights != 1).any()
            whole = (weights == np.rint(weights)).all()
            self._role = "count" if whole and not repeated else "importance"
        if self._role == "log weight":
            reading.note(f"{self.name!r} was taken as the logarithms of importance weights")
            return None, weights
        if self._role == "count":
            if (weights != 1).any():
                reading.note(f"each plan's {self.name!r} was taken as the steps that it lasted")
            return weights, None
        reading.note(f"{self.name!r} was taken as importance weights")
        with np.errstate(divide="ignore"):
            return None, np.log(weights)

    def _numbers(self, values: Sequence[Any]) -> NDArray[np.float64]:
        numbers, least = _as_weights(values), -np.inf if self._role == "log weight" else 0
        if (bad := ~((numbers >= least) & (numbers < np.inf))).any():
            value = values[int(bad.argmax())]
            hint = "call it log_weight if it is a logarithm" if numbers[bad][0] < 0 else "mend it"
            raise InputError(
                f"{self._reading.path} has a plan whose {self.name} is {value!r:.40}; {hint}"
            )
        return numbers


class LeftOut:
    """A field could be a weight or a count if it holds numbers that differ between plans."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._first: dict[str, Any] = {}
        self._settled: set[str] = set()

    def see(self, name: str, values: Sequence[Any]) -> None:
        if name in self._settled:
            return
        self._reading.not_read([name])
        first = self._first.setdefault(name, values[0])
        if is_statistic(name) or isinstance(first, list):
            self._settled.add(name)
        elif list(values).count(first) < len(values):
            self._settled.add(name)
            given = [value for value in (first, *values) if str(value).lower() not in MISSING]
            if 2 * np.isnan(_as_weights(given)).sum() < len(given):
                self._reading.could_weigh(name)
