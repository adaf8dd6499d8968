"""What the checks need from a sampler, however it is plugged in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mewcheck.model.plans import State
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, require_valid
from mewcheck.replay.script import NotReplayable, Run, Script


class Sampler:
    """The base of every adapter. Users plug in plain functions and never see it.

    An adapter is sent to worker processes, by fork or by cloudpickle. It must hold nothing open
    outside `running`, which each task enters for itself.
    """

    name: str
    on_plans: bool = False
    """Whether it takes and returns plans instead of lifted states."""
    files: tuple[str, ...] = ()
    """Its source or program, for the report's hashes."""

    def unsupported(self, problem: Problem) -> str | None:
        """Why it cannot take this problem, as a clause; None if it can."""
        return None

    @contextmanager
    def running(self, problem: Problem) -> Iterator[None]:
        """Hold what the methods below need. Calls may nest."""
        yield

    def prepare(self, problem: Problem, start: Position) -> None:
        """Called with a valid position before the methods below, and before workers part."""

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        """From each start, one unbroken run of `records * thin` steps, keeping every `thin`-th.

        Starts are not included. Callers validate what is returned. Raises `StepFailed`.
        """
        raise NotImplementedError

    def replay(
        self,
        problem: Problem,
        state: State,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]:
        """One step from `state` for each script. Past a script's end, draws are random.

        Raises `NotReplayable` or `StepFailed`.
        """
        raise NotReplayable("it does not report its draws")

    def trace(self, problem: Problem, start: State, *, steps: int, seed: int) -> list[Run]:
        """One unbroken run with random draws, reported with their sites."""
        runs = []
        for step in range(steps):
            runs += self.replay(problem, start, [()], seed=seed * steps + step, sites=True)
            start = self.successor(problem, start, runs[-1].result)
        return runs

    def successor(self, problem: Problem, start: State, result: Any) -> State:
        """Where a run goes on from after a step has given `result`."""
        require_valid(problem, result, start)
        return result
