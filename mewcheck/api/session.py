"""Choose and run the checks that each problem allows."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, cast

import numpy as np

from mewcheck.adapters.proposal import ClaimSampler, Proposal
from mewcheck.adapters.sampler import Sampler
from mewcheck.api import resolve
from mewcheck.api.suite import default_suite
from mewcheck.checks.diagnosis import describe, diagnose
from mewcheck.checks.exact import paper, spot
from mewcheck.checks.exact.balance import TOLERANCE
from mewcheck.checks.exact.examination import Examination, invalid_step
from mewcheck.checks.exact.follow import follow_paper
from mewcheck.checks.proofs.ratios import check_ratios
from mewcheck.checks.statistical.harness import Harness, default_walks
from mewcheck.checks.statistical.walks import Course
from mewcheck.errors import StepTimedOut, TooLargeError
from mewcheck.model.exhibits import Chart
from mewcheck.model.findings import ALPHA, DIAGNOSIS, Check, Evidence, Outcome
from mewcheck.model.plans import State
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.replay.purity import RemembersRejections
from mewcheck.replay.recover import Replayer, recover_kernel
from mewcheck.replay.script import NotReplayable
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.marked_trees import LiftedSpace, lifted_space
from mewcheck.truth.draws import find_truth

Method = Literal["auto", "exact", "statistical"]

_MOST_DIAGNOSED_STATES = 1000
_FOLLOWED_NODE_STEPS = 800_000


@dataclass
class Session:
    """The checks of one sampler, gathered problem by problem."""

    sampler: Sampler
    workers: Workers
    method: Method = "auto"
    expect_paper: bool = False
    alpha: float = ALPHA
    """For each problem."""
    tolerance: float = TOLERANCE
    walks: int | None = None
    seed: int = 0
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    _examined: int = 0
    _replayable: bool = True
    _stale: bool = False
    _hung: bool = False

    @property
    def failed(self) -> bool:
        return any(each.verdict == "fail" for each in self.checks)

    def examine(self, problem: Problem, *, optional: bool = False) -> None:
        """An `optional` problem is one of a suite, and is left out where it would add little."""
        self._examined += 1
        if reason := self.sampler.unsupported(problem):
            self._add("supported", problem, "skipped", f"Not run: {reason}.")
        elif self._hung or (self.failed and self.method == "statistical"):
            self._add("suite", problem, "skipped", "Not run: an earlier problem has settled it.")
        else:
            try:
                self._examine(problem, optional)
            except StepFailed as failure:
                self.checks.append(invalid_step(problem, failure))
            except StepTimedOut as timeout:
                self._hung = True
                self._add("valid-states", problem, "inconclusive", f"Stopped: {timeout}.")

    def _examine(self, problem: Problem, optional: bool) -> None:
        if self.method == "statistical":
            try:
                self._statistics(problem)
            except TooLargeError as size:
                self._add(
                    "coverage", problem, "inconclusive", f"No exact draws are within reach: {size}."
                )
            return
        already_failed = self.failed
        try:
            if self._exactly(problem) or self.method == "exact":
                return
        except NotReplayable as obstacle:
            if not (optional and already_failed):
                self._cannot_replay(problem, obstacle)
        except TooLargeError as size:
            if not optional:
                if self.method == "exact":
                    raise
                self._large(problem, size)
                return
            if not already_failed:
                self._cannot_replay(problem, NotReplayable("its steps can go too many ways"))
        if already_failed:
            self._add("suite", problem, "skipped", "Not run: an earlier problem has settled it.")
        elif self.method == "auto":
            self._statistics(problem)

    def _exactly(self, problem: Problem) -> bool:
        """Whether the exact checks have settled the problem."""
        space = lifted_space(problem)
        kernel = recover_kernel(self.sampler, space, self.workers)
        examination = Examination(self.sampler, space, kernel, self.tolerance, self.expect_paper)
        checks = examination.checks()
        if isinstance(step := getattr(self.sampler, "step", None), Proposal):
            claims = ClaimSampler(step.propose, self.sampler.name)
            checks.insert(1, check_ratios(claims, space, self.workers, self.tolerance))
        self.checks += checks
        self.charts += examination.charts
        self.notes += kernel.caveats
        return not kernel.caveats or any(each.verdict == "fail" for each in checks)

    def _cannot_replay(self, problem: Problem, obstacle: NotReplayable) -> None:
        self._replayable = False
        self._stale |= isinstance(obstacle, RemembersRejections)
        needed = self.method == "exact" or self.expect_paper
        message = f"No exact kernel: {obstacle}. Only the statistical tests can judge it."
        if needed or not self.sampler.on_plans:
            self._add("replay", problem, "inconclusive" if needed else "warn", message)

    def _statistics(self, problem: Problem, alpha: float | None = None) -> None:
        """Raises `TooLargeError` where no exact draws are within reach."""
        space: LiftedSpace | None = None
        with suppress(TooLargeError):
            space = lifted_space(problem, most=min(paper.MOST_STATES, current_limits().states))
        truth = find_truth(problem)
        course = Course(self.sampler, truth, space if truth.law else None)
        seed = np.random.SeedSequence([self.seed, self._examined])
        walks = self.walks or default_walks(len(problem.populations))
        harness = Harness(course, self.workers, alpha or self.alpha, seed, walks)
        self.checks += harness.checks()
        self.charts += harness.charts
        if course.space is None:
            self.notes.append("Not covered: whether one long run reaches and mixes over all plans.")

    def _large(self, problem: Problem, size: TooLargeError) -> None:
        """Spot checks and whichever statistical tests have a truth; and say what was left out."""
        self.notes.append(f"Not covered: the whole kernel, since {str(size).partition(';')[0]}.")
        before = len(self.checks)
        try:
            self._spot_checks(problem)
        except NotReplayable as obstacle:
            self._cannot_replay(problem, obstacle)
        if not self.failed:
            try:
                self._statistics(problem, self.alpha / 2)
            except TooLargeError:
                self.notes.append(
                    "Not covered: statistical tests, for no exact draws are within reach."
                )
        decisive = [c for c in self.checks[before:] if c.name not in ("valid-states", "replay")]
        if not any(each.verdict in ("pass", "fail") for each in decisive):
            message = (
                "Nothing here could test the target. Add --expect paper if it is the paper's walk, "
                "or check it on a smaller graph."
            )
            self._add("coverage", problem, "inconclusive", message)

    def _spot_checks(self, problem: Problem) -> None:
        nodes = len(problem.populations)
        starts = [
            cast(State, resolve.some_start(self.sampler, problem, self.seed + k)) for k in range(2)
        ]
        steps = (
            min(1200, max(150, _FOLLOWED_NODE_STEPS // nodes // 2)) if self.expect_paper else 200
        )
        replayer = Replayer.after_trial(self.sampler, problem, starts, steps)
        message = f"Each of {len(replayer.steps):,} steps along two runs ends in a balanced state."
        self._add("valid-states", problem, "pass", message)
        if self.expect_paper:
            self.checks.append(
                follow_paper(
                    replayer,
                    self.workers,
                    tolerance=self.tolerance,
                    alpha=self.alpha / 2,
                    seed=self.seed,
                )
            )
        else:
            self.notes.append(
                "Not covered: whether it is the paper's walk; --expect paper asks that."
            )
        if nodes > spot.MOST_NODES or replayer.runs_in_a_row() > spot.MOST_RUNS_IN_A_ROW:
            self.notes.append(
                "Not covered: exact rows at sampled states, which cost too much here."
            )
        elif not self.failed:
            self.checks += spot.SpotCheck(
                replayer, self.workers, self.tolerance, self.seed
            ).checks()

    def diagnose(self, problem: Problem | None) -> None:
        failures = [each for each in self.checks if each.verdict == "fail"]
        if not failures or self._hung or self.sampler.on_plans:
            return
        explanations = [["stale-tau"]] if self._stale else []
        if self._replayable:
            spaces = list(map(lifted_space, default_suite()))
            with suppress(TooLargeError):
                spaces = [lifted_space(problem, most=_MOST_DIAGNOSED_STATES)] if problem else spaces
            with suppress(StepTimedOut):
                explanations = diagnose(self.sampler, spaces)
        if explanations:
            figures = {"faults": explanations[0], "alternatives": explanations[1:]}
            self.checks.append(
                Check("diagnosis", DIAGNOSIS, "warn", "float", describe(explanations), figures)
            )

    def _add(self, name: str, problem: Problem, verdict: Outcome, message: str) -> None:
        evidence: Evidence = "statistical" if self.method == "statistical" else "exact"
        self.checks.append(Check(name, str(problem), verdict, evidence, message))
