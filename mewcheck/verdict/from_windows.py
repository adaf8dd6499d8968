"""What exact checks on windows say of the large graph. They must not fail a sound sampler."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mewcheck.adapters.program import Program
from mewcheck.checks.case import Case, Found
from mewcheck.checks.diagnosis import diagnosis
from mewcheck.checks.statistical.harness import FINEST
from mewcheck.checks.windows import cut_windows, loosened, most_varied
from mewcheck.errors import MewcheckError
from mewcheck.model.findings import Check, Evidence
from mewcheck.model.problem import Problem

_FEWEST, _PROBES = 3, 30
_REPLAY_SECONDS, _STATISTICAL_SECONDS, _SECONDS_FOR_A_SUSPECT = 12, 6, 45


def check_windows(case: Case, examine: Callable[[list[Case]], list[Found]]) -> Found:
    windows = cut_windows(case.problem, case.sampler.kind, case.seed)
    cases = [
        replace(
            case,
            sampler=case.sampler.on_window(case.problem, window),
            problem=window,
            role="window",
            method="auto" if number < _FEWEST else "exact",
            alpha=case.alpha / 4 / (len(windows) + 1),
            walks=None,
            detect=None,
            brief=number > 0,
            screening=True,
            replay_seconds=_REPLAY_SECONDS,
            statistical_seconds=_STATISTICAL_SECONDS,
        )
        for number, window in enumerate(windows)
    ]
    try:
        results = list(zip(cases, examine(cases), strict=True))
        if _is_suspect([found for _, found in results]):
            closer = _closer_look(case, cases)
            results.append((closer, examine([closer])[0]))
    except MewcheckError as error:
        return _no_say(case, f"it cannot run on them: {str(error).splitlines()[0]}")
    found = _weigh(case, results)
    facts = {fact for _, result in results for fact in result.facts}
    if "irreversible" in facts or "reversible" in facts:
        found.facts.add("irreversible" if "irreversible" in facts else "reversible")
    return found


def _is_suspect(results: list[Found]) -> bool:
    """To remember a rejection is nearly always a fault, though its bias may be faint."""
    return any("stale" in found.facts for found in results) and not any(map(_failures, results))


def _closer_look(case: Case, cases: list[Case]) -> Case:
    window = most_varied([each.problem for each in cases])
    return replace(
        cases[0],
        sampler=case.sampler.on_window(case.problem, window),
        problem=window,
        detect=FINEST / 2,
        statistical_seconds=_SECONDS_FOR_A_SUSPECT,
    )


def _weigh(case: Case, results: list[tuple[Case, Found]]) -> Found:
    exact = [found for _, found in results if _keeps_exactly(found)]
    wrong = [(window, found) for window, found in results if _failures(found) - {"connectivity"}]
    apart = [(window, found) for window, found in results if "connectivity" in _failures(found)]
    if failing := wrong or (apart if 2 * len(apart) > len(results) else []):
        return _blame(case, *failing[0], [window for window, _ in results])
    if len(exact) < _FEWEST:
        reasons = [c.message for _, found in results for c in found.checks if c.verdict != "pass"]
        return _no_say(
            case, f"too few could be checked exactly. {next(iter(reasons), 'None was found.')}"[:-1]
        )
    kept = [c for found in exact for c in found.checks if c.name == "stationarity"]
    states = sum(check.figures["states"] for check in kept)
    message = (
        f"It keeps the target exactly on {len(exact)} small pieces of this graph, with {states:,} "
        f"states in all, and connects {len(exact) - len(apart)} of them."
    )
    evidence: Evidence = "float" if any(check.evidence == "float" for check in kept) else "exact"
    figures = {"exact_windows": len(exact), "windows": [check.problem for check in kept]}
    figures["assumes_uniform_trees"] = any(
        c.name == "tree-function" for f in exact for c in f.checks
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


def _failures(found: Found) -> set[str]:
    return {check.name for check in found.checks if check.verdict == "fail"}


def _blame(case: Case, window: Case, found: Found, windows: list[Case]) -> Found:
    """A known fault is one anywhere. Otherwise the code may only be tied to its own graph."""
    named: list[Check] = [check for check in found.checks if check.name == "diagnosis"]
    sampler = window.sampler
    if not named:
        named = diagnosis(
            [window, *(each for each in windows if each is not window)][:3],
            stale="stale" in found.facts,
        )
    if not named and "valid-states" in _failures(found):
        failure = next(check for check in found.checks if check.verdict == "fail")
        return _no_say(case, f"it cannot run on them. {failure.message}")
    if (not named or sampler is not case.sampler) and (
        reason := case.workers.alone(lambda: _tie(window))
    ):
        return _no_say(
            case, f"it is wrong on them, but {reason}, so it may be tied to its own graph"
        )
    message = f"It fails on {window.problem.name}, a small piece of this graph."
    blamed = Found(
        [case.finding("windows", "fail", "exact", message, claims=["keeps"])], charts=found.charts
    )
    blamed.checks += [check for check in found.checks if check.name != "diagnosis"] + named
    return blamed


def _tie(window: Case) -> str | None:
    sampler, problem = window.sampler, window.problem
    starts = sampler.kind.space(problem).spread(_PROBES)
    sampler.prepare(problem, starts[0])
    if not isinstance(sampler, Program):
        return sampler.tie(problem, starts[0])

    # What a program reads cannot be seen, but it shows in what the same seed gives.
    def walks(on: Problem) -> Any:
        with sampler.running(on):
            return sampler.walks(on, starts, records=1, thin=_PROBES, seed=0)

    ignored = [what for what, other in loosened(problem) if walks(other) == walks(problem)]
    return f"it does not heed the {ignored[0]} that it is sent" if ignored else None


def _no_say(case: Case, reason: str) -> Found:
    return Found([case.finding("windows", "skipped", "exact", f"They have no say, as {reason}.")])
