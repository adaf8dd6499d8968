"""One long unbroken run, which shows hidden state and a chain that does not cover the space."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.audit.chains import Comparison, compare
from mewcheck.checks.audit.series import Chain, Yardstick
from mewcheck.checks.exact.examination import paper_connects
from mewcheck.checks.statistical.walks import PLAN, STATE, STEPS, Columns, Course
from mewcheck.model.findings import Check, Outcome

_MOST_DOUBLINGS = 4
_FEWEST_MOVES = 2000


@dataclass(frozen=True)
class LongRun:
    steps: int
    comparison: Comparison
    visited: NDArray[np.integer]
    """The distinct states, or plans if the sampler knows only those."""
    moves: int
    closed: bool
    """Whether its second half found nowhere new."""


def run_long(course: Course, records: int, alpha: float, seed: np.random.SeedSequence) -> LongRun:
    """It goes on, doubling, until it is long enough to judge or has grown sixteenfold."""
    law, problem, rng = course.truth.law, course.truth.problem, np.random.default_rng(seed)
    assert law is not None
    yardstick, parts = Yardstick.of_plans(law), []
    position = course.starts(1, rng)[0]
    with course.sampler.running(problem):
        for doubling in range(_MOST_DOUBLINGS + 1):
            for _ in range(2 ** max(0, doubling - 1)):
                (walk,) = course.sampler.walks(
                    problem, [position], records=records, thin=STEPS, seed=int(rng.integers(2**31))
                )
                parts.append(course.describe(walk))
                position = walk[-1]
            plans = np.concatenate([part[PLAN] for part in parts])
            comparison = compare([Chain(plans)], yardstick, alpha / (_MOST_DOUBLINGS + 1))
            if comparison.verdict != "inconclusive" or comparison.shunned is not None:
                break
    places = np.concatenate([part.get(STATE, part[PLAN]) for part in parts])
    visited, moves = np.unique(places), int((np.diff(places) != 0).sum())
    closed = len(np.unique(places[: len(places) // 2])) == len(visited)
    return LongRun(len(places) * STEPS, comparison, visited, moves, closed)


def judge_long_run(
    run: LongRun, course: Course, before: Columns, after: Columns, alpha: float
) -> Check:
    """`before` and `after` are the short walks, which begin all over the space."""
    assert course.space is not None
    comparison, column = run.comparison, STATE if STATE in before else PLAN
    began_inside, ended_inside = (np.isin(ends[column], run.visited) for ends in (before, after))
    outside = 1 - began_inside.mean()
    sealed = (began_inside == ended_inside).all() and (~began_inside).sum() >= 50
    figures = {
        "steps": run.steps,
        "effective_samples": comparison.effective,
        "p_value": comparison.p_value,
        "false_alarm_bound": alpha,
    }
    verdict: Outcome = comparison.verdict
    if sealed and run.closed and run.moves >= _FEWEST_MOVES:
        verdict = "fail"
        message = (
            f"In {run.moves:,} moves it never reached {column}s that hold {outside:.1%} of the "
            "target, and no walk from an exact start crossed between the two parts."
        )
    elif comparison.verdict == "fail" and (worst := comparison.worst):
        message = (
            f"Over {run.steps:,} unbroken steps {worst.name} is {worst.observed:.4g}, against the "
            f"target's {worst.expected:.4g} (p = {comparison.p_value:.2g})."
        )
    elif comparison.verdict == "pass":
        figures["detectable_bias"] = comparison.visible_shift
        message = (
            f"p = {comparison.p_value:.2g} over {run.steps:,} unbroken steps. A shift of "
            f"{comparison.visible_shift:.2g} in the share of a tested set of plans would have "
            "shown."
        )
    else:
        message = f"A run of {run.steps:,} steps cannot be judged, as {comparison.doubt}."
    if verdict != "pass" and not paper_connects(course.space):
        verdict = "warn"
        message += " The paper's walk is reducible here too, so the start matters."
    return Check("long-run", str(course.truth.problem), verdict, "statistical", message, figures)
