"""Name the known faults whose law a failing sampler that is no chain has."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from mewcheck.adapters.draws import DrawSampler
from mewcheck.adapters.sampler import Sampler
from mewcheck.checks.case import Case
from mewcheck.checks.draws.law import outcomes_of, trial
from mewcheck.checks.draws.ruling import errors_by_group
from mewcheck.checks.exact.examination import HARMLESS_BIAS
from mewcheck.errors import MewcheckError
from mewcheck.model.plans import assignment_of
from mewcheck.model.problem import Problem
from mewcheck.model.targets import normalised
from mewcheck.model.totals import Floats
from mewcheck.replay.script import NotReplayable
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.catalogue import LOOKALIKES
from mewcheck.samplers.drawing import call_cost, draw_plans
from mewcheck.spaces.draws import DRAWS
from mewcheck.stats.bounds import GROUPS, total_variation
from mewcheck.truth.identities.pool import pooled
from mewcheck.truth.law import plan_law

# A diagnosis changes no verdict, so these hold it to a few seconds.
_MOST_PLANS, _MOST_REPLAYS, _PLANS_DRAWN, _SECONDS_TO_DRAW = 300, 5000, 20_000, 3
_SURPRISING = 4  # standard errors

Test = Callable[[Floats], bool]
"""Whether the suspect may have this law."""


def fitting_faults(cases: Sequence[Case]) -> list[list[str]]:
    """The lists of faults that explain it. Among them is the empty one, if sound code does."""
    fitting, tested = LOOKALIKES[DRAWS], set()
    for case in cases:
        if test := _test_of(case.sampler, case.problem):
            laws = {draw: _exact_law(DrawSampler(draw), case.problem) for _, draw in fitting}
            tested |= {draw for draw, law in laws.items() if law is not None}
            fitting = [pair for pair in fitting if (law := laws[pair[1]]) is None or test(law)]
    return [faults for faults, draw in fitting if draw in tested]


def _test_of(sampler: Sampler, problem: Problem) -> Test | None:
    try:
        seen, errors = SERIAL.alone(partial(_seen, sampler, problem))
    except MewcheckError:
        return None
    if errors is None:
        return lambda law: bool(np.abs(law - seen).sum() < HARMLESS_BIAS)
    weights = errors.sum(axis=1, keepdims=True)
    return lambda law: total_variation(errors - weights * law, law).surprise < _SURPRISING


def _seen(sampler: Sampler, problem: Problem) -> tuple[Any, Any]:
    """Its exact law; or else, for each group of its calls, the mass of each plan."""
    DRAWS.space(problem, _MOST_PLANS)
    if (exact := _exact_law(sampler, problem)) is not None:
        return exact, None
    size = draw_plans(sampler, problem, 1, 0).size
    calls = min(_PLANS_DRAWN / size, _SECONDS_TO_DRAW / call_cost(sampler, problem).likely)
    drawn, law = draw_plans(sampler, problem, max(GROUPS, int(calls)), 0), plan_law(problem)
    if len(np.unique(drawn.call)) < GROUPS:
        raise MewcheckError("too few of its calls gave a plan")
    shares = pooled(*drawn.runs()).runs.shares
    return None, errors_by_group(law, drawn, shares, np.zeros(len(law.plans)))


def _exact_law(sampler: Sampler, problem: Problem) -> Floats | None:
    """In the order of `plan_law`."""
    with suppress(MewcheckError, NotReplayable):
        space = DRAWS.space(problem)
        logs = outcomes_of(trial(sampler, problem), sampler, _MOST_REPLAYS).log_masses(space)
        if np.isfinite(logs).any():
            places = plan_law(problem).index(np.array(list(map(assignment_of, space.plans))))
            return normalised(logs)[np.argsort(places)]
    return None
