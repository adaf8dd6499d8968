"""Runs on a graph too large for a kernel, for the faults that need size."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mewcheck.checks.budget import Budget
from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact.follow import follow_paper
from mewcheck.checks.exact.spot import SpotCheck
from mewcheck.checks.exact.whole import cannot_replay, replayed_failure
from mewcheck.errors import TooLargeError
from mewcheck.model.findings import Check
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import assignment_of
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.recover import Replayer
from mewcheck.replay.script import NotReplayable
from mewcheck.samplers.costs import WalkCost, walk_cost
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.space import require_in_space
from mewcheck.truth.law import plan_law

FOLLOWED_NODE_STEPS = 800_000  # steps times nodes: a few seconds of a Python step
_RUN_STEPS, _STRETCH = 2000, 50  # hundreds of changes of plan, for the paper's walk on a state
_REPLAYED_STEPS = 200  # from each run: enough to hold the moves that are sampled, of each kind
_SECONDS, _SECONDS_WITHOUT_CHANGE = 3, 20  # nominal, for each run
_FEWEST_VALUES = {"plan": 10, "number of cut edges": 3, "set of marks": 2}
"""A trapped chain may still go back and forth, so values are counted and not changes."""
_MOST_OF_THE_TARGET = 0.9  # a short run may miss values that are rarer than the rest


@dataclass
class _Run:
    end: Position
    steps: int = 0
    plan_changes: int = 0
    seen: dict[str, set[Any]] = field(default_factory=lambda: defaultdict(set))

    def note(self, parts: dict[str, Any]) -> None:
        for name, value in parts.items():
            if len(self.seen[name]) < _FEWEST_VALUES["plan"]:
                self.seen[name].add(value)

    def stuck_parts(self) -> list[str]:
        return [name for name, values in self.seen.items() if len(values) < _FEWEST_VALUES[name]]


def check_full_size(case: Case, *, reversible: bool | None) -> Found:
    """`reversible` is what the windows have shown, if anything."""
    runs = _runs(case)
    found = Found([_run_finding(case, runs)])
    try:
        affordable = min(run.steps for run in runs)
        _replayed(case, [run.end for run in runs], affordable, found, reversible)
    except NotReplayable as obstacle:
        if case.expect_paper:
            found.extend(cannot_replay(case, obstacle))
        else:
            found.notes.append(f"Not covered: detailed balance at full size, since {obstacle}.")
    except StepFailed as failure:
        found.extend(replayed_failure(case, failure))
    return found


def is_stuck_at_full_size(case: Case) -> bool:
    runs = _runs(case)
    return _run_finding(case, runs).verdict != "pass"


def is_balanced_at_full_size(case: Case) -> bool:
    """Whether replay finds detailed balance on sampled moves. False if it cannot tell."""
    runs = _runs(case)
    steps = min(_REPLAYED_STEPS, *(run.steps // 2 for run in runs))
    try:
        replayer = Replayer.after_trial(case.sampler, case.problem, [r.end for r in runs], steps)
        return SpotCheck(case, replayer, reversible=False).finds_no_fault()
    except (NotReplayable, StepFailed):
        return False


def _runs(case: Case) -> list[_Run]:
    """Raises `StepFailed`."""
    starts = [some_start(case.sampler, case.problem, case.seed + k) for k in range(2)]
    case.sampler.prepare(case.problem, starts[0])
    cost = walk_cost(case.sampler, case.problem, starts[0])
    tasks = list(enumerate(starts, case.seed))
    return list(case.workers.map(lambda task: _run(case, cost, *task), tasks, label="Full size"))


def _run(case: Case, cost: WalkCost, seed: int, start: Position) -> _Run:
    sampler, problem, budget = case.sampler, case.problem, Budget(_SECONDS, _SECONDS_WITHOUT_CHANGE)
    run, parts = _Run(start), _parts(case, start)
    run.note(parts)
    with sampler.running(problem):
        while True:
            stuck, thin = bool(run.stuck_parts()), 1 + run.steps // _RUN_STEPS
            stretch, stream = cost.of(_STRETCH, thin), seed + 2 * run.steps
            if run.steps and (budget.room(stretch, needed=stuck) < 1 or (thin > 1 and not stuck)):
                return run
            budget.spend(stretch)
            (walk,) = sampler.walks(problem, [run.end], records=_STRETCH, thin=thin, seed=stream)
            for state in walk:
                if state != run.end:
                    require_in_space(sampler.kind, problem, state, run.end if thin == 1 else None)
                    before, parts = parts, _parts(case, state)
                    run.plan_changes += parts.get("plan") != before.get("plan")
                    run.note(parts)
                run.end = state
            run.steps += _STRETCH * thin


def _parts(case: Case, state: Position) -> dict[str, Any]:
    """Those that a chain which reaches everything must change."""
    plan = case.sampler.kind.plan_of(case.problem, state)
    labels = np.array(assignment_of(plan))[case.problem.edge_array]
    parts = {"plan": plan, "number of cut edges": int((labels[:, 0] != labels[:, 1]).sum())}
    if case.sampler.kind is MARKED_TREES:
        parts["set of marks"] = state.marked
    return parts if case.problem.districts > 1 else {}


def _run_finding(case: Case, runs: list[_Run]) -> Check:
    steps, changes = sum(run.steps for run in runs), sum(run.plan_changes for run in runs)
    figures = {"steps": steps, "plan_changes": changes}
    in_both = [name for name in runs[0].stuck_parts() if name in runs[1].stuck_parts()]
    if stuck := [name for name in in_both if not _is_all_there_is(case, runs, name)]:
        values = max(len(run.seen[stuck[0]]) for run in runs)
        seen = f"took only {values} values" if values > 1 else "never changed"
        message = (
            f"In {steps:,} steps at full size the {stuck[0]} {seen}, so it is stuck or very slow "
            "here."
        )
        return case.finding(
            "valid-states", "inconclusive", "statistical", message, figures, doubt="unmixed"
        )
    message = (
        f"Two chains at full size stay valid for {steps:,} steps and {changes:,} changes of plan."
    )
    return case.finding("valid-states", "pass", "statistical", message, figures, claims=["valid"])


def _is_all_there_is(case: Case, runs: list[_Run], part: str) -> bool:
    """Whether the problem, and not the sampler, is why each run saw so few values."""
    if part == "set of marks":
        return False
    try:
        law = plan_law(case.problem)
    except TooLargeError:
        # A constraint may pin them. The coverage asks the target itself how far they vary.
        return part == "number of cut edges" and case.problem.target.may_forbid

    def covered(seen: set[Any]) -> Any:
        if part == "plan":
            return law.index(np.array(list(map(assignment_of, seen))))
        return np.isin(law.values(CutEdges()), list(seen))

    shares = [law.probabilities[covered(run.seen[part])].sum() for run in runs]
    return bool(min(shares) >= _MOST_OF_THE_TARGET)


def _replayed(
    case: Case, starts: list[Position], affordable: int, found: Found, reversible: bool | None
) -> None:
    nodes = len(case.problem.populations)
    steps = (
        min(1200, max(150, FOLLOWED_NODE_STEPS // nodes // 2))
        if case.expect_paper
        else min(_REPLAYED_STEPS, affordable // 2)
    )
    if reversible is False and not case.expect_paper:
        found.notes.append(
            "Not covered: detailed balance at full size, since it does not hold on the windows."
        )
        return
    replayer = Replayer.after_trial(case.sampler, case.problem, starts, steps)
    if case.expect_paper:
        found.checks.append(
            follow_paper(
                replayer,
                case.workers,
                tolerance=case.tolerance,
                alpha=case.alpha / 3,
                seed=case.seed,
            )
        )
    if not found.failed and reversible is not False:
        found.checks += SpotCheck(case, replayer, reversible=bool(reversible)).checks()
