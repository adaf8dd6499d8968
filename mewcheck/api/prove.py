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
from mewcheck.verdict.proving import Prover, prove_all
from mewcheck.verdict.proving_draws import DrawProver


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
    """Prove detailed balance for every target at once, on a small graph.

    The sampler is run with a symbol for each plan's weight, so the problem's own target plays no
    part. A `Proposal` has its claimed ratios proved instead, which implies the same. With
    ``on="draws"``, the proof is that each plan gets its share of the weighted draws.

    Parameters
    ----------
    sampler : callable, str or Proposal
        As for `check`. It must compute with ``problem.weight``, integers and fractions.
    problem : Problem, optional
        Without it, small problems of several shapes.
    on, rng, allow_reducible, seconds, jobs, scheduler
        As for `check`.

    Returns
    -------
    Report
        Inconclusive if the code cannot carry symbols; it then gives the line.

    Raises
    ------
    InputError
        If an argument cannot be used, or the sampler cannot be run on this problem.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.prove("reference", mewcheck.Problem("grid:2x2", 2)).verdict
    'pass'
    """
    with time_limit(seconds):
        adapter = resolve.resolve(sampler, on=on, rng=rng)
        problem = resolve.problem_for(adapter, problem)
        workers = Workers(jobs, scheduler)
        problems = [problem] if problem else shapes(on_plans=adapter.on_plans)
        first = Case(adapter, problems[0], workers, allow_reducible=allow_reducible)
        cases = [replace(first, problem=each, brief=k > 0) for k, each in enumerate(problems)]
        found = prove_all(cases, Prover if adapter.is_chain else DrawProver)
    settings = {"on": on, "rng": rng, "allow_reducible": allow_reducible or None}
    return resolve.report("prove", adapter, problem, found, **settings, seconds=seconds)
