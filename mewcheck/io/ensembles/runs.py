"""Which run each plan of a file is from: by its name, or by where its steps start over."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.io.ensembles.reading import FEW_COLUMNS, Reading
from mewcheck.io.graphs.assembly import id_text
from mewcheck.io.text.tables import MISSING, whole_number

# R and pandas make a repeated name distinct as V7.1 or V7...12. Otherwise the step comes last.
_STEP = re.compile(r"[^\d.]*(\d{1,18})\.+\d+|(?:.*\D)?(\d{1,18})")
_IN_ORDER = 10  # shuffled numbers rise so often running once in 3.6 million tries


def plain_numbers(names: Sequence[Any]) -> NDArray[np.int64] | None:
    """Quickly, where all are as 7 or all as step7."""
    with suppress(ValueError, TypeError, AttributeError, OverflowError, IndexError):
        if isinstance(names[0], str):
            prefix = names[0].rstrip("0123456789")
            if not prefix or all(name.startswith(prefix) for name in names):
                return np.array([int(name[len(prefix) :]) for name in names], np.int64)
        elif (numbers := np.array(names)).dtype.kind == "i" and numbers.ndim == 1:
            return numbers
    return None


def step_number(name: Any) -> int | None:
    if (number := whole_number(text := id_text(name))) is not None:
        return number
    return int(match[1] or match[2]) if (match := _STEP.fullmatch(text)) else None


def step_numbers(names: Sequence[Any]) -> NDArray[np.int64] | None:
    if (numbers := plain_numbers(names)) is not None:
        return numbers
    found = list(map(step_number, names))
    return None if None in found else np.array(found, np.int64)


def in_step_order(names: Sequence[str]) -> list[int]:
    """The places of names that may come in any order, by number if all but a few have one."""
    places = range(len(names))
    if (plain := plain_numbers(names)) is not None:
        return np.argsort(plain, kind="stable").tolist()
    numbers = list(map(step_number, names))
    if numbers.count(None) > min(FEW_COLUMNS, len(names) / 2):
        return list(places)
    stems: dict[str, int] = {}
    kinds = [stems.setdefault(name.rstrip("0123456789.e+"), len(stems)) for name in names]
    return sorted(places, key=lambda at: (kinds[at], numbers[at] or 0))


@dataclass
class _Run:
    number: int
    first: int | None
    last: int | None
    join: int
    rises: int = 0

    def ends_before(self, step: int | None, join: int) -> bool:
        if step is None or self.first is None or self.last is None:
            return join != self.join
        if join != self.join:
            return step <= self.last
        far_back = self.rises >= _IN_ORDER and 2 * step < self.first + self.last
        return step < self.last and (step == self.first or far_back)


class Runs:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._count = reading, 0
        self._open: dict[Any, _Run] = {}
        self._name: tuple[str, ...] = ()

    def of(
        self,
        count: int,
        names: Sequence[Sequence[Any]],
        steps: NDArray[np.int64] | None,
        joins: Sequence[int] | None,
    ) -> NDArray[np.int64]:
        """`names` has a list for each field that names the runs."""
        joins = joins or [0] * count
        alike = all(values.count(values[0]) == count for values in map(list, (*names, joins)))
        if alike and (steps is None or (steps[1:] > steps[:-1]).all()):
            first, last = (None, None) if steps is None else steps[[0, -1]].tolist()
            run = self._at([values[0] for values in names], first, joins[0])
            run.last, run.rises = last, run.rises + count - 1
            return np.full(count, run.number)
        rows = zip([None] * count if steps is None else steps.tolist(), joins, *names, strict=True)
        return np.array([self._at(name, step, join).number for step, join, *name in rows])

    def _at(self, name: list[Any], step: int | None, join: int) -> _Run:
        texts = tuple(map(id_text, name))
        # A run may be named on its first plan alone.
        if not all(text.lower() in MISSING for text in texts):
            self._name = texts
        run = self._open.get(self._name)
        if run is None or run.ends_before(step, join):
            if run:
                what = "header comes again" if join != run.join else "steps start over"
                self._reading.note(f"its {what}, which was taken for a new run")
            run = self._open[self._name] = _Run(self._count, step, step, join)
            self._count += 1
        elif step is not None and run.last is not None:
            run.rises = run.rises + 1 if step > run.last else 0
        run.last, run.join = step, join
        return run
