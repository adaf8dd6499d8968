"""The exact check of a problem whose whole space can be listed."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from mewcheck.adapters.proposal import ClaimSampler
from mewcheck.adapters.sampler import Sampler
from mewcheck.adapters.uniform_trees import noting_tree_calls
from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact import balance
from mewcheck.checks.exact.confirmation import confirm, recurrence
from mewcheck.checks.exact.examination import Examination
from mewcheck.checks.exact.ratios import check_ratios
from mewcheck.checks.exact.tree_functions import check_tree_functions
from mewcheck.errors import TooLargeError
from mewcheck.model.findings import DIAGNOSIS, Check, Outcome
from mewcheck.model.steps import StepFailed
from mewcheck.replay.kernel import DrivesItself, Kernel
from mewcheck.replay.purity import RemembersRejections, require_no_hidden_generator
from mewcheck.replay.recover import recover_kernel
from mewcheck.replay.script import NotReplayable, TooManyWays
from mewcheck.runtime.limits import current_limits
from mewcheck.samplers.costs import unseen_seconds
from mewcheck.spaces.space import Space

# Beyond this, listing the states only delays the finding that replay would take too long.
_MOST_REPLAYED_STATES = 150_000
_SURELY_SEEN = 15  # what is expected so often is missed three times in ten million


def check_kernel(case: Case) -> Found:
    """Raises `StepFailed` only for what a real generator has led to."""
    sampler, insists = case.sampler, case.method == "exact" and case.role == "given"
    most = current_limits().states
    if not (insists or isinstance(sampler, DrivesItself)):
        most = min(most, _MOST_REPLAYED_STATES)
    space = None
    try:
        space = sampler.kind.space(case.problem, most)
        try:
            kernel = _kernel(case, sampler, space, math.inf if insists else case.replay_seconds)
        except StepFailed as failure:
            return replayed_failure(case, failure)
        found = judge_kernel(case, space, kernel)
    except TooLargeError as size:
        if insists:
            raise
        found = _too_large(case, size.cause)
    except NotReplayable as obstacle:
        found = (
            _too_large(case, str(obstacle))
            if isinstance(obstacle, TooManyWays)
            else cannot_replay(case, obstacle)
        )
    if space:
        with suppress(NotReplayable, StepFailed), sampler.running(case.problem):
            runs = sampler.trace(case.problem, space.state(0), steps=20, seed=0)
            found.notes += filter(
                None, [sampler.remark_on(runs, stuck=not any(c.claims for c in found.checks))]
            )
    return found


def _kernel(case: Case, sampler: Sampler, space: Space, seconds: float) -> Kernel:
    unseen = unseen_seconds(sampler, case.problem).likely
    return recover_kernel(sampler, space, case.workers, seconds, unseen)


def judge_kernel(case: Case, space: Space, kernel: Kernel) -> Found:
    """Raises `NotReplayable` if real steps disagree with the kernel."""
    examination = Examination(case, space, kernel)
    found = examination.findings()
    if claims := ClaimSampler.of(case.sampler):
        found.checks.insert(1, check_ratios(claims, space, case.workers, case.tolerance).finding)
    if found.failed:
        starts = [space.state(index) for index in examination.suspects] or space.spread(3)
        require_no_hidden_generator(case.sampler, case.problem, starts)
    with noting_tree_calls() as calls:
        found.checks.append(
            confirm(case, space, kernel, examination.suspects, long=not found.failed)
        )
    found.checks += check_tree_functions(case, calls)
    if any(check.name == "stationarity" and check.verdict == "fail" for check in found.checks):
        found.checks += _redraws_on_constraints(case, space, kernel)
    return found


def replayed_failure(case: Case, failure: StepFailed) -> Found:
    """Raises `StepFailed` if it recurs with a real generator."""
    again, tries = recurrence(case, failure)
    if again:
        raise again
    if failure.chance is None or failure.chance * tries > _SURELY_SEEN:
        return cannot_replay(
            case, NotReplayable(f"during replay, though not with a real generator, {failure}")
        )
    message = (
        f"Replay found that from one state, with probability {failure.chance:.1g}, {failure}. "
        f"That is too rare to have recurred in {tries:,} real steps, so it is not confirmed; look "
        "at that case in your code."
    )
    rare = case.finding("valid-states", "inconclusive", "exact", message, doubt="suspicious")
    return Found([rare], facts={"closed"})


def cannot_replay(case: Case, obstacle: NotReplayable) -> Found:
    needed = case.method == "exact" or case.expect_paper
    message = f"It cannot be checked exactly: {obstacle}. Only the statistical tests can judge it."
    found = Found()
    if needed or not case.sampler.lifts_plans:
        verdict: Outcome = "inconclusive" if needed else "warn"
        found.checks.append(case.finding("replay", verdict, "exact", message, doubt="not-replayed"))
    if isinstance(obstacle, RemembersRejections):
        found.facts.add("stale")
    return found


def _too_large(case: Case, reason: str) -> Found:
    found = Found(
        notes=[f"Not covered: an exact check of every state, since {reason}."], facts={"large"}
    )
    if (
        case.method == "exact"
        or case.role != "given"
        or (case.expect_paper and not case.has_windows)
    ):
        found = replace(cannot_replay(case, NotReplayable(reason)), facts={"large"})
    return found


def _redraws_on_constraints(case: Case, space: Space, kernel: Kernel) -> list[Check]:
    """Run the same chain without the redraw, and see whether that is what biases it."""
    staying = case.sampler.without_redraws()
    try:
        other = staying and _kernel(case, staying, space, case.replay_seconds)
    except (NotReplayable, StepFailed, TooLargeError):
        return []
    if (
        not other
        or not balance.equality(
            replace(kernel, rounded=True), other, space, case.tolerance
        ).wrong.any()
    ):
        return []
    cured = not balance.stationarity(other, space, case.tolerance).wrong.any()
    message = (
        "It behaves like `redraw-on-constraint`: when a constraint fails, `MarkovChain` draws "
        "again and does not count the step. Fix: make that test part of the acceptance function."
        + (
            "\nWith that change it keeps the target."
            if cured
            else "\nWith that change it still misses the target, so look for a second fault too."
        )
    )
    figures = {"faults": ["redraw-on-constraint"], "alternatives": []}
    return [Check("diagnosis", DIAGNOSIS, "warn", "float", message, figures)]
