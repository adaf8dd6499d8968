"""One long chain of any sampler, a stretch at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.observables import Observable
from mewcheck.model.plans import assignment_of, label_type
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.model.stretch import Stretch
from mewcheck.spaces.space import require_valid


@dataclass
class PluggedChain:
    """What `FastChain` is for the compiled walk. Use it inside `sampler.running(problem)`."""

    sampler: Sampler
    problem: Problem
    position: Position
    rng: np.random.Generator
    observables: Sequence[Observable]

    def run(self, records: int, *, thin: int = 1, plans: bool = True) -> Stretch:
        seed = int(self.rng.integers(2**31))
        (walk,) = self.sampler.walks(
            self.problem, [self.position], records=records, thin=thin, seed=seed
        )
        labels: dict[Any, list[int]] = {}
        for position in walk:
            if position not in labels:
                require_valid(kind := self.sampler.kind, self.problem, position, None)
                labels[position] = assignment_of(kind.plan_of(self.problem, position))
        self.position = walk[-1]
        rows = np.array([labels[position] for position in walk], label_type(self.problem.districts))
        values = np.array([each.values(self.problem, rows) for each in self.observables])
        return Stretch(values.reshape(-1, records).T, rows)


def is_compiled(sampler: Sampler) -> bool:
    return hasattr(sampler, "chain_type")


def start_chain(
    sampler: Sampler,
    problem: Problem,
    start: Position,
    seed: np.random.SeedSequence,
    observables: Sequence[Observable],
    *,
    steps: int | None = None,
) -> Any:
    """Given all the `steps` that are to come, it compiles nothing that would not pay."""
    if chain_type := getattr(sampler, "chain_type", None):
        plain = steps is not None and chain_type.is_sooner_as_python(problem, observables, steps)
        return chain_type(problem, start, seed=seed, observables=observables, as_python=plain)
    sampler.prepare(problem, start)
    return PluggedChain(sampler, problem, start, np.random.default_rng(seed), observables)
