"""Runs on a graph too large for a kernel, for the faults that need size."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact.follow import follow_paper
from mewcheck.checks.exact.spot import SpotCheck
from mewcheck.checks.exact.whole import cannot_replay, replayed_failure
from mewcheck.model.findings import Check
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.recover import Replayer
from mewcheck.replay.script import NotReplayable
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.space import require_valid

FOLLOWED_NODE_STEPS = 800_000
_RUN_STEPS, _STRETCH, _FEWEST_CHANGES = 2000, 50, 10
_SECONDS, _SECONDS_WITHOUT_CHANGE = 3, 20


def check_full_size(case: Case, *, reversible: bool | None) -> Found:
    """`reversible` is what the windows have shown, if anything."""
    sampler, problem = case.sampler, case.problem
    starts = [some_start(sampler, problem, case.seed + k) for k in range(2)]
    sampler.prepare(problem, starts[0])
    runs = list(
        case.workers.map(
            lambda k: _run(case, starts[k], case.seed + k), range(2), label="Full size"
        )
    )
    found = Found(
        [_run_finding(case, sum((tally for tally, _ in runs), Counter()), _parts(case, starts[0]))]
    )
    try:
        affordable = min(tally["steps"] for tally, _ in runs)
        _replayed(case, [end for _, end in runs], affordable, found, reversible)
    except NotReplayable as obstacle:
        if case.expect_paper:
            found.extend(cannot_replay(case, obstacle))
        else:
            found.notes.append(f"Not covered: exact flows at full size, since {obstacle}.")
    except StepFailed as failure:
        found.extend(replayed_failure(case, failure))
    return found


def _run(case: Case, position: Position, seed: int) -> tuple[Counter[str], Position]:
    """Counts of its steps and changes, and where it ended. Raises `StepFailed`."""
    sampler, problem, began = case.sampler, case.problem, time.monotonic()
    tally: Counter[str] = Counter()
    parts = _parts(case, position)
    with sampler.running(problem):
        while True:
            lively = all(tally[name] >= _FEWEST_CHANGES for name in parts)
            if time.monotonic() - began > (_SECONDS if lively else _SECONDS_WITHOUT_CHANGE) or (
                lively and tally["steps"] >= _RUN_STEPS
            ):
                return tally, position
            thin, stream = 1 + tally["steps"] // _RUN_STEPS, seed + 2 * tally["steps"]
            for state in sampler.walks(
                problem, [position], records=_STRETCH, thin=thin, seed=stream
            )[0]:
                if state != position:
                    require_valid(sampler.kind, problem, state, position if thin == 1 else None)
                    before, parts = parts, _parts(case, state)
                    tally.update(name for name in parts if parts[name] != before[name])
                position = state
            tally["steps"] += _STRETCH * thin


def _parts(case: Case, state: Position) -> dict[str, Any]:
    """Those that a chain which reaches everything must change."""
    parts: dict[str, Any] = {"plan": case.sampler.kind.plan_of(case.problem, state)}
    if case.sampler.kind is MARKED_TREES:
        parts["marks"] = state.marked
    return parts if case.problem.districts > 1 else {}


def _run_finding(case: Case, tally: Counter[str], parts: Iterable[str]) -> Check:
    steps, figures = tally["steps"], {"steps": tally["steps"], "plan_changes": tally["plan"]}
    if frozen := [name for name in parts if not tally[name]]:
        message = (
            f"In {steps:,} steps at full size the {frozen[0]} never changed, so it is stuck or "
            "very slow here."
        )
        return case.finding("valid-states", "inconclusive", "statistical", message, figures)
    message = (
        f"Two runs at full size stay valid for {steps:,} steps and {tally['plan']:,} changes of "
        "plan."
    )
    return case.finding("valid-states", "pass", "statistical", message, figures, claims=["valid"])


def _replayed(
    case: Case, starts: list[Position], affordable: int, found: Found, reversible: bool | None
) -> None:
    nodes = len(case.problem.populations)
    steps = (
        min(1200, max(150, FOLLOWED_NODE_STEPS // nodes // 2))
        if case.expect_paper
        else min(200, affordable // 2)
    )
    if reversible is False and not case.expect_paper:
        found.notes.append("Not covered: exact flows at full size, since it is not reversible.")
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
