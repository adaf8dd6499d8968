"""Go down a table with each case. Every check gets the sampler as it was loaded."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial

from mewcheck.adapters.channel import ProgramError
from mewcheck.adapters.program import Program
from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact.witness import invalid_step
from mewcheck.errors import StepTimedOut
from mewcheck.model.findings import out_of_time
from mewcheck.model.steps import Position, StepFailed
from mewcheck.runtime.clock import OutOfTime
from mewcheck.runtime.limits import current_limits, limits
from mewcheck.runtime.progress import announce
from mewcheck.runtime.rounds import InRounds, Reached, Rounds, in_rounds
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.starts import some_start
from mewcheck.verdict.rows import Row

Due = list[tuple[Case, Found]]

_SECONDS_TO_DECLINE = 5  # on six nodes, such a step is searching for what is not there
_TRIES_TO_DECLINE = 50  # a branch that is taken nine times in ten is told from "always"


@dataclass(frozen=True)
class SamplerRow(Row[Case, Found]):
    side_by_side: bool = False
    """Whether several cases take a core each, and not all the cores in turn."""
    arrange: Callable[[Due], Due] = list
    """Shares the work out among the cases."""


def examine(cases: list[Case], table: Sequence[SamplerRow], rounds: Rounds) -> list[Found]:
    """A failure ends the work on every case, unless it is only one of connecting."""
    results = [Found() for _ in cases]
    for case, found in zip(cases, results, strict=True):
        if reason := case.sampler.unsupported(case.problem):
            found.absorb(_declined(case, f"Not run: {reason}."))
    for row in table:
        pairs = zip(cases, results, strict=True)
        due = [pair for pair in pairs if "closed" not in pair[1].facts and row.allowed(*pair)]
        if not _run(row, row.arrange(due), rounds):
            break
    late = any(found.doubts("time") for found in results)
    for case, found in zip(cases, results, strict=True):
        if not found.checks and late:
            found.checks.append(out_of_time(str(case.problem)))
        elif not found.checks and any(each.failed or each.doubts("hung") for each in results):
            message = "Not run: an earlier problem has settled the verdict."
            found.checks.append(case.finding("suite", "skipped", "exact", message))
    return results


def _run(row: SamplerRow, due: Due, rounds: Rounds) -> bool:
    """Whether to go on."""
    if row.side_by_side and len(due) > 1:
        outcomes = due[0][0].workers.map(
            lambda pair: _apart(row, replace(pair[0], workers=SERIAL), pair[1], 1),
            due,
            label="Problems",
        )
    else:
        outcomes = (_apart(row, *pair, rounds.left) for pair in due)
    with closing(outcomes):
        for case, found in due:
            try:
                reached = next(outcomes) if rounds.left else Reached()
            except OutOfTime:
                reached = Reached()
            found.absorb(rounds.count(reached) or Found())
            if not reached.finished:
                found.checks.append(out_of_time(str(case.problem)))
            if not reached.finished or found.is_wrong or found.doubts("hung"):
                return False
            if found.failed:
                found.facts.add("closed")
    return True


def _apart(row: SamplerRow, case: Case, so_far: Found, most: float) -> Reached[Found]:
    announce(str(case.problem))
    seconds = current_limits().step_seconds
    try:
        with limits(
            step_seconds=min(seconds, _SECONDS_TO_DECLINE) if case.may_decline else seconds
        ):
            reached = in_rounds(partial(_guarded, row, case, so_far), most, case.workers)
    except (StepTimedOut, ProgramError) as error:
        if case.may_decline:
            found = _declined(case, f"Not run: {str(error).splitlines()[0]}.")
        elif isinstance(error, ProgramError):
            raise
        else:
            message = f"Stopped: {error}."
            found = Found(
                [case.finding("valid-states", "inconclusive", "exact", message, doubt="hung")]
            )
        return Reached(found, 1, finished=True)
    if case.may_decline and reached.result and (reason := _declines(reached.result)):
        return replace(reached, result=_declined(case, f"Not run. {reason}"))
    return reached


def _guarded(row: SamplerRow, case: Case, so_far: Found) -> InRounds[Found]:
    sampler = case.sampler
    try:
        # A program is slow to start, so one copy serves all that this process asks of it.
        with sampler.running(case.problem) if isinstance(sampler, Program) else nullcontext():
            found = yield from row.run(case, so_far)
    except StepFailed as failure:
        start = failure.start
        if start is None or sampler.kind.defect(case.problem, start):
            start = some_start(sampler, case.problem, 0)
        if _always_refuses(case, start):
            return _declined(case, f"Not run: {failure}.")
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
    if found.is_wrong:
        return next((check.message for check in found.failures if "raised" in check.figures), None)
    return "It never moves here." if found.failed and found.never_moves else None


def _declined(case: Case, message: str) -> Found:
    declined = case.finding("supported", "skipped", "exact", message, doubt="declined")
    return Found([declined], facts={"closed"})
