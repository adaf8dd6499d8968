"""All the findings on one sampler: its cases, a second guess at its generator, and a diagnosis."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from mewcheck.adapters.watchdog import WrongGenerator
from mewcheck.checks.case import Case, Found
from mewcheck.checks.diagnosis import diagnosis
from mewcheck.errors import MewcheckError
from mewcheck.model.findings import DIAGNOSIS
from mewcheck.runtime.clock import OutOfTime
from mewcheck.samplers.starts import some_start
from mewcheck.verdict.examine import examine
from mewcheck.verdict.table import is_settled


def judge(cases: list[Case], *, diagnose: bool = True) -> Found:
    cases[0].sampler.warm_up(cases[0].problem)
    try:
        results = examine(cases)
    except WrongGenerator:
        if not (declared := _declaring(cases, "numpy")):
            raise
        cases, results = declared, examine(declared)
    cases, results = _second_guess(cases, results)
    found = Found()
    for case, result in zip(cases, results, strict=True):
        found.absorb(result)
        if (
            case.role == "given"
            and not is_settled(result)
            and {c.verdict for c in result.checks} <= {"pass", "warn", "skipped"}
            and "closed" not in result.facts
        ):
            message = (
                "Nothing here could show that the target is kept. Let the step read its graph, "
                "bounds and weights from `problem`, or check it on a smaller graph."
            )
            found.checks.append(case.finding("coverage", "inconclusive", "exact", message))
    if (
        diagnose
        and found.failed
        and not any(c.problem == DIAGNOSIS or c.name == "windows" for c in found.checks)
    ):
        suspects = sorted(zip(cases, results, strict=True), key=lambda pair: not pair[1].failed)
        with suppress(OutOfTime):
            found.checks += diagnosis([case for case, _ in suspects], stale="stale" in found.facts)
    return found


def _declaring(cases: list[Case], rng: str) -> list[Case] | None:
    other = cases[0].sampler.declaring(rng)
    return [replace(case, sampler=other) for case in cases] if other else None


def _second_guess(cases: list[Case], results: list[Found]) -> tuple[list[Case], list[Found]]:
    """A guess at the kind of generator must fail nobody, so the other kind has to fail too."""
    failed = next((k for k, found in enumerate(results) if found.failed), None)
    if failed is None:
        return cases, results
    used, other = ("numpy", "random") if "numpy" in results[failed].facts else ("random", "numpy")
    others = _declaring(cases, other)
    try:
        if not others or not _runs(others[failed]):
            return cases, results
        again = examine(others)
    except MewcheckError:
        return cases, results
    except OutOfTime:
        again = []
    failure = next(check for check in results[failed].checks if check.verdict == "fail")
    if again and failure.figures.get("raised") in ("TypeError", "AttributeError"):
        return others or cases, again  # it cannot run with the first kind, which settles the guess
    if any(found.failed for found in again):
        return cases, results
    message = (
        f"It fails with --rng {used}, and not with --rng {other}. Say which kind of generator it "
        f"was written for. With the first: {failure.message}"
    )
    undecided = Found([cases[failed].finding("generator", "inconclusive", "exact", message)])
    return [cases[failed]], [undecided]


def _runs(case: Case) -> bool:
    def tried() -> bool:
        start = some_start(case.sampler, case.problem, 0)
        case.sampler.prepare(case.problem, start)
        with case.sampler.running(case.problem):
            case.sampler.walks(case.problem, [start], records=30, thin=1, seed=0)
        return True

    return case.workers.alone(tried)
