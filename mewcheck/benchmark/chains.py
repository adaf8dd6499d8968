"""Start, time and record a sampler's chains. Call these inside `sampler.running`."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from mewcheck.adapters.sampler import Sampler
from mewcheck.errors import NoStartFound
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, assignment_of, label_type
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.model.totals import Floats
from mewcheck.model.validity import have_weight
from mewcheck.samplers.drawing import draw_plans
from mewcheck.samplers.runs import is_compiled, start_chain
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.county_trees import on_any_trees
from mewcheck.spaces.partitions import PLANS
from mewcheck.spaces.space import require_valid
from mewcheck.truth.baseline.scattering import scattered_plan

_LAPS = 6
_OVER_SETUP = 20  # a lap this much longer than a single step hides the cost of beginning a walk


class Recorded(NamedTuple):
    plans: Assignments
    """The axes are (chain, record, node)."""
    thin: int
    weights: Floats | None = None
    """Each record's importance weight, with a mean of 1, where the sampler gives them."""
    call: int | None = None
    """The records of one call, if the sampler is no chain. Calls are independent."""

    @property
    def steps(self) -> int:
        """Of each chain."""
        return self.plans.shape[1] * self.thin


def busy_seconds() -> float:
    """The clock, less any time spent waiting for a processor where Linux tells of it."""
    with suppress(OSError, ValueError, IndexError):
        waited = int(Path("/proc/thread-self/schedstat").read_bytes().split()[1])
        return time.perf_counter() - waited / 1e9
    return time.perf_counter()


def cold_start(problem: Problem, rng: np.random.Generator) -> list[int]:
    """A plan as a user would make one: by cutting random trees."""
    with suppress(NoStartFound):
        if have_weight(problem, (plan := scattered_plan(problem, rng, winding=False))[None])[0]:
            return plan.tolist()
    on_plans = Sampler()
    on_plans.kind = PLANS
    return assignment_of(some_start(on_plans, problem, int(rng.integers(2**31))))


def lifted(
    sampler: Sampler, problem: Problem, plans: Assignments, rng: np.random.Generator
) -> list[Position]:
    """Under counties, with trees of the kind that the sampler is seen to move on."""
    lifter = Random(int(rng.integers(2**63)))
    if problem.county_of and sampler.is_chain and not sampler.on_plans:
        sampler.prepare(problem, start := sampler.kind.lift(problem, plans[0].tolist(), lifter))
        (walk,) = sampler.walks(problem, [start], records=8, thin=8, seed=0)
        if any(sampler.kind.defect(problem, state) for state in walk):
            problem = on_any_trees(problem)
    return [sampler.kind.lift(problem, plan, lifter) for plan in plans.tolist()]


def peak_memory(sampler: Sampler, problem: Problem, start: Position) -> int:
    def begin() -> None:
        if not sampler.is_chain:
            draw_plans(sampler, problem, 1, 0)
            return
        chain = start_chain(sampler, problem, start, np.random.SeedSequence(0), [CutEdges()])
        chain.run(1, thin=4, plans=False)

    begin()  # imports and compiles
    tracemalloc.start()
    try:
        begin()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def laps(
    sampler: Sampler, problem: Problem, start: Position, seconds: float, rng: np.random.Generator
) -> list[tuple[int, float]]:
    """The steps and seconds of a few runs that record nothing, and together take about so long.

    For a sampler that is no chain, a step is one attempt at a plan.
    """
    chain = start_chain(sampler, problem, start, np.random.SeedSequence(rng.integers(2**63)), ())

    def lap(steps: int) -> tuple[int, float]:
        began = busy_seconds()
        if is_compiled(sampler):
            chain.run(1, thin=steps, plans=False)
            return steps, max(busy_seconds() - began, 1e-7)
        seed = int(chain.rng.integers(2**31))
        if not sampler.is_chain:
            (calls,) = sampler.walks(problem, [None], records=steps, thin=1, seed=seed)
            return sum(max(1, call.size) for call in calls), max(busy_seconds() - began, 1e-7)
        ((end,),) = sampler.walks(problem, [chain.position], records=1, thin=steps, seed=seed)
        took = busy_seconds() - began
        require_valid(sampler.kind, problem, end, None)
        chain.position = end
        return steps, max(took, 1e-7)

    calls, last = 1, lap(1)
    length = min(max(seconds / _LAPS, _OVER_SETUP * last[1]), seconds)
    while last[1] < length / 2:
        last = lap(calls := int(calls * min(8, length / last[1])))
    return [last, *(lap(calls) for _ in range(min(_LAPS, int(seconds / last[1])) - 1))]


def record(
    sampler: Sampler,
    problem: Problem,
    starts: Sequence[Position],
    steps: int,
    records: int,
    seed: Sequence[int],
) -> Recorded:
    """About `steps` from each start, in at most so many `records`."""
    if not sampler.is_chain:
        return _draw(sampler, problem, len(starts), min(steps, records), seed)
    thin = -(-steps // records)
    shape = len(starts), steps // thin, len(problem.populations)
    plans = np.empty(shape, label_type(problem.districts))
    for number, start in enumerate(starts):
        sequence = np.random.SeedSequence([*seed, number])
        chain = start_chain(sampler, problem, sampler.kind.copy(start), sequence, ())
        plans[number] = chain.run(shape[1], thin=thin, plans=True).plans
    return Recorded(plans, thin)


def _draw(
    sampler: Sampler, problem: Problem, chains: int, steps: int, seed: Sequence[int]
) -> Recorded:
    """Calls one after another stand for a chain. A failed attempt is a record of no weight."""
    number = int(np.random.default_rng(seed).integers(2**31))
    calls = max(2, steps // draw_plans(sampler, problem, 1, number).size)
    drawn = draw_plans(sampler, problem, chains * calls, number)
    weights = np.zeros((chains * calls, drawn.size))
    plans = np.zeros((*weights.shape, len(problem.populations)), drawn.plans.dtype)
    if len(drawn.plans):
        plans[:] = drawn.plans[0]
        places = drawn.call, np.arange(len(drawn.call)) - np.searchsorted(drawn.call, drawn.call)
        plans[places] = drawn.plans
        weights[places] = np.concatenate([each / each.sum() for each in drawn.runs()[1]])
        weights /= weights.mean()
    return Recorded(
        plans.reshape(chains, -1, plans.shape[2]), 1, weights.reshape(chains, -1), drawn.size
    )
