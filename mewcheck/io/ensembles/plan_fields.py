"""One rule for what any format says beside each plan: it is used, or it is named in a note."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import FIRST_PLANS, Block, Reading
from mewcheck.io.ensembles.references import keep_reference, marked_as_references, reference_plans
from mewcheck.io.ensembles.roles import WEIGHTS, Role, roles_among
from mewcheck.io.ensembles.runs import Runs, plain_numbers, step_numbers
from mewcheck.io.ensembles.weights import LeftOut, Weights
from mewcheck.io.graphs.assembly import id_text
from mewcheck.io.text.tables import is_row_number_name, plain_name

Fields = Mapping[str, Sequence[Any]]
"""For each field, its value for each plan."""
Batch = tuple[Any, Fields]
"""Plans as the file has them, in a list or an array, and their fields."""

JOIN, NAME, RUN = "(header)", "(name)", "(run)"
"""Fields that a reader makes of the file's structure: headers so far, a plan's key, its list."""
_STRUCTURE: dict[str, Role | None] = {JOIN: "join", NAME: "step", RUN: "run"}


def with_fields(
    reading: Reading,
    batches: Iterable[Batch],
    parse: Callable[[Any], NDArray[np.integer]] = np.asarray,
    roles: Mapping[str, Role | None] | None = None,
) -> Iterator[Block]:
    """`parse` turns plans into rows of labels. `roles` are those that the format settles."""
    known = _Known(reading, _STRUCTURE | dict(roles or {}))
    for plans, given in batches:
        fields = known.learn(given)
        if references := known.references(fields):
            for at, name in references.items():
                keep_reference(reading, name, parse, plans[at : at + 1])
            kept = [at for at in range(len(plans)) if at not in references]
            plans = plans[kept] if isinstance(plans, np.ndarray) else [plans[at] for at in kept]
            fields = {name: [values[at] for at in kept] for name, values in fields.items()}
        if len(plans):
            yield from known.blocks(parse(plans), fields)


def fields_of(entries: Sequence[Mapping[str, Any]], names: Iterable[str]) -> Fields:
    return {name: [entry.get(name) for entry in entries] for name in names}


def _flat(fields: Fields) -> Iterator[tuple[str, Sequence[Any]]]:
    """What lies inside a field is a field too, such as `data.energy`."""
    for name, values in fields.items():
        if not any(type(value) is dict for value in values):
            yield name, values
            continue
        inner = [value if type(value) is dict else {} for value in values]
        keys = dict.fromkeys(key for each in inner for key in each)
        yield from ((f"{name}.{key}", deep) for key, deep in _flat(fields_of(inner, keys)))


class _Known:
    """What the plans so far have shown of a file's fields."""

    def __init__(self, reading: Reading, fixed: dict[str, Role | None]) -> None:
        self._reading, self._fixed = reading, fixed
        self._roles: dict[str, Role | None] = {}
        self._runs, self._left_out = Runs(reading), LeftOut(reading)
        self._weights: Weights | None = None
        self._samples: dict[str, list[str]] = {}
        self._plans = 0

    def learn(self, given: Fields) -> Fields:
        fields = dict(_flat(given))
        if new := [name for name in fields if name not in self._roles]:
            inner = dict.fromkeys(name for name in new if name not in given)
            roles = roles_among(self._reading, [*self._roles, *new], inner | self._fixed)
            self._fixed = inner | self._fixed
            for name in new:
                role = self._roles[name] = _borne_out(name, roles[name], fields[name])
                if role in WEIGHTS:
                    if self._plans:
                        raise InputError(
                            f"{self._reading.path} has {name} only after its first "
                            f"{self._plans:,} plans; give every plan one"
                        )
                    self._weights, self._reading.weighed = Weights(self._reading, name, role), True
        return fields

    def _having(self, role: Role | None, fields: Fields) -> Fields:
        return {name: values for name, values in fields.items() if self._roles[name] == role}

    def references(self, fields: Fields) -> dict[int, str]:
        """The plans whose names are unlike the samples' names, here and in the batch before."""
        found: dict[int, str] = {}
        if self._reading.all_named:
            return found
        for values in (*self._having(None, fields).values(), *self._having("run", fields).values()):
            found |= marked_as_references(values)
        for field, values in self._having("step", fields).items():
            before = self._samples.get(field, [])
            if len(values) > 1 and plain_numbers(values) is not None:
                self._samples[field] = list(map(id_text, values[:FIRST_PLANS]))
                continue
            names = ["" if value is None else id_text(value) for value in values]
            odd = {at - len(before) for at in reference_plans([*before, *names])}
            found |= {at: names[at] for at in sorted(odd) if at >= 0}
            usual = [name for at, name in enumerate(names) if at not in odd]
            self._samples[field] = [*before, *usual][-FIRST_PLANS:]
        return found

    def blocks(self, labels: NDArray[np.integer], fields: Fields) -> Iterator[Block]:
        count, lasted, logs = len(labels), None, None
        for name, values in self._having(None, fields).items():
            self._left_out.see(name, values)
        if self._weights:
            lasted, logs = self._weights.of(labels, fields.get(self._weights.name, [None] * count))
        counters = self._having("step", fields)
        steps, marks = self._steps(counters)
        names = next((v for v in counters.values() if isinstance(v[0], str)), None)
        runs = self._runs.of(
            count, [*self._having("run", fields).values()], marks, fields.get(JOIN)
        )
        self._plans += count
        if runs.min() == runs.max():
            yield Block(labels, lasted, logs, int(runs[0]), steps, names)
            return
        order = np.argsort(runs, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(runs[order])) + 1):
            parts = [None if part is None else part[rows] for part in (lasted, logs, steps)]
            called = names and [names[at] for at in rows]
            yield Block(labels[rows], parts[0], parts[1], int(runs[rows[0]]), parts[2], called)

    def _steps(self, counters: Fields) -> tuple[NDArray | None, NDArray | None]:
        """The numbers that may show rejections, and those that may show a new run.

        A running count of the rows beside the true steps shows neither.
        """
        numbered = {
            n: s for n, values in counters.items() if (s := step_numbers(values)) is not None
        }
        if not numbered:
            return None, None
        name = max(numbered, key=lambda n: (_counts_steps(n), (np.diff(numbered[n]) != 1).any()))
        self._reading.counts_steps = _counts_steps(name)
        if others := [n for n in counters if n != name and n != NAME and not is_row_number_name(n)]:
            self._reading.not_read(others)
        falling = (steps for steps in numbered.values() if (np.diff(steps) < 0).any())
        return numbered[name], next(falling, numbered[name])


def _counts_steps(name: str) -> bool:
    """Draws and rows keep their numbers when others are filtered out, so their gaps say less."""
    return plain_name(name).startswith(("step", "iter", "sample", "name"))


def _borne_out(name: str, role: Role | None, values: Sequence[Any]) -> Role | None:
    """A role that the name only suggests has to show in the values."""
    if role == "batch":
        return "run" if 2 * len(set(map(str, values))) <= len(values) else None
    if role is None and is_row_number_name(name):
        # `n` or `x` may as well be a count, which would not rise from row to row.
        numbers = step_numbers(values)
        if numbers is None:
            return "step" if plain_name(name) not in ("n", "x") or name == "X" else None
        return "step" if 4 * (np.diff(numbers) > 0).sum() >= 3 * (len(values) - 1) else None
    return role
