"""All the findings on one sampler: its cases, a second guess at its generator, and a diagnosis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from mewcheck.adapters.watchdog import WrongGenerator
from mewcheck.checks.case import Case, Found
from mewcheck.checks.diagnosis import diagnosis
from mewcheck.errors import InputError, MewcheckError
from mewcheck.model.findings import DIAGNOSIS, out_of_time
from mewcheck.runtime.rounds import Rounds, in_rounds, one_round
from mewcheck.samplers.starts import some_start
from mewcheck.verdict.examine import examine
from mewcheck.verdict.guesses import has_guesses, what_to_state
from mewcheck.verdict.own_trees import on_its_own_trees
from mewcheck.verdict.table import TABLE, is_settled

Result = TypeVar("Result")


def judge(cases: list[Case], rounds: Rounds | None = None, *, diagnose: bool = True) -> Found:
    return on_its_own_trees(cases, partial(_judge, rounds=rounds or Rounds(), diagnose=diagnose))


def _judge(cases: list[Case], rounds: Rounds, diagnose: bool) -> Found:
    cases[0].sampler.warm_up(cases[0].problem)
    try:
        results = examine(cases, TABLE, rounds)
    except WrongGenerator:
        if not (declared := _declaring(cases, "numpy")):
            raise
        cases, results = declared, examine(declared, TABLE, rounds)
    cases, results = _second_guess(cases, results, rounds)
    if has_guesses(cases[0], results[0]):
        unsaid = _in_a_round(partial(what_to_state, cases[0], results[0]), cases[0], rounds)
        if unsaid is None:
            return Found([out_of_time(str(cases[0].problem))])
        if unsaid:
            raise InputError(unsaid)
    never_moves = not any(
        check.figures.get("largest_class", 0) > 1 or check.name == "long-run"
        for result in results
        for check in result.checks
    )
    found = Found()
    for case, result in zip(cases, results, strict=True):
        found.absorb(result)
        clean = {check.verdict for check in result.checks} <= {"pass", "warn", "skipped"}
        if clean and never_moves and result.never_moves and case.allow_reducible:
            message = "It never moves, and so keeps any target. Check it where it can move."
        elif (
            clean and case.role == "given" and not (is_settled(result) or "closed" in result.facts)
        ):
            message = (
                "Nothing here could show that the target is kept. Let the step read its graph, "
                "bounds and weights from `problem`, or check it on a smaller graph."
            )
        else:
            continue
        found.checks.append(
            case.finding("coverage", "inconclusive", "exact", message, doubt="uncovered")
        )
    named = any(check.problem == DIAGNOSIS or check.name == "windows" for check in found.checks)
    if diagnose and found.failed and not named:
        pairs = zip(cases, results, strict=True)
        suspects = [case for case, _ in sorted(pairs, key=lambda p: (-p[1].is_wrong, -p[1].failed))]
        work = partial(diagnosis, suspects, stale="stale" in found.facts)
        found.checks += _in_a_round(work, cases[0], rounds) or []
    return found


def _in_a_round(work: Callable[[], Result], case: Case, rounds: Rounds) -> Result | None:
    """None if there is no time."""
    return rounds.count(in_rounds(lambda: one_round(work()), rounds.left, case.workers))


def _declaring(cases: list[Case], rng: str) -> list[Case] | None:
    other = cases[0].sampler.declaring(rng)
    return [replace(case, sampler=other) for case in cases] if other else None


def _second_guess(
    cases: list[Case], results: list[Found], rounds: Rounds
) -> tuple[list[Case], list[Found]]:
    """A guess at the kind of generator must fail nobody, so the other kind has to fail too."""
    failed = next((k for k, found in enumerate(results) if found.failed), None)
    if failed is None:
        return cases, results
    used, other = ("numpy", "random") if "numpy" in results[failed].facts else ("random", "numpy")
    if not (others := _declaring(cases, other)):
        return cases, results
    try:
        if _in_a_round(partial(_runs, others[failed]), others[failed], rounds) is False:
            return cases, results
        again = examine(others, TABLE, rounds)
    except MewcheckError:
        return cases, results
    failure = results[failed].failures[0]
    if failure.figures.get("raised") in ("TypeError", "AttributeError"):
        return others, again  # it cannot run with the first kind, which settles the guess
    if any(found.failed for found in again):
        return cases, results
    late = any(found.doubts("time") for found in again)
    message = (
        f"It fails with --rng {used}, {'and there was no time to try' if late else 'and not with'} "
        f"--rng {other}. Say which kind of generator it was written for. With the first: "
        f"{failure.message}"
    )
    case = cases[failed]
    undecided = case.finding("generator", "inconclusive", "exact", message, doubt="generator")
    return [case], [Found([undecided])]


def _runs(case: Case) -> bool:
    try:
        start = some_start(case.sampler, case.problem, 0)
        case.sampler.prepare(case.problem, start)
        with case.sampler.running(case.problem):
            case.sampler.walks(case.problem, [start], records=30, thin=1, seed=0)
    except MewcheckError:
        return False
    return True
