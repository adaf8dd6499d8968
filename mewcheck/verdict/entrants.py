"""One sampler's turn in a benchmark: checked as well as measured, so that speed hides no bias."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from mewcheck.adapters.watchdog import WrongGenerator
from mewcheck.benchmark import trial
from mewcheck.benchmark.exact import matrix_of
from mewcheck.benchmark.exhibits import Entry
from mewcheck.benchmark.rows import empty_row, figures_of, written
from mewcheck.checks.case import Case
from mewcheck.checks.exact.limit import spectral_gap
from mewcheck.checks.exact.witness import invalid_step
from mewcheck.errors import StepTimedOut
from mewcheck.model.findings import Check
from mewcheck.model.steps import StepFailed
from mewcheck.runtime.clock import time_limit
from mewcheck.verdict.judge import judge
from mewcheck.verdict.rule import decide

_CHECK_SECONDS = 60  # as `bench` promises


def enter(
    name: str, turn: trial.Trial, case: Case, *, check: bool, optional: bool
) -> tuple[Entry, Check | None]:
    """On an `optional` problem, a sampler need not know of counties."""
    sampler, problem, workers = case.sampler, case.problem, case.workers
    row, result, finding = empty_row(name, problem), None, None
    reason = sampler.unsupported(problem)
    try:
        if not reason:
            sampler.warm_up(problem)
            reason = workers.alone(partial(trial.declines, sampler, problem, turn.seed))
        if not reason:
            replayed, gap = case.method == "auto", None
            if check:
                finding, replayed, gap = _judge(case, turn.seconds)
                turn = replace(turn, failed=finding.verdict == "fail")
            if replayed:
                turn = replace(
                    turn, matrix=workers.alone(partial(matrix_of, sampler, problem, workers))
                )
            if turn.matrix and not check:
                gap = spectral_gap(turn.matrix[1].moves)
            result = workers.alone(partial(trial.run, turn))
            row |= figures_of(result, turn.yardstick, turn.observe)
            row["relaxation_time"] = 1 / gap if gap else None
    except WrongGenerator:
        if not (other := sampler.declaring("numpy")):
            raise
        again = replace(turn, sampler=other), replace(case, sampler=other)
        return enter(name, *again, check=check, optional=optional)
    except StepTimedOut as error:
        message = f"Stopped: {error}."
        finding = case.finding("valid-states", "inconclusive", "exact", message, doubt="hung")
    except StepFailed as failure:
        finding = invalid_step(sampler, problem, failure)
        if optional and problem.target.is_limited and not failure.raised:
            reason = f"it does not keep to counties, as {failure}"
    if reason:
        finding = case.finding("supported", "skipped", "exact", f"Not run: {reason}.")
    return Entry(problem, row, result), finding


def with_any_floor(finding: Check | None, entry: Entry, case: Case) -> Check | None:
    """A floor is held to 95% only, so it fails nobody; but no pass may stand beside it."""
    if not entry.result or (finding and finding.verdict != "pass"):
        return finding
    costs = entry.result.costs
    seen = {key: floor for key, floor in costs.floors.items() if floor.low}
    if not seen or (finding and costs.basis == "exact"):
        return finding
    key = max(seen, key=seen.__getitem__)
    message = (
        f"Its error stops falling at {written(seen[key])} ({key}), which is a sign of bias. "
        "`mewcheck check` on this problem looks further."
    )
    return case.finding("floor", "inconclusive", "statistical", message, doubt="suspicious")


def _judge(case: Case, seconds: float) -> tuple[Check, bool, float | None]:
    """As `check` would, in less time; whether replay gave a matrix; and its spectral gap."""
    with time_limit(_CHECK_SECONDS + 4 * seconds):
        checks = judge(
            [replace(case, replay_seconds=_CHECK_SECONDS / 2, statistical_seconds=2 * seconds)],
            diagnose=False,
        ).checks
    verdict, kept = decide(checks).verdict, [c for c in checks if c.name == "stationarity"]
    replayed = bool(kept) and kept[0].problem == str(case.problem)
    gap = kept[0].figures.get("spectral_gap") if replayed else None
    telling = [
        c
        for c in [*kept, *checks]
        if c.verdict == verdict and (verdict != "pass" or "keeps" in c.claims)
    ]
    summary = (telling or checks)[0]
    message = f"On {summary.problem}: " * (summary.problem != str(case.problem)) + summary.message
    if verdict == "inconclusive":  # its advice would name flags that only `check` has
        message = "This short check does not settle whether it is right; `mewcheck check` goes on."
    return replace(summary, verdict=verdict, message=message), replayed, gap
