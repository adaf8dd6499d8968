"""Whether a step depends on nothing but its state and its draws, as replay must assume."""

from __future__ import annotations

import os
import pickle
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mewcheck.model.plans import State
from mewcheck.model.problem import Problem
from mewcheck.replay.rows import same_draws, script_of
from mewcheck.replay.script import NotReplayable, Replayable, Run

_WATCHED_STEPS = 60
_FOREIGN = "it draws from {} and not only from `rng`"


class RemembersRejections(NotReplayable):
    """The step changes its ways after a rejection, and only then."""


def steady_runs(
    sampler: Replayable, problem: Problem, starts: list[State], steps: int
) -> list[tuple[State, Run]]:
    """Run unbroken chains, then each of their steps again, out of order and from a new `State`.

    Returns each step with the state that it began at. Raises `NotReplayable` if any differs.
    """
    if isinstance(starts[0], frozenset):
        raise NotReplayable("it moves between plans and not between lifted states")
    steps_taken: list[tuple[State, Run, bool]] = []
    with sampler.running(problem):
        with _no_other_randomness():
            sampler.trace(problem, starts[0], steps=min(steps, _WATCHED_STEPS), seed=0)
        for seed, state in enumerate(starts, 1):
            stayed = False
            for run in sampler.trace(problem, state, steps=steps, seed=seed):
                steps_taken.append((state, run, stayed))
                state, stayed = sampler.successor(problem, state, run.result), run.result == state
        differing = []
        for state, run, stayed in random.Random(0).sample(steps_taken, len(steps_taken)):
            # The sets are the same objects, since equal sets may iterate in different orders.
            (again,) = sampler.replay(problem, State(*state), [script_of(run.draws)], seed=0)
            if again.result != run.result or not same_draws(again.draws, run.draws):
                differing.append(stayed)
    if len(differing) >= 12 and all(differing):
        raise RemembersRejections("after a rejection, and only then, it depends on earlier calls")
    if differing:
        raise NotReplayable(
            "the same state and draws do not always give the same result, so it has another "
            "source of randomness or remembers earlier calls"
        )
    return [(state, run) for state, run, _ in steps_taken]


@contextmanager
def _no_other_randomness() -> Iterator[None]:
    """Notice a foreign draw even where it seldom changes the result."""
    sources: set[str] = set()

    def notice(frame: Any, event: str, function: Any) -> None:
        if event == "c_call" and (
            function is os.urandom or isinstance(getattr(function, "__self__", None), random.Random)
        ):
            while frame.f_globals.get("__name__") == "random":
                frame = frame.f_back
            ours = frame.f_globals.get("__name__", "").startswith("mewcheck.replay")
            if not ours and function.__name__ != "seed":
                sources.add("the `random` module or the system")

    numpy_before, profiler = pickle.dumps(np.random.get_state()), sys.getprofile()
    if profiler is None:
        sys.setprofile(notice)
    try:
        yield
    finally:
        if profiler is None:
            sys.setprofile(None)
    if numpy_before != pickle.dumps(np.random.get_state()):
        sources.add("`numpy.random`")
    if sources:
        raise NotReplayable(_FOREIGN.format(" and ".join(sorted(sources))))
