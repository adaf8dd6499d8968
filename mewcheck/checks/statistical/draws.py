"""Plans from the target, to start from and to compare with: exact, or dealt from a baseline."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from mewcheck.checks.audit.observed import observed
from mewcheck.checks.case import Case
from mewcheck.model.plans import Assignments, assignment_of, label_type
from mewcheck.runtime.limits import Limits, current_limits, limits
from mewcheck.samplers.starts import some_start
from mewcheck.truth.best import best_truth
from mewcheck.truth.draws import ExactTruth
from mewcheck.truth.protocol import TargetSample, finished

_FIRST_WORTH = 1000  # about what a baseline has by the time that its chains agree
_SPARE = 2  # times the draws that a test uses, so that it allows half as much again for noise
_SECONDS_FOR_A_STEP = 1e-7  # as `baseline_steps` counts them; from its benchmark
_LEAST_SECONDS, _SECONDS_FOR_A_NODE = 20, 0.06
"""For a baseline where the pass rests on windows, unless the user sets its limit: about what the
other checks take, and enough to certify one for a state's precincts under the forest target."""
_KOLMOGOROV_99 = 1.63
_SPARE_STARTS = 4  # each may take seconds, where not even a baseline can begin


class Draws:
    def __init__(self, case: Case) -> None:
        self.case, self.problem = case, case.problem
        self.truth = best_truth(case.problem, _FIRST_WORTH)
        self.observe = observed(case.problem, case.observe).fitted if case.has_windows else ()
        self.baseline: TargetSample | None = None
        self._can_grow = True

    def prepare(self) -> Iterator[None]:
        """Yields after each round of a baseline."""
        if not isinstance(self.truth, ExactTruth):
            for so_far in self._sample(_FIRST_WORTH):
                self.baseline = so_far
                yield None
        if self.baseline and not len(self.baseline.plans):
            self.baseline = replace(self.baseline, plans=self._some_plans(), chains=1)

    def _some_plans(self) -> Assignments:
        """From no particular distribution: they serve only to see what the sampler can move."""
        sampler, problem = self.case.sampler, self.problem
        starts = (some_start(sampler, problem, self.case.seed + k) for k in range(_SPARE_STARTS))
        plans = [assignment_of(sampler.kind.plan_of(problem, start)) for start in starts]
        return np.array(plans, label_type(problem.districts))

    def _sample(self, worth: int) -> Iterator[TargetSample]:
        with self.within_its_share():
            yield from self.truth.sample(worth, workers=self.case.workers, observe=self.observe)

    def within_its_share(self) -> AbstractContextManager[None]:
        most = current_limits().baseline_steps
        if self.case.screening and most == Limits().baseline_steps:
            seconds = max(_LEAST_SECONDS, _SECONDS_FOR_A_NODE * len(self.problem.populations))
            most = min(most, int(seconds / _SECONDS_FOR_A_STEP))
        return limits(baseline_steps=most)

    @property
    def are_sure(self) -> bool:
        return self.baseline is None or self.baseline.certified

    def plans(self, count: int, rng: np.random.Generator) -> Assignments:
        """Independent draws from the target, or from the baseline's plans."""
        if isinstance(self.truth, ExactTruth):
            return self.truth.draw_plans(count, rng)
        assert self.baseline
        plans, weights = self.baseline.plans, self.baseline.weights
        chances = None if weights is None else weights / weights.sum()
        return plans[rng.choice(len(plans), count, p=chances)]

    @property
    def worth(self) -> float:
        return self.baseline.worth if self.baseline else math.inf

    @property
    def seconds(self) -> float:
        """Nominal, for the baseline behind one draw."""
        steps = self.baseline.steps if self.baseline else 0
        return _SPARE * _SECONDS_FOR_A_STEP * steps / self.worth

    @property
    def error(self) -> float:
        """The most that they stray from the target, in KS distance, with 99% confidence."""
        return _KOLMOGOROV_99 / math.sqrt(self.worth)

    def inflation(self, used: float) -> float:
        """The variance of a mean of so many draws, over that of exact ones."""
        return 1 + used / self.worth

    def provide(self, used: float) -> bool:
        """Lengthen the baseline for a test of so many draws. False if it stays worth fewer: a
        bet could then learn the baseline's own noise."""
        if self._can_grow and self.worth < _SPARE * used:
            longer = finished(self._sample(math.ceil(_SPARE * used)))
            self._can_grow = longer.certified and longer.worth >= _SPARE * used
            self.baseline = longer if longer.certified else self.baseline
        return used <= self.worth
