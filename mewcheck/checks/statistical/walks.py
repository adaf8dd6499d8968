"""Short independent walks from exact starts, reduced to tables of numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.sampler import Sampler
from mewcheck.checks.features import STATE_FEATURES, plan_features, state_features
from mewcheck.model.plans import (
    Assignments,
    State,
    assignment_of,
    label_type,
    plan_from_labels,
    plan_of,
)
from mewcheck.model.steps import Position, require_valid
from mewcheck.spaces.marked_trees import LiftedSpace
from mewcheck.truth.draws import Truth

STEPS = 5
"""Long enough to spread the cost of a start, and too short for a local imbalance to level out.
Odd, because a chain that never stays put may have period 2."""
PLAN, STATE = "plan", "state"
Columns = dict[str, NDArray]


@dataclass(frozen=True, eq=False)
class Course:
    """A sampler, and where it should stay."""

    sampler: Sampler
    truth: Truth
    space: LiftedSpace | None

    def starts(self, count: int, rng: np.random.Generator) -> Sequence[Position]:
        if self.sampler.on_plans:
            return list(map(plan_from_labels, self.truth.draw_plans(count, rng).tolist()))
        if self.space is None:
            return self.truth.draw_states(count, rng)
        drawn = rng.choice(len(self.space), count, p=self.space.target).tolist()
        states = {index: self.space.state(index) for index in set(drawn)}
        # Each is a new object, so that no start looks like the end of the walk before it.
        return [State(*states[index]) for index in drawn]

    def walk(self, count: int, seed: np.random.SeedSequence) -> tuple[Columns, Columns]:
        """Describe where `count` walks begin and end. Raises `StepFailed`."""
        rng, problem = np.random.default_rng(seed), self.truth.problem
        starts = self.starts(count, rng)
        with self.sampler.running(problem):
            walks = self.sampler.walks(
                problem, starts, records=1, thin=STEPS, seed=int(rng.integers(2**31))
            )
        return self.describe(starts), self.describe([walk[0] for walk in walks])

    def describe(self, positions: Sequence[Position]) -> Columns:
        problem = self.truth.problem
        numbers: dict[Any, int] = {}
        which = np.array([numbers.setdefault(position, len(numbers)) for position in positions])
        for position in numbers:
            require_valid(problem, position, None)
        plans = (p if isinstance(p, frozenset) else plan_of(p) for p in numbers)
        rows = np.array(list(map(assignment_of, plans)), label_type(problem.districts))
        columns: Columns = dict(plan_features(problem, rows))
        columns[PLAN] = self.truth.law.index(rows) if self.truth.law else _fingerprints(rows)
        if not self.sampler.on_plans:
            columns |= zip(
                STATE_FEATURES, np.transpose(list(map(state_features, numbers))), strict=True
            )
            if self.space:
                columns[STATE] = np.array(list(map(self.space.index, numbers)))
        return {name: values[which] for name, values in columns.items()}


def _fingerprints(plans: Assignments) -> NDArray[np.uint64]:
    """A number for each plan where they cannot be listed; equal plans get equal numbers."""
    return plans.astype(np.uint64) @ np.random.SeedSequence(0).generate_state(
        plans.shape[1], np.uint64
    )
