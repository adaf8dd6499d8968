"""The whole kernel of a sampler, row by row."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mewcheck.errors import TooLargeError
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.replay.bisection import GRID
from mewcheck.replay.explore import MOST_RUNS_IN_A_ROW, UNSTEADY, Explorer
from mewcheck.replay.kernel import DrivesItself, Kernel, kernel_from_rows
from mewcheck.replay.loops import (
    UNTESTED_TAIL,
    NotALoop,
    UnforeseenLoop,
    goes_round,
    repeated_sites,
)
from mewcheck.replay.purity import steady_runs
from mewcheck.replay.rows import ways_like
from mewcheck.replay.script import NEGLIGIBLE, Broken, NotReplayable, Replayable, Run, TooManyWays
from mewcheck.runtime.effort import nominal_seconds
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.spaces.space import Space, require_in_space

Result = TypeVar("Result")

_TRACES, _TRACE_STEPS = 5, 40  # 200 steps meet a loop that one step in fifty enters
_TASKS, _FEWEST_ROWS, _MOST_ROWS = 8, 16, 250  # each task confirms the loops anew

LOOPED = (
    f"The step retries in a loop. Replay followed it until less than {UNTESTED_TAIL:g} of the "
    "probability was left, saw it start afresh each time, and summed the rest exactly."
)
GRIDDED = (
    f"The step makes choices by arithmetic on random floats. Replay tried {GRID} values of each "
    f"to find where the choice changes, so it could miss an outcome rarer than 1 in {GRID}."
)


@dataclass
class Replayer:
    """A sampler that has shown itself fit for replay on a problem, and how to replay it."""

    sampler: Replayable
    problem: Problem
    steps: list[tuple[Any, Run]]
    ruled_out: set[Hashable]
    found_late: set[Hashable] = field(default_factory=set)

    @classmethod
    def after_trial(
        cls, sampler: Replayable, problem: Problem, starts: list[Any], steps: int = _TRACE_STEPS
    ) -> Replayer:
        """Raises `NotReplayable`, or `StepFailed`."""
        sampler.prepare(problem, starts[0])
        return cls(sampler, problem, steady_runs(sampler, problem, starts, steps), set())

    @property
    def loops(self) -> frozenset[Hashable]:
        in_trial = repeated_sites((run for _, run in self.steps), self.ruled_out)
        return in_trial | (self.found_late - self.ruled_out)

    def runs_in_a_row(self) -> float:
        """Knuth's estimate of a tree's leaves, from steps that did not go round a loop."""
        loops = self.loops
        straight = [run for _, run in self.steps if not goes_round(run, loops)]
        return float(np.mean([ways_like(run.draws) for run in straight])) if straight else 1.0

    def seconds_for_a_run(self) -> float:
        """Nominal, and within Python. Runs come four at a time, much as an explorer asks."""
        some = self.steps[:: max(1, len(self.steps) // 3)][:3]

        def replay() -> None:
            for state, _ in some:
                self.sampler.replay(self.problem, state, [()] * 4, seed=0)

        with self.sampler.running(self.problem):
            return nominal_seconds(replay, len(self.problem.populations)) / (4 * len(some))

    def explore(self, work: Callable[[Callable[..., Explorer]], Result]) -> Result:
        """Call `work` with a maker of explorers, and again whenever the known loops change."""
        while True:
            make = partial(Explorer, self.sampler, problem=self.problem, no_loops=self.ruled_out)
            try:
                return work(partial(make, loops=self.loops))
            except UnforeseenLoop as found:
                self.found_late |= found.args[0]
            except NotALoop as refuted:
                self.ruled_out.add(refuted.args[0])


class _Block(NamedTuple):
    rows: list[dict[int, Fraction]]
    rounded: bool
    looped: bool
    gridded: bool


def trial(sampler: Replayable, space: Space, steps: int = _TRACE_STEPS) -> Replayer:
    steps = min(steps, 4 * len(space))
    return Replayer.after_trial(sampler, space.problem, space.spread(_TRACES), steps)


def trial_apart(sampler: Replayable, space: Space, steps: int = _TRACE_STEPS) -> Replayer:
    """In a process of its own, so that the sampler keeps nothing of these weights."""

    def draws_made() -> list[tuple[Any, Run]]:
        taken = trial(sampler, space, steps).steps
        return [(None, run._replace(result=None)) for _, run in taken]

    return Replayer(sampler, space.problem, SERIAL.alone(draws_made), set())


def recover_kernel(
    sampler: Replayable,
    space: Space,
    workers: Workers,
    seconds: float = math.inf,
    unseen: float = 0.0,
) -> Kernel:
    """Raises `NotReplayable`, `StepFailed`, or `TooLargeError` past `seconds` or a limit.

    The seconds are nominal, and each replay takes `unseen` of them outside Python.
    """
    if isinstance(sampler, DrivesItself) and (driven := sampler.kernel(space, workers)):
        return driven
    replayer = trial(sampler, space)
    affordable = seconds / (replayer.seconds_for_a_run() + unseen)

    def all_blocks(explorer: Callable[..., Explorer]) -> list[_Block]:
        require_affordable(replayer, len(space), affordable)
        work = partial(_block, sampler, space, explorer, affordable)
        return list(workers.map(work, row_tasks(len(space)), label=str(space.problem)))

    blocks = replayer.explore(all_blocks)
    rows = [row for block in blocks for row in block.rows]
    for state, run in replayer.steps:
        start, end = space.index(state), space.index(run.result)
        if start != end and end not in rows[start or 0]:
            raise NotReplayable(UNSTEADY)
    looped, gridded = (any(getattr(b, flag) for b in blocks) for flag in ("looped", "gridded"))
    return kernel_from_rows(
        rows,
        rounded=any(block.rounded for block in blocks),
        caveats=(LOOPED,) * looped + (GRIDDED,) * gridded,
        certain=not gridded,
    )


def require_affordable(replayer: Replayer, states: int, affordable: float = math.inf) -> None:
    runs = replayer.runs_in_a_row()
    if runs > MOST_RUNS_IN_A_ROW:
        raise TooManyWays(f"one step can go about {runs:.0e} ways, too many to follow")
    _require_replays(runs, states, affordable)


def _require_replays(runs: float, states: int, affordable: float) -> None:
    size = f"{states:,} states would take about {runs * states:,.0f} replays of the step"
    if runs * states > current_limits().replays:
        raise over_limit("replays", size, instead="use --method statistical or a smaller graph")
    if runs * states > affordable:
        raise TooLargeError(
            f"{size}, which is minutes of work", "--method exact does it all the same"
        )


def row_tasks(states: int) -> list[range]:
    size = min(max(_FEWEST_ROWS, -(-states // _TASKS)), _MOST_ROWS)
    return [range(first, min(first + size, states)) for first in range(0, states, size)]


def without_rounding_branches(
    sampler: Replayable, problem: Problem, start: Any, chances: dict[Any, Any]
) -> dict[Any, Any]:
    """The valid results in a row. Raises `StepFailed` on another, unless only rounding opens it."""
    valid = {}
    for state, chance in chances.items():
        try:
            if isinstance(state, Broken):
                raise StepFailed(state.message, start)
            require_in_space(sampler.kind, problem, state, start)
            valid[state] = chance
        except StepFailed as failure:
            failure.chance = float(chance) if isinstance(chance, Fraction) else None
            if failure.chance is None or failure.chance > NEGLIGIBLE:
                raise
    return valid


def indexed(
    sampler: Replayable, space: Space, start: int, chances: dict[Any, Any]
) -> dict[int, Any]:
    """A row by state number, without its chance to stay. Raises `StepFailed` on a bad state."""
    row, strangers = {}, {}
    for state, chance in chances.items():
        end = None if isinstance(state, Broken) else space.index(state)
        if end is None:
            strangers[state] = chance
        elif end != start:
            row[end] = chance
    without_rounding_branches(sampler, space.problem, space.state(start), strangers)
    return row


def _block(
    sampler: Replayable,
    space: Space,
    make: Callable[..., Explorer],
    affordable: float,
    starts: Sequence[int],
) -> _Block:
    explorer, rows = make(), []
    with sampler.running(space.problem):
        for start in starts:
            rows.append(indexed(sampler, space, start, explorer.row(space.state(start)).chances))
            # Loops and bisection cost more than was foreseen, most of all in the first row.
            _require_replays(explorer.runs / (len(rows) + 3) / 2, len(space), affordable)
    return _Block(rows, explorer.rounded, explorer.looped, explorer.bisector.many_thresholds)
