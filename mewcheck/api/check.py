"""Is the sampler right? Exactly where that is possible, statistically otherwise."""

from __future__ import annotations

from typing import Any, Literal

from mewcheck.api import resolve
from mewcheck.api.session import Method, Session
from mewcheck.api.suite import default_suite
from mewcheck.checks.exact.balance import TOLERANCE
from mewcheck.errors import InputError, require_choice, require_count, require_share
from mewcheck.model.findings import ALPHA
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.limits import current_limits, limits
from mewcheck.runtime.workers import Workers

# A suite should not spend minutes on one problem, and still less once it has its verdict.
_SUITE_REPLAYS, _REPLAYS_AFTER_A_FAILURE = 1_500_000, 150_000


def check(
    sampler: Any,
    problem: Problem | None = None,
    *,
    method: Method = "auto",
    expect: Literal["paper"] | None = None,
    alpha: float = ALPHA,
    tolerance: float = TOLERANCE,
    walks: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Does `sampler` draw from the problem's target? Without a problem, use the default suite.

    `sampler` is a function `step(problem, state, rng)`, a name such as ``"reference"``, or an
    adapter. `alpha` bounds the chance that the statistical tests of the whole run fail a sound
    sampler, and `walks` sets their size. `tolerance` applies to code that computes in floats.
    With ``expect="paper"``, any difference from the paper's walk is a failure.

    >>> check("reference", Problem("grid:2x3", 2, bounds=(2, 4))).verdict
    'pass'
    """
    require_choice("method", method, ("auto", "exact", "statistical"))
    require_choice("expect", expect, ("paper", None))
    if expect and method == "statistical":
        raise InputError("expect='paper' needs replay, so it cannot go with method='statistical'")
    require_share("alpha", alpha)
    require_share("tolerance", tolerance)
    require_count("seed", seed, least=0)
    require_count("walks", 100 if walks is None else walks, least=100)
    if problem is not None:
        resolve.require_problem(problem)
    adapter = resolve.resolve(sampler)
    problems = default_suite() if problem is None else (problem,)
    session = Session(
        adapter,
        Workers(jobs, scheduler),
        method,
        bool(expect),
        alpha / len(problems),
        tolerance,
        walks,
        seed,
    )
    for each in problems:
        most = _REPLAYS_AFTER_A_FAILURE if session.failed else _SUITE_REPLAYS
        with limits(
            replays=min(most, current_limits().replays)
            if problem is None
            else current_limits().replays
        ):
            session.examine(each, optional=problem is None)
    session.diagnose(problem)
    if any(each.evidence == "statistical" for each in session.checks):
        session.notes.append(
            f"The statistical tests fail a sound sampler with probability at most {alpha:g} in all."
        )
    settings = {"method": method, "expect": expect, "alpha": alpha, "tolerance": tolerance}
    return Report(
        "check",
        adapter.name,
        session.checks,
        list(dict.fromkeys(resolve.graph_notes(problem) + session.notes)),
        charts=session.charts,
        rerun=resolve.rerun(problem, adapter.files, **settings, walks=walks, seed=seed),
    )
