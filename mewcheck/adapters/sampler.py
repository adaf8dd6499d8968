"""What the checks need from a sampler, however it is plugged in."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from mewcheck.errors import MewcheckError
from mewcheck.model.plans import Plan, State
from mewcheck.model.problem import Problem
from mewcheck.model.validity import plan_defect, state_defect

Position = State | Plan
"""Where a chain is: a lifted state, or a plan for a sampler that knows only plans."""

Script = tuple[int | float, ...]
"""The option to take at each of a step's first draws; for a "float" draw, its value."""

MOST_DRAWS = 100_000
"""A scripted step that draws more often than this is taken never to end."""


class Draw(NamedTuple):
    """One random choice made in a step."""

    kind: Literal["index", "threshold", "float", "condition"]
    """An integer; a uniform compared with a number (option 0 is "below"); a uniform that the
    code turned into a float; or, in proofs, a comparison that depends on the weights."""
    options: int
    chances: tuple[Any, ...] | None
    """Each option's probability as a Fraction, zeros allowed; None if all are equal."""
    taken: int | float
    site: Hashable = None
    """Where in the code it was drawn, if asked for. A site met twice suggests a loop."""


class Run(NamedTuple):
    """One scripted step."""

    draws: list[Draw]
    result: Any
    """The `State` returned, not yet validated."""
    rounded: bool = False
    """Whether any of the chances came from floating-point arithmetic."""


class NotReplayable(Exception):
    """The step's exact kernel cannot be recovered. The message says why, as a clause."""


class StepFailed(MewcheckError):
    """The sampler's step raised, or returned something that is no balanced state or plan."""

    def __init__(self, message: str, start: Position | None = None) -> None:
        super().__init__(message)
        self.start = start

    def __reduce__(self) -> tuple[Any, ...]:
        return StepFailed, (str(self), self.start)


class StepTimedOut(MewcheckError):
    """A Python step did not return within the limit `step_seconds`."""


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


def require_valid(problem: Problem, result: Position, start: Position | None) -> None:
    if isinstance(result, frozenset):
        kind, defect = "plan", plan_defect(problem, result)
    else:
        kind, defect = "state", state_defect(problem, result)
    if defect:
        raise StepFailed(f"it returned a {kind} that is not valid: {defect}", start)
