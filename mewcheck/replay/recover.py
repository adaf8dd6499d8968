"""The whole kernel of a sampler, row by row."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mewcheck.model.plans import State
from mewcheck.model.problem import Problem
from mewcheck.model.steps import require_valid
from mewcheck.replay.bisection import GRID
from mewcheck.replay.explore import MOST_RUNS_IN_A_ROW, UNSTEADY, Explorer
from mewcheck.replay.kernel import DrivesItself, Kernel, kernel_from_rows
from mewcheck.replay.loops import UNTESTED_TAIL, NotALoop, repeated_sites
from mewcheck.replay.purity import steady_runs
from mewcheck.replay.rows import chance_of
from mewcheck.replay.script import NotReplayable, Replayable, Run
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.marked_trees import LiftedSpace

Result = TypeVar("Result")

_TRACES, _TRACE_STEPS = 8, 120
_TASKS, _FEWEST_ROWS, _MOST_ROWS = 8, 16, 250

LOOPED = (
    "The step draws again in a loop, which was summed as a geometric series. Scripts that go round "
    f"it until less than {UNTESTED_TAIL:g} of the probability is left confirmed that it "
    "starts over."
)
GRIDDED = (
    f"The step makes choices with floats, whose thresholds were sought on a grid of {GRID} points; "
    "an option narrower than that could have been missed."
)


@dataclass
class Replayer:
    """A sampler that has shown itself fit for replay on a problem, and how to replay it."""

    sampler: Replayable
    problem: Problem
    steps: list[tuple[State, Run]]
    ruled_out: set[Hashable]

    @classmethod
    def after_trial(
        cls, sampler: Replayable, problem: Problem, starts: list[State], steps: int = _TRACE_STEPS
    ) -> Replayer:
        """Raises `NotReplayable`, or `StepFailed`."""
        sampler.prepare(problem, starts[0])
        return cls(sampler, problem, steady_runs(sampler, problem, starts, steps), set())

    @property
    def loops(self) -> frozenset[Hashable]:
        return repeated_sites((run for _, run in self.steps), self.ruled_out)

    def runs_in_a_row(self) -> float:
        """Knuth's estimate of a tree's leaves, from steps that did not go round a loop."""
        straight = [run for _, run in self.steps if not repeated_sites([run], self.ruled_out)]
        ways = [np.prod([float(draw.options or 8) for draw in run.draws]) for run in straight]
        chances = [max(chance_of(run.draws), 1e-300) for run in straight]
        return float(np.mean(np.minimum(ways, np.reciprocal(chances)))) if straight else 1.0

    def explore(self, work: Callable[[Callable[..., Explorer]], Result]) -> Result:
        """Call `work` with a maker of explorers, and again if a supposed loop proves to be none."""
        while True:
            try:
                return work(partial(Explorer, self.sampler, problem=self.problem, loops=self.loops))
            except NotALoop as refuted:
                self.ruled_out.add(refuted.args[0])


class _Block(NamedTuple):
    rows: list[dict[int, Fraction]]
    rounded: bool
    looped: bool
    gridded: bool


def spread_states(space: LiftedSpace, count: int) -> list[State]:
    return [space.state(i) for i in np.unique(np.linspace(0, len(space) - 1, count, dtype=int))]


def trial(sampler: Replayable, space: LiftedSpace, steps: int = _TRACE_STEPS) -> Replayer:
    starts = spread_states(space, _TRACES)
    return Replayer.after_trial(sampler, space.problem, starts, min(steps, 4 * len(space)))


def recover_kernel(sampler: Replayable, space: LiftedSpace, workers: Workers) -> Kernel:
    """Raises `NotReplayable`, `StepFailed`, or `TooLargeError` past the limit `replays`."""
    if isinstance(sampler, DrivesItself) and (driven := sampler.kernel(space, workers)):
        return driven
    replayer = trial(sampler, space)

    def all_blocks(explorer: Callable[..., Explorer]) -> list[_Block]:
        require_affordable(replayer, len(space))
        work = partial(_block, sampler, space, explorer)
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


def require_affordable(replayer: Replayer, states: int) -> None:
    runs = replayer.runs_in_a_row()
    if runs > MOST_RUNS_IN_A_ROW:
        raise NotReplayable(f"one step can go about {runs:.0e} ways, too many to follow")
    _require_replays(runs, states)


def _require_replays(runs: float, states: int) -> None:
    if runs * states > current_limits().replays:
        size = f"{states:,} states would take about {runs * states:,.0f} replays of the step"
        raise over_limit("replays", size, instead="use --method statistical or a smaller graph")


def row_tasks(states: int) -> list[range]:
    size = min(max(_FEWEST_ROWS, -(-states // _TASKS)), _MOST_ROWS)
    return [range(first, min(first + size, states)) for first in range(0, states, size)]


def indexed(space: LiftedSpace, start: int, chances: dict[State, Any]) -> dict[int, Any]:
    """A row by state number, without its chance to stay. Raises `StepFailed` on a bad state."""
    row = {}
    for state, chance in chances.items():
        end = space.index(state)
        if end is None:
            require_valid(space.problem, state, space.state(start))
        elif end != start:
            row[end] = chance
    return row


def _block(
    sampler: Replayable, space: LiftedSpace, make: Callable[..., Explorer], starts: Sequence[int]
) -> _Block:
    explorer, rows = make(), []
    with sampler.running(space.problem):
        for start in starts:
            rows.append(indexed(space, start, explorer.row(space.state(start)).chances))
            if len(rows) == _FEWEST_ROWS // 2:  # loops and bisection cost more than was foreseen
                _require_replays(explorer.runs / len(rows) / 2, len(space))
    return _Block(rows, explorer.rounded, explorer.looped, explorer.bisector.many_thresholds)
