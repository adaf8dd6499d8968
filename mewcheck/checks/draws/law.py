"""The exact law of a sampler that is no chain, from the one row that replay gives it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.far_fractions import log_of
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.replay.explore import UNSTEADY, Explorer
from mewcheck.replay.recover import Replayer, require_affordable, without_rounding_branches
from mewcheck.replay.script import NotReplayable
from mewcheck.spaces.draws import Drawn
from mewcheck.spaces.space import Space

MOST_PLANS = 20_000
"""A sampler that can give more has too many ways to go for replay."""
_TRIAL_CALLS = 60  # enough to meet a loop that one call in twenty enters


class GivesPopulations(NotReplayable):
    """Its plans depend on each other, and follow the target only as their number grows."""

    def __str__(self) -> str:
        return "each call gives a whole population, which at any finite size is a little biased"


class Outcomes(NamedTuple):
    chances: dict[Drawn, Any]
    rounded: bool
    looped: bool
    gridded: bool

    @property
    def is_weighted(self) -> bool:
        return len({log for drawn in self.chances for log in drawn.log_weights}) > 1

    def log_masses(self, space: Space) -> Floats:
        """For each plan, ln of the sum of chance times importance weight, over its ways."""
        logs = np.full(len(space), -math.inf)
        for drawn, chance in self.chances.items():
            for plan, log in zip(drawn.plans, drawn.log_weights, strict=True):
                place = space.index(plan)
                logs[place] = np.logaddexp(logs[place], log_of(chance) + log)
        return logs


def trial(sampler: Sampler, problem: Problem) -> Replayer:
    """Raises `NotReplayable`, or `StepFailed`."""
    with sampler.running(problem):
        sampler.prepare(problem, None)
        if sampler.walks(problem, [None], records=1, thin=1, seed=0)[0][0].size > 1:
            raise GivesPopulations
    return Replayer.after_trial(sampler, problem, [None], _TRIAL_CALLS)


def outcomes_of(replayer: Replayer, sampler: Sampler, affordable: float = math.inf) -> Outcomes:
    """Raises `NotReplayable`, `StepFailed`, or `TooLargeError` past so many replays."""
    problem = replayer.problem

    def whole_row(make: Callable[..., Explorer]) -> Outcomes:
        require_affordable(replayer, 1, affordable)
        explorer = make()
        chances = without_rounding_branches(sampler, problem, None, explorer.row(None).chances)
        gridded = explorer.bisector.many_thresholds
        return Outcomes(chances, explorer.rounded, explorer.looped, gridded)

    with sampler.running(problem):
        found = replayer.explore(whole_row)
    if any(drawn.size > 1 for drawn in found.chances):
        raise GivesPopulations
    if any(run.result and run.result not in found.chances for _, run in replayer.steps):
        raise NotReplayable(UNSTEADY)
    return found
