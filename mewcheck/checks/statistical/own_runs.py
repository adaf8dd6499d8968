"""The local identities, on a sampler's own long runs, where the plans cannot be listed."""

from __future__ import annotations

import numpy as np

from mewcheck.checks.case import Case, Found
from mewcheck.model.plans import Assignments
from mewcheck.samplers.costs import walk_cost
from mewcheck.samplers.runs import is_compiled, start_chain
from mewcheck.samplers.starts import some_start

_RUNS, _MOST_PLANS = 4, 1000  # as an audit asks for
_BURN_IN = 0.2  # twice an audit's, for these runs are short
_SECONDS_FOR_A_NODE = 1e-5
"""About what the local tests cost, for each node of each plan."""
_FEWEST_SWEEPS = 10


def check_own_runs(case: Case, *, decisive: bool) -> Found:
    """Unless they are `decisive`, the pass rests on other evidence and they only seek a fault."""
    sampler, problem = case.sampler, case.problem
    nodes, share = len(problem.populations), case.statistical_seconds / 2 / _RUNS
    starts = [some_start(sampler, problem, case.seed + k) for k in range(_RUNS)]
    seeds = np.random.SeedSequence([case.seed, 2]).spawn(_RUNS + 1)
    sampler.prepare(problem, starts[0])
    cost = walk_cost(sampler, problem, starts[0])
    steps = int(share / (cost.unseen.likely + (0 if is_compiled(sampler) else cost.passing)))
    records = int(min(_MOST_PLANS, share / _SECONDS_FOR_A_NODE / nodes, steps))
    # A chain on trees that has not had some steps for each node is still at its start.
    if records < 100 or (not sampler.on_plans and steps < _FEWEST_SWEEPS * nodes**1.5):
        return Found(
            notes=[
                "Not covered: the local tests, which need longer unbroken runs than can be "
                "afforded."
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
        )
    )
    if decisive:
        message = f"All {sum(map(len, runs)):,} plans kept from {_RUNS} long runs are valid."
        found.checks.append(
            case.finding("valid-plans", "pass", "statistical", message, claims=["valid"])
        )
    return found
