"""Go down the table with each case. Every check gets the sampler as it was loaded."""

from __future__ import annotations

from contextlib import closing, nullcontext
from dataclasses import replace

from mewcheck.adapters.channel import ProgramError
from mewcheck.adapters.program import Program
from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact.witness import invalid_step
from mewcheck.errors import StepTimedOut
from mewcheck.model.steps import Position, StepFailed
from mewcheck.runtime.clock import OutOfTime
from mewcheck.runtime.limits import current_limits, limits
from mewcheck.runtime.progress import announce
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.starts import some_start
from mewcheck.verdict.table import STATISTICS, TABLE, Row

_RESOLVED_IN_A_SUITE, _SECONDS_TO_SCREEN = 2, 2
_SECONDS_TO_DECLINE, _TRIES_TO_DECLINE = 5, 50


def examine(cases: list[Case]) -> list[Found]:
    """A failure ends the work, on this case and on the rest."""
    results = [Found() for _ in cases]
    for case, found in zip(cases, results, strict=True):
        if reason := case.sampler.unsupported(case.problem):
            found.absorb(_declined(case, reason))
    try:
        for row in TABLE:
            due = [
                (c, f)
                for c, f in zip(cases, results, strict=True)
                if "closed" not in f.facts and row.allowed(c, f)
            ]
            if not _run(row, _shared_out(due) if row is STATISTICS else due):
                break
    except OutOfTime:
        results[-1].facts.add("late")
    for case, found in zip(cases, results, strict=True):
        if any("late" in each.facts for each in results) and (
            len(cases) == 1 or not found.checks or "late" in found.facts
        ):
            found.checks.append(case.out_of_time())
        elif not found.checks and any(each.failed or "hung" in each.facts for each in results):
            message = "Not run: an earlier problem has settled it."
            found.checks.append(case.finding("suite", "skipped", "exact", message))
    return results


def _run(row: Row, due: list[tuple[Case, Found]]) -> bool:
    """Whether to go on."""
    if row.side_by_side and len(due) > 1:
        outcomes = due[0][0].workers.map(
            lambda pair: _apart(row, replace(pair[0], workers=SERIAL), pair[1]),
            due,
            label="Problems",
        )
    else:
        outcomes = (_apart(row, *pair) for pair in due)
    with closing(outcomes):
        for (case, found), outcome in zip(due, outcomes, strict=True):
            found.absorb(outcome)
            # On a window, connecting less counts only if it shows on most.
            decisive = any(
                c.verdict == "fail" and (case.role != "window" or c.name != "connectivity")
                for c in outcome.checks
            )
            if decisive or outcome.facts & {"hung", "late"}:
                return False
            if outcome.failed:
                found.facts.add("closed")
    return True


def _shared_out(due: list[tuple[Case, Found]]) -> list[tuple[Case, Found]]:
    """A suite's minute goes to resolving a few plain problems, after a quick look at the rest."""
    if len(due) < 2 or due[0][0].role != "suite":
        return due
    plain = sorted((pair for pair in due if not pair[0].may_decline), key=lambda pair: pair[0].rank)
    resolved = [case for case, _ in plain[:_RESOLVED_IN_A_SUITE]]
    screened = [
        (replace(case, screening=True, detect=None, statistical_seconds=_SECONDS_TO_SCREEN), found)
        for case, found in due
        if not any(case is each for each in resolved)
    ]
    return screened + [
        (replace(case, brief=rank > 0, statistical_seconds=case.statistical_seconds / 3), found)
        for rank, (case, found) in enumerate(plain[:_RESOLVED_IN_A_SUITE])
    ]


def _apart(row: Row, case: Case, so_far: Found) -> Found:
    announce(str(case.problem))
    seconds = current_limits().step_seconds
    try:
        with limits(
            step_seconds=min(seconds, _SECONDS_TO_DECLINE) if case.may_decline else seconds
        ):
            found = case.workers.alone(lambda: _guarded(row, case, so_far))
    except OutOfTime:
        return Found(facts={"late"})
    except (StepTimedOut, ProgramError) as error:
        if case.may_decline:
            return _declined(case, str(error).splitlines()[0])
        if isinstance(error, ProgramError):
            raise
        return Found(
            [case.finding("valid-states", "inconclusive", "exact", f"Stopped: {error}.")],
            facts={"hung"},
        )
    if case.may_decline and (reason := _declines(found)):
        return _declined(case, reason)
    return found


def _guarded(row: Row, case: Case, so_far: Found) -> Found:
    sampler = case.sampler
    try:
        # A program is slow to start, so one copy serves all that this process asks of it.
        with sampler.running(case.problem) if isinstance(sampler, Program) else nullcontext():
            found = row.run(case, so_far, examine)
    except StepFailed as failure:
        start = failure.start
        if start is None or sampler.kind.defect(case.problem, start):
            start = some_start(sampler, case.problem, 0)
        if _always_refuses(case, start):
            return _declined(case, str(failure))
        if case.role != "window" and not case.may_decline:
            sampler.require_fit(case.problem, start)
        found = Found([invalid_step(sampler, case.problem, failure)])
    if sampler.habits and sampler.habits.rng == "numpy":
        found.facts.add("numpy")
    return found


def _always_refuses(case: Case, start: Position) -> bool:
    """`NotImplementedError` declines a problem, unless it lies in wait on some branch."""

    def refuses(seed: int) -> bool:
        try:
            case.sampler.walks(case.problem, [start], records=1, thin=1, seed=seed)
        except StepFailed as failure:
            return isinstance(failure.__cause__, NotImplementedError)
        return False

    with case.sampler.running(case.problem):
        return all(map(refuses, range(_TRIES_TO_DECLINE)))


def _declines(found: Found) -> str | None:
    """A sampler may raise on a problem that it need not take, or stay where it is."""
    for check in found.checks:
        if check.verdict == "fail" and (
            "raised" in check.figures or "reported the error" in check.message
        ):
            return check.message.removeprefix("The step fails: ")
        if check.verdict == "fail" and check.figures.get("largest_class") == 1:
            return (
                None
                if sum(c.verdict == "fail" for c in found.checks) > 1
                else "it never moves here"
            )
    return None


def _declined(case: Case, reason: str) -> Found:
    return Found(
        [case.finding("supported", "skipped", "exact", f"Not run: {reason}.")], facts={"closed"}
    )
