"""Plans from a sampler that is no chain, with their importance weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from random import Random

import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.plans import Assignments, assignment_of, label_type
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.effort import nominal_seconds
from mewcheck.samplers.costs import Seconds, unseen_seconds
from mewcheck.spaces.draws import DRAWS, Drawn
from mewcheck.spaces.space import require_valid

_PLANS_AT_ONCE = 200  # as sets they take fifty times the room of rows
_SECONDS_OF_CALLS = 0.02  # nominal; so many include the costly branches


@dataclass(frozen=True)
class DrawnPlans:
    plans: Assignments
    """Valid ones, without the failed attempts."""
    log_weights: Floats
    """All 0 where the sampler gives none."""
    call: NDArray[np.intp]
    """The call that gave each plan, from 0."""
    size: int
    """The most attempts in one call. Above 1, each call gave a population of related plans, whose
    weights may have a scale of their own."""
    calls: int

    @classmethod
    def joined(cls, parts: Sequence[DrawnPlans]) -> DrawnPlans:
        firsts = np.cumsum([0, *(part.calls for part in parts)]).tolist()
        return cls(
            np.concatenate([part.plans for part in parts]),
            np.concatenate([part.log_weights for part in parts]),
            np.concatenate([part.call + first for part, first in zip(parts, firsts, strict=False)]),
            max(part.size for part in parts),
            firsts[-1],
        )

    @property
    def is_weighted(self) -> bool:
        return len(np.unique(self.log_weights)) > 1

    def runs(self) -> tuple[list[Assignments], list[Floats]]:
        """Each population, or else all the draws as one run; and their weights, the largest 1."""
        if not len(self.plans):
            return [], []
        ends = np.flatnonzero(np.diff(self.call) * (self.size > 1)) + 1
        weights = [np.exp(logs - logs.max()) for logs in np.split(self.log_weights, ends)]
        return np.split(self.plans, ends), weights


def draw_plans(sampler: Sampler, problem: Problem, calls: int, seed: int) -> DrawnPlans:
    """Call a sampler that is no chain so many times. Raises `StepFailed`."""
    counts: list[int] = []
    rows, logs, size = [], [], 0
    seeds, kind = Random(seed), label_type(problem.districts)
    with sampler.running(problem):
        sampler.prepare(problem, None)
        while left := calls - len(counts):
            records = min(left, max(1, _PLANS_AT_ONCE // size) if size else 1)
            (batch,) = sampler.walks(
                problem, [None], records=records, thin=1, seed=seeds.getrandbits(31)
            )
            plans = tuple(plan for drawn in batch for plan in drawn.plans)
            require_valid(DRAWS, problem, Drawn(plans, (), len(plans)), None)
            labels = {plan: assignment_of(plan) for plan in set(plans)}
            rows.append(np.array([labels[plan] for plan in plans], kind).ravel())
            logs += [log for drawn in batch for log in drawn.log_weights]
            counts += [len(drawn.plans) for drawn in batch]
            size = max(1, size, *(drawn.size for drawn in batch))
    table = np.concatenate([np.zeros(0, kind), *rows]).reshape(-1, len(problem.populations))
    return DrawnPlans(table, np.array(logs), np.repeat(np.arange(calls), counts), size, calls)


def call_cost(sampler: Sampler, problem: Problem) -> Seconds:
    """Nominal, once its caches are warm. Raises `StepFailed`."""

    def call(times: int) -> list[Drawn]:
        return sampler.walks(problem, [None], records=times, thin=1, seed=times)[0]

    with sampler.running(problem):
        size = max(1, call(1)[0].size)
        times, seconds = 1, 0.0
        while seconds < _SECONDS_OF_CALLS and (times := 2 * times) <= _PLANS_AT_ONCE:
            seconds = nominal_seconds(partial(call, times), len(problem.populations))
            each = seconds / times
    splits = size * problem.districts
    return Seconds(*(each + splits * unseen for unseen in unseen_seconds(sampler, problem)))
