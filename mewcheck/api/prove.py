"""Is the sampler right for every target at once?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mewcheck.adapters.in_process import Rng
from mewcheck.api import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.suite import shapes
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.clock import time_limit
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.kinds import On
from mewcheck.verdict.proving import prove_all


@takes_numpy
def prove(
    sampler: Any,
    problem: Problem | None = None,
    *,
    on: On | None = None,
    rng: Rng | None = None,
    allow_reducible: bool = False,
    seconds: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Prove detailed balance on the whole state space for all positive plan weights.

    The problem's own target plays no part. A `Proposal` has its claimed ratios proved instead,
    which implies the same, and may be built from `mewcheck.symbol`s. `on`, `rng`,
    `allow_reducible` and `seconds` are as for `check`.

    >>> prove("reference", Problem("grid:2x3", 2, bounds=(2, 4))).verdict
    'pass'
    """
    with time_limit(seconds):
        adapter = resolve.resolve(sampler, on=on, rng=rng)
        problem = resolve.problem_for(adapter, problem)
        workers = Workers(jobs, scheduler)
        problems = [problem] if problem else shapes(on_plans=adapter.on_plans)
        first = Case(adapter, problems[0], workers, allow_reducible=allow_reducible)
        cases = [replace(first, problem=each, brief=k > 0) for k, each in enumerate(problems)]
        found = prove_all(cases)
    settings = {"on": on, "rng": rng, "allow_reducible": allow_reducible or None}
    return resolve.report("prove", adapter, problem, found, **settings, seconds=seconds)
