"""Whether a step depends on nothing but its state and its draws, as replay must assume."""

from __future__ import annotations

import gc
import os
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mewcheck.model.problem import Problem
from mewcheck.replay.generators import Scripted
from mewcheck.replay.rows import same_draws, script_of
from mewcheck.replay.script import NotReplayable, Replayable, Run
from mewcheck.replay.sources import GENERATORS, state_of

_WATCHED_STEPS = 30  # a draw made in one step of ten shows 19 times in 20; profiling is slow
_STEPS_BETWEEN_CENSUSES = 100  # the same for one in thirty, from each start
# Where half of the steps are rejections, six would all follow one by chance once in 64. Runs grow
# fourfold to find that many, until they pass the second figure.
_FEWEST_WITNESSES, _MOST_STEPS_FOR_WITNESSES = 6, 200


class RemembersRejections(NotReplayable):
    """The step changes its ways after a rejection, and only then."""


def steady_runs(
    sampler: Replayable, problem: Problem, starts: list[Any], steps: int
) -> list[tuple[Any, Run]]:
    """Run unbroken chains, then each of their steps again, out of order and from a new object.

    Returns each step with the state that it began at. Raises `NotReplayable` if any differs.
    """
    steps_taken: list[tuple[Any, Run, bool]] = []
    with sampler.running(problem):
        with _no_system_randomness():
            sampler.trace(problem, starts[0], steps=min(steps, _WATCHED_STEPS), seed=0)
        for seed, state in enumerate(starts, 1):
            stayed = False
            for run in sampler.trace(problem, state, steps=steps, seed=seed):
                steps_taken.append((state, run, stayed))
                state, stayed = sampler.successor(problem, state, run.result), run.result == state
        differing = []
        for state, run, stayed in random.Random(0).sample(steps_taken, len(steps_taken)):
            start = sampler.kind.copy(state)
            (again,) = sampler.replay(problem, start, [script_of(run.draws)], seed=0)
            if again.result != run.result or not same_draws(again.draws, run.draws):
                differing.append(stayed)
    if differing and all(differing):
        if len(differing) >= _FEWEST_WITNESSES:
            raise RemembersRejections(
                "after a rejection, and only then, it depends on earlier calls"
            )
        if steps < _MOST_STEPS_FOR_WITNESSES:
            # Too few to tell the cause. A longer look that finds none does not acquit.
            steady_runs(sampler, problem, starts, 4 * steps)
    if differing:
        raise NotReplayable(
            "the same state and random choices do not always give the same result, so it has "
            "another source of randomness or remembers earlier calls"
        )
    return [(state, run) for state, run, _ in steps_taken]


def require_no_hidden_generator(sampler: Replayable, problem: Problem, starts: list[Any]) -> None:
    """Watch those that the step has made for itself, since one may decide only a very rare move.

    In a worker, what was there before the fork is frozen and not listed; `StandIns` watches that.
    """
    everything = gc.get_objects()
    stand_ins = (each for each in everything if issubclass(type(each), Scripted))
    ours = {id(part) for each in stand_ins for part in vars(each).values()}
    generators = [g for g in everything if type(g) in GENERATORS[1:] and id(g) not in ours]
    before = list(map(state_of, generators))
    with sampler.running(problem), _no_system_randomness():
        for start in starts:
            sampler.replay(problem, start, [()] * _STEPS_BETWEEN_CENSUSES, seed=0)
    if before != list(map(state_of, generators)):
        raise NotReplayable(
            "it uses a NumPy generator of its own, which replay cannot control; use `rng`"
        )


@contextmanager
def _no_system_randomness() -> Iterator[None]:
    """Notice a foreign draw even where it seldom changes the result."""
    noticed = []

    def notice(frame: Any, event: str, function: Any) -> None:
        if event == "c_call" and (
            function is os.urandom or isinstance(getattr(function, "__self__", None), random.Random)
        ):
            while frame.f_globals.get("__name__") == "random":
                frame = frame.f_back
            module = frame.f_globals.get("__name__", "")
            if not module.startswith(("mewcheck.replay", "mewcheck.adapters")):
                noticed.append(function)

    profiler = sys.getprofile()
    if profiler is None:
        sys.setprofile(notice)
    try:
        yield
    finally:
        if profiler is None:
            sys.setprofile(None)
    if noticed:
        raise NotReplayable(
            "it takes randomness from the system, or from a generator that it makes itself; "
            "use `rng`"
        )
