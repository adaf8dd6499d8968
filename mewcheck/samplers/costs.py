"""What a sampler's walks cost, in nominal seconds."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from mewcheck.adapters.program import Program
from mewcheck.adapters.sampler import Sampler
from mewcheck.compiled.blend import blend_for
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.runtime.effort import nominal_seconds
from mewcheck.samplers.runs import is_compiled

_FEW, _MANY, _SECONDS_OF_STEPS = 4, 64, 0.1
"""Steps are counted until they are enough to include the costly branches, or have cost this."""


class Seconds(NamedTuple):
    """They differ for a program, whose speed can only be guessed."""

    likely: float
    least: float


class WalkCost(NamedTuple):
    first: float
    """Of the step that begins a walk."""
    recorded: float
    """Of a later step whose state is kept."""
    passing: float
    """Of one whose state is not."""
    unseen: Seconds
    """What each step costs beyond that, outside Python."""

    def of(self, records: int, thin: int = 1, *, overhead: float = 0.0) -> Seconds:
        seen = self.first + (records - 1) * self.recorded + records * (thin - 1) * self.passing
        return Seconds(*(overhead + seen + records * thin * each for each in self.unseen))

    def steps_in(self, seconds: float) -> int:
        """Of an unbroken run in which every state is kept."""
        return int(seconds / (self.recorded + self.unseen.likely))


def unseen_seconds(sampler: Sampler, problem: Problem) -> Seconds:
    """From the examples in R and C++, and from the benchmarks of the compiled walks."""
    nodes = len(problem.populations)
    if isinstance(sampler, Program):
        return Seconds(2e-5 * nodes, 2e-6)
    if is_compiled(sampler):
        seconds = 1e-6 + (2e-7 / problem.districts if sampler.on_plans else 2e-9) * nodes
        if sampler.name == "baseline":  # a step may be a sweep of the whole map, or one flip
            seconds = 1e-6 + 1e-7 * (blend := blend_for(problem)).work / blend.steps
        return Seconds(seconds, seconds)
    return Seconds(0.0, 0.0)


def walk_cost(sampler: Sampler, problem: Problem, start: Position) -> WalkCost:
    """Raises `StepFailed`."""

    def each(walks: int, records: int, thin: int) -> float:
        starts, steps = [sampler.kind.copy(start) for _ in range(walks)], walks * records * thin
        work = partial(sampler.walks, problem, starts, records=records, thin=thin, seed=steps)
        return nominal_seconds(work, len(problem.populations)) / steps

    with sampler.running(problem):
        sampler.walks(problem, [start], records=1, thin=_FEW, seed=0)  # imports and compiles
        first, recorded, passing = each(_FEW, 1, 1), each(1, _FEW + 1, 1), each(1, 1, _FEW + 2)
        steps = min(_MANY, int(_SECONDS_OF_STEPS / passing))
        passing = each(1, 1, steps) if steps > 2 * _FEW else passing
    return WalkCost(
        max(first, passing), max(recorded, passing), passing, unseen_seconds(sampler, problem)
    )
