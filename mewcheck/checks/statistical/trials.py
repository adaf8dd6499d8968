"""A sampler with its starts from the target, and its positions reduced to tables of numbers."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from random import Random

import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.sampler import Sampler
from mewcheck.checks.exact.connectivity import reference_classes
from mewcheck.checks.statistical.draws import Draws
from mewcheck.errors import TooLargeError
from mewcheck.model.features import STATE_FEATURES, plan_features, state_features
from mewcheck.model.plans import Assignments, State, assignment_of, label_type
from mewcheck.model.steps import Position
from mewcheck.runtime.limits import current_limits
from mewcheck.samplers.costs import Seconds, walk_cost
from mewcheck.spaces.space import Space, require_in_space
from mewcheck.truth.identities.measures import measures_of

PLAN, STATE, LABELS = "plan", "state", "labels"
Columns = dict[str, NDArray]

LATER = 3
"""How much longer the later runs are, of a sampler that gives only ends. Odd, for a period of 2."""
_MOST_PLANS, _MOST_STATES = 200_000, 20_000  # no affordable run says anything of more cells
_LEVELS, _DRAWS_FOR_LEVELS = 50, 300  # steps of 0.02 in a distribution function, six draws to each
_SECONDS_FOR_A_NODE = 4e-6
"""To lift a plan, or to validate and describe a state, where the space is not listed."""


class Trials:
    def __init__(self, sampler: Sampler, draws: Draws) -> None:
        self.sampler, self.kind = sampler, sampler.kind
        self.draws, self.problem, law = draws, draws.problem, draws.truth.law
        self.law = law if law and len(law.plans) <= _MOST_PLANS else None
        self.observe = observe = draws.observe
        measures = measures_of(self.problem, observe) if draws.case.has_windows else []
        self._observed = [m for m in measures if m.source in observe or not m.tested]
        self.space: Space | None = None
        with suppress(TooLargeError):
            most = min(_MOST_STATES, current_limits().states)
            self.space = self.kind.space(self.problem, most) if self.law else None
        rng = np.random.default_rng(0)
        plans = self.law.plans if self.law else draws.plans(_DRAWS_FOR_LEVELS, rng)
        self.features = self.measured(plans)
        weights = self.law.probabilities if self.law else np.ones(len(plans))
        self.levels = {
            name: np.unique(
                np.quantile(
                    v, np.arange(1, _LEVELS + 1) / _LEVELS, weights=weights, method="inverted_cdf"
                )
            )
            for name, v in self.features.items()
        }
        self.shares: Columns = {}
        """The target's probability of each cell of each column, where that is known."""
        if self.law:
            self.shares = {
                name: np.bincount(self.cells(name, values), weights, self.size(name))
                for name, values in self.features.items()
            } | {PLAN: weights}
        if self.space and not sampler.on_plans:
            self.shares[STATE] = self.space.target

    def measured(self, plans: Assignments) -> Columns:
        """The features of each plan, with county splits, a partisan score and what is observed."""
        observed = {m.name: m.source.values(self.problem, plans).round(9) for m in self._observed}
        return observed | plan_features(self.problem, plans)

    def prepare(self, start: Position) -> None:
        self.sampler.prepare(self.problem, start)
        self.step_cost = walk_cost(self.sampler, self.problem, start)

    def cost(self, records: int, thin: int, *, draws: int = 1) -> Seconds:
        """Of one walk, with so many draws from the target."""
        nodes = 1 if self.space else len(self.problem.populations)
        overhead = _SECONDS_FOR_A_NODE * nodes * (records + 2 * draws)
        overhead += draws and draws * self.draws.seconds
        if self.sampler.ends_only:
            one = self.step_cost.of(1, thin * (1 + LATER) // 2, overhead=overhead / records)
            return Seconds(*(records * each for each in one))
        return self.step_cost.of(records, thin, overhead=overhead)

    def steps_worth_a_start(self, several: int) -> int:
        """Single steps show a flow best, unless a start costs more than a step or two."""
        return 1 if several * self.cost(1, 1).least < 3 * self.cost(1, several).least else several

    @cached_property
    def classes(self) -> NDArray[np.int32]:
        """Each state's class under the reference walk."""
        return reference_classes(self.space) if self.space else np.zeros(1, np.int32)

    def cells(self, name: str, values: NDArray) -> NDArray[np.int64]:
        """A column's values as numbers from 0, in the same order."""
        return np.searchsorted(self.levels[name], values) if name in self.levels else values

    def size(self, name: str) -> int:
        if name in self.levels:
            return len(self.levels[name]) + 1
        return (
            len(self.shares[name])
            if name in self.shares
            else 2 * len(self.problem.edges) * self.problem.districts
        )

    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        if self.space is None:
            return self.lifted(self.draws.plans(count, rng), rng)
        drawn = rng.choice(len(self.space), count, p=self.space.target).tolist()
        states = {index: self.space.state(index) for index in set(drawn)}
        # Each is a new object, so that no start looks like the end of the walk before it.
        return [self.kind.copy(states[index]) for index in drawn]

    def lifted(self, plans: Assignments, rng: np.random.Generator) -> list[Position]:
        lifter = Random(int(rng.integers(2**63)))
        return [self.kind.lift(self.problem, labels, lifter) for labels in plans.tolist()]

    def walk(
        self, starts: Sequence[Position], records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        """From each start, unbroken. A sampler that gives only its last plan runs that often,
        and the later half of those runs are longer, so that what still wears off shows.
        """
        with self.sampler.running(self.problem):
            if not self.sampler.ends_only:
                return self.sampler.walks(
                    self.problem, starts, records=records, thin=thin, seed=seed
                )
            repeated = [start for start in starts for _ in range(records // 2)]
            early, late = (
                [
                    end
                    for (end,) in self.sampler.walks(
                        self.problem, repeated, records=1, thin=steps, seed=seed ^ steps
                    )
                ]
                for steps in (thin, LATER * thin)
            )
        half = records // 2
        return [early[k : k + half] + late[k : k + half] for k in range(0, len(early), half)]

    def plans_of(self, positions: Sequence[Position]) -> Assignments:
        """Raises `StepFailed` on an invalid position."""
        problem, kind, rows = self.problem, self.kind, {}
        for position in dict.fromkeys(positions):
            if not self.space or self.space.index(position) is None:
                require_in_space(kind, problem, position, None)
            rows[position] = assignment_of(kind.plan_of(problem, position))
        return np.array([rows[position] for position in positions], label_type(problem.districts))

    def describe(self, positions: Sequence[Position], *, plans: bool = False) -> Columns:
        """With `plans`, those too. Raises `StepFailed` on an invalid position."""
        problem, kind = self.problem, self.kind
        numbers: dict[Position, int] = {}
        which = np.array([numbers.setdefault(position, len(numbers)) for position in positions])
        rows = self.plans_of(list(numbers))
        if self.law:
            columns: Columns = {PLAN: self.law.index(rows)}
            columns |= {name: values[columns[PLAN]] for name, values in self.features.items()}
        else:
            columns = {PLAN: _fingerprints(rows), **self.measured(rows)}
        if not self.sampler.on_plans:
            shapes = [state_features(State(*kind.edges(problem, position))) for position in numbers]
            columns |= zip(STATE_FEATURES, np.transpose(shapes), strict=True)
        if self.space and STATE in self.shares:
            columns[STATE] = np.array([self.space.index(position) for position in numbers])
        if plans:
            columns[LABELS] = rows
        return {name: values[which] for name, values in columns.items()}


def joined(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _fingerprints(plans: Assignments) -> NDArray[np.uint64]:
    """A number for each plan where they cannot be listed; equal plans get equal numbers."""
    return plans.astype(np.uint64) @ np.random.SeedSequence(0).generate_state(
        plans.shape[1], np.uint64
    )
