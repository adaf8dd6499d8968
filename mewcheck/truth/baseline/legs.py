"""Chains of the mixture, a leg at a time.

A leg follows from its start, its length and its name alone, so it is run once and read back ever
after. Whatever the cache holds, the plans are the same.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from mewcheck.compiled.blend import blend_for
from mewcheck.compiled.chain import MixtureChain
from mewcheck.compiled.dice import new_dice
from mewcheck.model.adjacency import require_exact_balance
from mewcheck.model.narrowing import narrowed
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers
from mewcheck.truth.baseline.descent import plan_with_weight
from mewcheck.truth.baseline.store import Store

WALK = 3
"""Raise it with any change to the plans that a seed gives, in the mixture or in its starts."""

Advance = Callable[[int], None]


def _hash(*parts: Any) -> str:
    plain = [part.tolist() if isinstance(part, np.ndarray) else part for part in parts]
    return sha256(repr(plain).encode()).hexdigest()[:32]


class Legs:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.blend = problem, blend_for(problem)
        self._chain = MixtureChain(problem, None, seed=0)
        # The goal holds the target with every column that it reads, as the walk sees them.
        goal = self._chain.goal
        target = goal.forest_power, goal.quotient_power, goal.terms, goal.settings, goal.tables
        read = goal.observables, goal.rates, goal.votes, goal.vote_unit, goal.borders, goal.groups
        shape = problem.edges, problem.whole_populations, problem.districts
        self._key = _hash(WALK, *shape, *target, *read, *self._chain.county_settings)
        self._store = Store(problem, self._key)

    def starts(self, count: int, workers: Workers, advance: Advance) -> Assignments:
        """Raises `NoStartFound`."""
        problem, target = self.problem, self.problem.target

        def scatter(number: int, name: str) -> Assignments:
            # Where the target may favour other than compact plans, half the chains come from there.
            winding = number % 2 == 1 and (target.forest_power < 1 or bool(target.energy))
            rng = np.random.default_rng(int(name, 16))
            return plan_with_weight(problem, rng, winding=winding)[None]

        names = [_hash(self._key, "start", number) for number in range(count)]
        return self._kept(names, 1, scatter, workers, advance)[:, 0]

    def run(
        self,
        starts: Assignments,
        leg: object,
        records: int,
        thin: int,
        workers: Workers,
        advance: Advance,
    ) -> Assignments:
        """The axes are (start, record, node). `leg` sets the seeds, so no chain may repeat one.

        `thin` counts the rounds of a `Blend`.
        """
        chain, steps = self._chain, thin * self.blend.steps

        def walk(number: int, name: str) -> Assignments:
            chain.place_labels(starts[number])
            chain.dice = new_dice(int(name, 16))
            return chain.run(records, thin=steps, plans=True).plans

        names = [_hash(self._key, leg, records, steps, *each) for each in enumerate(starts)]
        chain.place_labels(starts[0])
        chain.run(0)  # compile once, before the workers part
        return self._kept(names, records, walk, workers, advance)

    def _kept(
        self,
        names: Sequence[str],
        count: int,
        make: Callable[[int, str], Assignments],
        workers: Workers,
        advance: Advance,
    ) -> Assignments:
        """Only this process writes, since a cluster's workers may not see its disk."""
        problem, missing = self.problem, []
        shape = len(names), count, len(problem.populations)
        plans = np.empty(shape, label_type(problem.districts))
        for number, name in enumerate(names):
            if (stored := self._store.read(name, count)) is None:
                missing.append((number, name))
            else:
                plans[number] = stored
        advance(len(names) - len(missing))
        made = workers.map(lambda task: make(*task), missing) if missing else ()
        for fresh, (number, name) in zip(made, missing, strict=True):
            if not narrowed(*problem.whole_populations).exact:
                require_exact_balance(problem, fresh)
            plans[number] = fresh
            self._store.write(name, fresh)
            advance(1)
        return plans
