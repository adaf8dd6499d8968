"""The sample and the target, in one form."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mewcheck.model.plans import Assignments, batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.stats.distances import Steps
from mewcheck.stats.error_bars import Mean, Runs, error_bar, independent_error_bar
from mewcheck.truth.identities.measures import Measure, values_of
from mewcheck.truth.law import PlanLaw
from mewcheck.truth.protocol import TargetSample


@dataclass(frozen=True, eq=False)
class Side:
    problem: Problem
    plans: Assignments
    values: Floats
    """A row for each observable, a column for each plan."""
    runs: Runs
    draws: float | None = None
    """How many they are, if the plans are independent draws; infinite if they are a whole law."""

    @classmethod
    def of_law(cls, law: PlanLaw, measures: Sequence[Measure]) -> Side:
        values = values_of(measures, law.problem, law.plans)
        return cls(law.problem, law.plans, values, Runs([law.probabilities]), math.inf)

    @classmethod
    def of_truth(cls, problem: Problem, drawn: TargetSample, measures: Sequence[Measure]) -> Side:
        plans, weights = drawn.plans, drawn.weights
        if weights is not None and not weights.all():
            # A plan of no weight has an energy of −∞. Any other can hold its place in the chain.
            plans = np.where(weights[:, None] > 0, plans, plans[weights.argmax()])
        draws = None if drawn.grade == "baseline" else len(plans)
        return cls(problem, plans, values_of(measures, problem, plans), drawn.runs, draws)

    def mean(self, series: ArrayLike) -> Mean:
        if self.draws is None:
            return error_bar(series, self.runs)
        return independent_error_bar(series, self.runs.shares, self.draws)

    @cached_property
    def means(self) -> Mean:
        return self.mean(self.values)

    @cached_property
    def laws(self) -> list[Steps]:
        return [Steps(row, self.runs.shares) for row in self.values]

    def cuts(self) -> Iterator[tuple[slice, NDArray[np.bool_]]]:
        """A few edges at a time: whether each is cut in each plan."""
        by_node, ends = np.ascontiguousarray(self.plans.T), self.problem.edge_array
        for edges in batches(len(ends), len(self.plans)):
            yield edges, by_node[ends[edges, 0]] != by_node[ends[edges, 1]]

    @cached_property
    def cut_rates(self) -> Floats:
        return np.hstack([[], *(cut @ self.runs.shares for _, cut in self.cuts())]).clip(0, 1)

    def among(self, chosen: NDArray[np.bool_]) -> Side:
        picked = self.plans[chosen], self.values[:, chosen], self.runs.among(chosen)
        draws = math.inf if self.draws == math.inf else self.draws and int(chosen.sum())
        return Side(self.problem, *picked, draws)

    @cached_property
    def halves(self) -> tuple[Side, Side]:
        """Independent of each other: alternate runs, or the two ends of one long run."""
        if self.draws == math.inf:
            return self, self
        first = self.runs.run % 2 == 0
        if not 1 / 4 < self.runs.shares @ first < 3 / 4 and not self.runs.particles:
            first = np.arange(len(first)) < len(first) / 2
        return self.among(first), self.among(~first)
