"""The local identities, on a sampler's own long runs, where the plans cannot be listed."""

from __future__ import annotations

import time

import numpy as np

from mewcheck.checks.case import Case, Found
from mewcheck.model.plans import Assignments
from mewcheck.runtime.clock import seconds_left
from mewcheck.samplers.runs import start_chain
from mewcheck.samplers.starts import some_start

_RUNS, _MOST_PLANS = 4, 1000
_BURN_IN = 0.2
_SECONDS_TO_TIME = 0.3
_SECONDS_FOR_A_NODE = 1e-5
"""About what the local tests cost, for each node of each plan."""
_FEWEST_SWEEPS = 10


def check_own_runs(case: Case, *, decisive: bool) -> Found:
    """Unless they are `decisive`, the pass rests on other evidence and they only seek a fault."""
    sampler, problem = case.sampler, case.problem
    nodes, seconds = len(problem.populations), min(case.statistical_seconds, seconds_left() / 2)
    starts = [some_start(sampler, problem, case.seed + k) for k in range(_RUNS)]
    seeds = np.random.SeedSequence([case.seed, 2]).spawn(_RUNS + 1)
    share = seconds / 2 * min(1, case.workers.count / _RUNS)
    steps = int(share * _steps_a_second(case, starts[0]))
    records = int(min(_MOST_PLANS, share / _SECONDS_FOR_A_NODE / nodes, steps))
    # A chain on trees that has not had some steps for each node is still at its start.
    if records < 100 or (not sampler.on_plans and steps < _FEWEST_SWEEPS * nodes**1.5):
        return Found(
            notes=[
                "Not covered: the local tests, which need longer unbroken runs than there was "
                "time for."
            ]
        )
    from mewcheck.checks.local.findings import local_findings

    def run(number: int) -> Assignments:
        with sampler.running(problem):
            chain = start_chain(sampler, problem, starts[number], seeds[number], ())
            return chain.run(records, thin=steps // records, plans=True).plans[
                int(_BURN_IN * records) :
            ]

    runs = list(case.workers.map(run, range(_RUNS), label="Long runs"))
    rng, found = np.random.default_rng(seeds[-1]), Found()
    decisive &= not case.screening
    found.extend(
        local_findings(
            problem,
            runs,
            alpha=case.alpha,
            rng=rng,
            workers=case.workers,
            observe=case.observe,
            decisive=decisive,
        )
    )
    if decisive:
        message = f"All {sum(map(len, runs)):,} plans kept from {_RUNS} long runs are valid."
        found.checks.append(
            case.finding("valid-plans", "pass", "statistical", message, claims=["valid"])
        )
    return found


def _steps_a_second(case: Case, start: object) -> float:
    with case.sampler.running(case.problem):
        chain = start_chain(case.sampler, case.problem, start, np.random.SeedSequence(0), ())
        chain.run(1)
        steps, took = 2, 0.0
        while took < _SECONDS_TO_TIME:
            steps, began = steps * 4, time.monotonic()
            chain.run(1, thin=steps)
            took = time.monotonic() - began
    return steps / took
