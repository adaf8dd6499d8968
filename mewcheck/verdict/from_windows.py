"""What windows say of the large graph. They are a guess about the code, which never fails it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mewcheck.adapters.program import Program
from mewcheck.adapters.spying import held_of_its_own
from mewcheck.checks.case import Case, Found
from mewcheck.checks.diagnosis import diagnosis
from mewcheck.checks.full_size import is_balanced_at_full_size, is_stuck_at_full_size
from mewcheck.checks.statistical.harness import FINEST
from mewcheck.checks.window_constraints import with_constraints_met
from mewcheck.checks.windows import cut_windows, loosened, unbounded
from mewcheck.errors import MewcheckError
from mewcheck.model.findings import Check, Evidence
from mewcheck.model.problem import Problem
from mewcheck.verdict.rule import EVIDENCE

_FEWEST = 3  # half of them
_PROBES = 30  # starts, and steps from each: enough to meet a window's bounds and weights
_SHARE_TO_REPLAY, _SHARE_TO_SCREEN = 1 / 10, 1 / 8
"""Of the work for one problem, so that all the windows take about as much as one."""

Results = list[tuple[Case, Found]]
Examine = Callable[[list[Case]], list[Found]]


def check_windows(case: Case, examine: Examine) -> Found:
    """What replay cannot follow is tested on the first window as on any small problem, and is
    screened on two more."""
    if not (problem := with_constraints_met(case)):
        return _no_say(
            case,
            "the sampler never calls the energy, so it may have been written for its own "
            "graph alone.",
        )
    windows = cut_windows(problem, case.sampler.kind, case.seed)
    cases = [
        replace(
            _on(case, window),
            method="auto" if number < _FEWEST else "exact",
            alpha=case.alpha / 4 / len(windows),
            walks=None,
            detect=None if number else FINEST,
            brief=number > 0,
            screening=True,
            replay_seconds=case.replay_seconds * _SHARE_TO_REPLAY,
            statistical_seconds=case.statistical_seconds * (_SHARE_TO_SCREEN if number else 1),
        )
        for number, window in enumerate(windows)
    ]
    try:
        results = list(zip(cases, examine(cases), strict=True))
    except MewcheckError as error:
        return _no_say(case, f"the sampler cannot run on them: {str(error).splitlines()[0]}.")
    found = _weigh(case, results, examine)
    # A chain that hardly moves is reversible for want of moves.
    moving = [result.reversible for _, result in results if not _is_apart(result)]
    if False in moving or True in moving:
        found.facts.add("irreversible" if False in moving else "reversible")
    return found


def _on(case: Case, window: Problem) -> Case:
    sampler = case.sampler.on_window(case.problem, window)
    return replace(case, sampler=sampler, problem=window, role="window", allow_reducible=False)


def _is_apart(found: Found) -> bool:
    return any(check.claims == ["reaches"] for check in found.failures)


def _weigh(case: Case, results: Results, examine: Examine) -> Found:
    exact = [found for _, found in results if _keeps_exactly(found)]
    apart = [(window, found) for window, found in results if _is_apart(found)]
    if wrong := [(window, found) for window, found in results if found.is_wrong]:
        return _blame(case, *wrong[0], results, examine)
    if 2 * len(apart) > len(results):
        if not case.allow_reducible and is_stuck_at_full_size(case):
            return _blame(case, *apart[0], results, examine)
        return _no_say(case, "the sampler connects few of them, and yet is not stuck at full size.")
    if len(exact) < _FEWEST:
        reasons = [c.message for _, found in results for c in found.checks if c.verdict != "pass"]
        return _no_say(
            case, f"too few could be checked exactly. {[*reasons, 'None was found.'][0]}"
        )
    kept = [check for found in exact for check in found.checks if check.name == "stationarity"]
    states = sum(check.figures["states"] for check in kept)
    message = (
        f"It keeps the target exactly on {len(exact)} windows (small pieces of this graph), with "
        f"{states:,} states in all, and connects {len(exact) - len(apart)} of them."
    )
    evidence: Evidence = "float" if any(check.evidence == "float" for check in kept) else "exact"
    figures = {"exact_windows": len(exact), "windows": [check.problem for check in kept]}
    figures["assumes_uniform_trees"] = any(
        check.name == "tree-function" for found in exact for check in found.checks
    )
    passed = case.finding(
        "windows", "pass", evidence, message, figures, claims=["keeps", "reaches"]
    )
    return Found([passed], notes=[note for _, found in results for note in found.notes])


def _keeps_exactly(found: Found) -> bool:
    outcomes = {check.name: check.verdict for check in found.checks}
    return (
        outcomes.get("stationarity") in ("pass", "warn") and "inconclusive" not in outcomes.values()
    )


def _blame(case: Case, window: Case, found: Found, results: Results, examine: Examine) -> Found:
    """A known fault is one anywhere. Any other may only show that the code suits its own graph."""
    # Without bounds, a limit of the code's own cannot pass for a misreading of the window's.
    others = [each for each, _ in results if each is not window][:2]
    tried = [window, *others, _on(case, unbounded(window.problem))]
    named: list[Check] = [check for check in found.checks if check.name == "diagnosis"]
    matched = not named and "stale" not in found.facts and window.sampler is case.sampler
    named = named or diagnosis(tried, stale="stale" in found.facts)
    # Code that holds the large problem's constraints itself looks faulty under a window's.
    matched &= not window.problem.target.is_limited
    if not (named and matched):
        if invalid := [check for check in found.failures if check.claims == ["valid"]]:
            return _no_say(case, f"the sampler cannot run on them. {invalid[0].message}")
        tie = "it never visits some plans" if "bars" in found.facts else None
        if tie := tie or case.workers.alone(lambda: _tie(case, window)):
            return _no_say(
                case,
                f"the sampler misses the target on them, but {tie}, so it may have been "
                "written for its own graph alone.",
            )
        if found.is_wrong and _is_belied_at_full_size(case, window, examine):
            message = (
                f"It misses the target on {window.problem.name}, a small piece of this graph, yet "
                "its sampled steps at full size are right. It is written for this graph alone, or "
                "has a fault that is rare here. Check it on a small graph that it is meant for."
            )
            return Found(
                [case.finding("windows", "inconclusive", "exact", message, doubt="suspicious")]
            )
    evidence = min((check.evidence for check in found.failures), key=EVIDENCE.index)
    claims = list(dict.fromkeys(claim for check in found.failures for claim in check.claims))
    message = f"It fails on {window.problem.name}, a small piece of this graph."
    blamed = case.finding("windows", "fail", evidence, message, claims=claims)
    checks = [check for check in found.checks if check.name != "diagnosis"]
    return Found([blamed, *checks, *named], charts=found.charts)


def _is_belied_at_full_size(case: Case, window: Case, examine: Examine) -> bool:
    """No search of the code finds every tie, such as a trust that each node has four neighbours.

    Sampled moves seldom meet a bound or a constraint, so they speak only to a fault without those.
    """
    if not (case.sampler.is_chain and is_balanced_at_full_size(case)):
        return False
    target = replace(window.problem.target, require=(), counties=None)
    free = _on(window, unbounded(window.problem).with_target(target))
    try:
        (found,) = examine([replace(free, method="exact", brief=True)])
    except MewcheckError:
        return False
    return any(check.claims == ["keeps"] for check in found.failures)


def _tie(case: Case, window: Case) -> str | None:
    sampler, problem = window.sampler, window.problem
    starts = sampler.kind.space(problem).spread(_PROBES)
    sampler.prepare(problem, starts[0])

    def walks(on: Problem) -> Any:
        with sampler.running(on):
            return sampler.walks(on, starts, records=1, thin=_PROBES, seed=0)

    if not isinstance(sampler, Program):
        tie = sampler.tie(problem, starts[0])
        return tie or held_of_its_own(lambda: walks(problem), case.problem, problem)
    # What a program reads cannot be seen, but it shows in what the same seed gives.
    ignored = [what for what, other in loosened(problem) if walks(other) == walks(problem)]
    return f"it ignores the {ignored[0]} that it is sent" if ignored else None


def _no_say(case: Case, reason: str) -> Found:
    message = f"Small pieces of the graph were tried, but do not count toward the verdict: {reason}"
    return Found([case.finding("windows", "skipped", "exact", message, doubt="not-replayed")])
