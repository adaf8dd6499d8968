"""Is the sampler right? Exactly where that is possible, statistically otherwise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

from mewcheck.adapters.in_process import Rng
from mewcheck.api import resolve
from mewcheck.checks.case import TOLERANCE, Case, Method
from mewcheck.checks.constrained_suite import with_constrained
from mewcheck.checks.suite import as_a_member, default_suite, suite_cases
from mewcheck.errors import InputError, require_choice, require_count, require_share
from mewcheck.model.findings import ALPHA
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.runtime.rounds import counting_rounds
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.kinds import On
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.verdict.judge import judge

_PATIENCE_SECONDS = 600
"""For a step that is far slower than its lines of Python suggest. Planned work takes a third."""


@takes_numpy
def check(
    sampler: Any,
    problem: Problem | None = None,
    *,
    on: On | None = None,
    rng: Rng | None = None,
    method: Method = "auto",
    expect: Literal["paper"] | None = None,
    alpha: float = ALPHA,
    tolerance: float = TOLERANCE,
    detect: float | None = None,
    walks: int | None = None,
    observe: Sequence[Any] = (),
    allow_reducible: bool = False,
    seconds: float | None = None,
    rounds: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Say whether a sampler draws from the problem's target.

    Parameters
    ----------
    sampler : callable, str, MarkovChain or adapter
        A function ``step(problem, state, rng)``, a name from ``mewcheck list``, or
        ``"file.py:function"``. A GerryChain `MarkovChain` brings its own problem.
    problem : Problem, optional
        Without it, the problems of `default_suite`.
    on : str, optional
        What a function takes as its state, as for ``--on``; ``"marked-trees"`` by default.
        With ``"draws"`` it is no chain but ``draw(problem, rng)``, and returns a plan,
        ``(plan, log_weight)``, or a population as ``(plans, log_weights)``.
    rng : {"random", "numpy"}, optional
        The generator that a function was written for; guessed by default.
    method : {"auto", "exact", "statistical"}
        ``"auto"`` is exact wherever it can be.
    expect : {"paper"}, optional
        Fail on any difference from the paper's Marked Edge Walk.
    alpha : float
        The most chance that the statistical tests of the whole run fail a sound sampler.
    tolerance : float
        The relative error that is allowed to code that computes in floats.
    detect : float, optional
        The long-run bias that the statistical tests must rule out, however long that takes.
    walks : int, optional
        How many short chains, or drawn plans, the statistical tests begin with.
    observe : sequence
        More observables to test on a large graph.
    allow_reducible : bool
        Only warn of a sampler that keeps the target but connects less than the reference.
    seconds : float, optional
        Stop after this long. What is left open is inconclusive.
    rounds : int, optional
        From a report's ``rerun``: stop where that run stopped, whatever the clock says.
    seed : int
        The seed of every random choice.
    jobs : int, optional
        The number of processes; one a core by default.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Report
        True only for a pass. Print it to see why.

    Raises
    ------
    InputError
        If an argument cannot be used, or the sampler cannot be run on this problem.

    Examples
    --------
    >>> import mewcheck
    >>> problem = mewcheck.Problem("grid:2x3", 2, bounds=(2, 4))
    >>> mewcheck.check("redraw-until-balanced", problem).verdict
    'fail'
    """
    require_choice("method", method, ("auto", "exact", "statistical"))
    require_choice("expect", expect, ("paper", None))
    if expect and method == "statistical":
        raise InputError("expect='paper' needs replay, so it cannot go with method='statistical'")
    require_share("alpha", alpha)
    require_share("tolerance", tolerance)
    require_share("detect", 0.01 if detect is None else detect)
    require_count("seed", seed, least=0)
    require_count("walks", 100 if walks is None else walks, least=100)
    # Whoever asks for a bound or a method gets it, however long that takes.
    patience = None if detect or method == "exact" else _PATIENCE_SECONDS
    with counting_rounds(patience if seconds is None else seconds, rounds) as counted:
        adapter = resolve.resolve(sampler, on=on, rng=rng)
        problem = resolve.problem_for(adapter, problem)
        if expect and adapter.kind is not MARKED_TREES and not adapter.lifts_plans:
            does = f"moves on {adapter.kind.name}" if adapter.is_chain else "is no chain"
            raise InputError(f"expect='paper' is for marked trees, and {adapter.name} {does}")
        resolve.forewarn(adapter)
        case = Case(
            adapter,
            problem or default_suite()[0],
            Workers(jobs, scheduler),
            method,
            bool(expect),
            alpha,
            tolerance,
            walks,
            detect,
            seed,
            resolve.observables(problem, observe),
            allow_reducible,
            brief=resolve.has_endured.get(),
        )
        found = judge(
            [as_a_member(case)] if problem else with_constrained(suite_cases(case)), counted
        )
    if any("false_alarm_bound" in each.figures for each in found.checks):
        found.notes.append(
            f"The statistical tests fail a sound sampler with probability at most {alpha:g} in all."
        )
    settings: dict[str, Any] = {
        "method": method,
        "expect": expect,
        "alpha": alpha,
        "tolerance": tolerance,
    }
    settings |= {"on": on, "rng": rng, "detect": detect, "walks": walks, "seconds": seconds}
    settings |= {"allow_reducible": allow_reducible or None, "rounds": counted.done}
    return resolve.report("check", adapter, problem, found, **settings, seed=seed)
