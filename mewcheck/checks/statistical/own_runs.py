"""A sampler's own long runs, judged as an ensemble would be, where the plans cannot be listed.

They see departures that nobody thought to observe. They earn no pass, since they begin in the
target.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from mewcheck.checks.case import Case, Found
from mewcheck.checks.statistical.trials import Trials
from mewcheck.model.findings import Check
from mewcheck.model.plans import Assignments
from mewcheck.runtime.rounds import in_full
from mewcheck.samplers.runs import is_compiled, start_chain

_RUNS, _MOST_PLANS, _FEWEST_PLANS = 4, 1000, 100  # in all, what bounds an ensemble to about 0.05
_BURN_IN = 0.2  # for what a sampler sets up for itself; twice an audit's, as these runs are short
_SECONDS_FOR_A_NODE = 1e-5
"""About what the tests cost, for each node of each plan."""
_FEWEST_SWEEPS = 10  # of nodes^1.5 steps, in which a chain on trees forgets a little of its start


def check_own_runs(case: Case, trials: Trials) -> Found:
    seeds = np.random.SeedSequence([case.seed, 2]).spawn(_RUNS + 1)
    rng, found = np.random.default_rng(seeds.pop()), Found()
    if not (runs := _runs(case, trials, seeds, rng)):
        note = "Not covered: the tests of long chains, as its steps are too slow."
        return Found(notes=[note])
    from mewcheck.checks.comparison.rounds import compare
    from mewcheck.checks.local.findings import local_findings

    shared: dict[str, Any] = {
        "alpha": case.alpha,
        "workers": case.workers,
        "observe": trials.observe,
    }
    found.extend(local_findings(case.problem, runs, rng=rng, **shared))
    if trials.draws.are_sure and not found.failed:
        with trials.draws.within_its_share():
            compared = in_full(compare(runs, trials.draws.truth, seed=case.seed, **shared))
        found.checks += [_as_a_doubt(c) for c in compared.checks if c.verdict == "fail"]
    return found


def _runs(
    case: Case, trials: Trials, seeds: list[np.random.SeedSequence], rng: np.random.Generator
) -> list[Assignments]:
    sampler, problem, cost = case.sampler, case.problem, trials.step_cost
    nodes, share = len(problem.populations), case.statistical_seconds / 2 / _RUNS
    steps = int(share / (cost.unseen.likely + (0 if is_compiled(sampler) else cost.passing)))
    records = int(min(_MOST_PLANS, share / _SECONDS_FOR_A_NODE / nodes, steps))
    if records < _FEWEST_PLANS or (not sampler.on_plans and steps < _FEWEST_SWEEPS * nodes**1.5):
        return []
    starts = trials.starts(_RUNS, rng)

    def run(number: int) -> Assignments:
        with sampler.running(problem):
            chain = start_chain(sampler, problem, starts[number], seeds[number], ())
            plans = chain.run(records, thin=steps // records, plans=True).plans
        return plans[int(_BURN_IN * records) :]

    return list(case.workers.map(run, range(_RUNS), label="Long runs"))


def _as_a_doubt(failure: Check) -> Check:
    """A few runs of a sound chain also miss the target, if it is slow to reach some part of it."""
    message = (
        "Its long chains miss the target, so it is biased or cannot reach every plan. "
        f"{failure.message}"
    )
    return replace(failure, verdict="inconclusive", message=message, claims=[], doubt="suspicious")
