"""Hard limits on observables. A plan outside one has no weight."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.model.observables import TIE, Observable, OnlyObserved, require_observable
from mewcheck.model.plans import Assignments
from mewcheck.model.region import Region
from mewcheck.model.spelling import parse, spelled
from mewcheck.runtime.numbers import as_python


@dataclass(frozen=True)
class Require:
    """A hard limit: only plans whose observable lies from `min` to `max` have weight.

    Parameters
    ----------
    observable : CutEdges, Splits, GroupDistricts or another observable
        What is limited.
    min, max : float, optional
        The limits, both inclusive. Give at least one.

    Raises
    ------
    InputError
        If a limit is no finite number, or `min` is above `max`.

    Examples
    --------
    >>> from mewcheck import CutEdges, Require
    >>> print(Require(CutEdges(), max=34))
    cut-edges,max=34
    """

    observable: Observable | OnlyObserved
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.observable, OnlyObserved):
            require_observable(self.observable)
        for name, value in self._given.items():
            if not isinstance(as_python(value), int | float | Fraction) or not math.isfinite(value):
                raise InputError(f"{name}={value!r} must be a finite number")
            object.__setattr__(self, name, float(value))
        if not self._given:
            raise InputError(f"the requirement {self} has no limit; give min=A, max=B or both")
        if self.limits[0] > self.limits[1]:
            raise InputError(f"the requirement {self} has min above max; swap them")

    @property
    def _given(self) -> dict[str, float]:
        limits = {"min": self.min, "max": self.max}
        return {name: value for name, value in limits.items() if value is not None}

    @property
    def limits(self) -> tuple[float, float]:
        """Both, widened by a hair, so that the order of a sum never decides a plan's weight."""
        lo, hi = self._given.get("min", -math.inf), self._given.get("max", math.inf)
        return lo - TIE * max(1, abs(lo)), hi + TIE * max(1, abs(hi))

    def allows(self, values: NDArray) -> NDArray[np.bool_]:
        """Whether each value of the observable is within the limits."""
        lo, hi = self.limits
        return (lo <= values) & (values <= hi)

    def met_by(self, problem: Region, plans: Assignments) -> NDArray[np.bool_]:
        return self.allows(self.observable.values(problem, plans))

    def __str__(self) -> str:
        limits = [f"{name}={str(value).removesuffix('.0')}" for name, value in self._given.items()]
        return ",".join([spelled(self.observable), *limits])


def as_requirements(require: Any) -> tuple[Require, ...]:
    """One `Require`, its text, or a list of either."""
    given = require if isinstance(require, list | tuple) else [] if require is None else [require]
    for each in given:
        if not isinstance(each, Require | str):
            raise InputError(
                f"require={each!r} must be Require(...) or text such as 'cut-edges,max=34'; "
                "for a rule of your own, give an energy that returns -math.inf where it is broken"
            )
    parsed = (parse("--require", r, r, Require) if isinstance(r, str) else r for r in given)
    return tuple(dict.fromkeys(parsed))
