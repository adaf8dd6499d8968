"""What the checks need from a sampler, however it is plugged in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mewcheck.adapters.plain_recom import NO_KNOWN_TARGET, uses_plain_recom
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.narration import describe_draw
from mewcheck.replay.rows import script_of
from mewcheck.replay.script import Broken, Draw, NotReplayable, Run, Script
from mewcheck.spaces.draws import DRAWS
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.partitions import PLANS
from mewcheck.spaces.space import Kind, require_valid


class Sampler:
    """The base of every adapter. Users plug in plain functions and never see it.

    An adapter is sent to worker processes, by fork or by cloudpickle. It must hold nothing open
    outside `running`, which each task enters for itself.
    """

    name: str
    kind: Kind = MARKED_TREES
    lifts_plans: bool = False
    """Whether it takes a plan and keeps more than that inside, for as long as a run is unbroken."""
    files: tuple[str, ...] = ()
    """Its source or program, for the report's hashes."""
    heeds_constraints: bool = False
    """Whether it is known to be meant for requirements and counties, so that the suite has some."""
    habits: Any = None
    """What `prepare` has learned. It pickles, so that it can be learned in another process."""

    @property
    def on_plans(self) -> bool:
        return self.kind is PLANS

    @property
    def is_chain(self) -> bool:
        """If not, it starts from None and each of its steps gives a `Drawn`."""
        return self.kind is not DRAWS

    @property
    def ends_only(self) -> bool:
        """Whether an unbroken run gives only its last plan."""
        return False

    @property
    def code(self) -> Any:
        """What leads to all of the user's Python code."""
        return None

    def unsupported(self, problem: Problem) -> str | None:
        """Why it cannot take this problem, as a clause; None if it can."""
        return None

    def forewarning(self) -> str | None:
        """What its user should read before the work begins."""
        return NO_KNOWN_TARGET if uses_plain_recom(self.code) else None

    def warm_up(self, problem: Problem) -> None:
        """Load what every forked worker would otherwise load for itself."""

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
        state: Position,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]:
        """One step from `state` for each script. Past a script's end, draws are random.

        Raises `NotReplayable` or `StepFailed`.
        """
        raise NotReplayable("it does not report its random choices")

    def trace(self, problem: Problem, start: Position, *, steps: int, seed: int) -> list[Run]:
        """One unbroken run with random draws, reported with their sites."""
        runs = []
        for step in range(steps):
            runs += self.replay(problem, start, [()], seed=seed * steps + step, sites=True)
            start = self.successor(problem, start, runs[-1].result)
        return runs

    def successor(self, problem: Problem, start: Position, result: Any) -> Position:
        """Where a run goes on from after a step has given `result`."""
        if isinstance(result, Broken):
            raise StepFailed(result.message, start)
        if not (self.is_chain and result is start):
            require_valid(self.kind, problem, result, start)
        return result if self.is_chain else None

    def narrate(self, problem: Problem, state: Position, draws: list[Draw]) -> list[str]:
        """A line for each of these draws, in the terms of the sampler's own code."""
        (run,) = self.replay(problem, state, [script_of(draws)], seed=0, sites=True)
        return [f"site {d.site}  " * (d.site is not None) + describe_draw(d) for d in run.draws]

    def remark_on(self, runs: Sequence[Run], *, stuck: bool) -> str | None:
        """Advice to its author, from some traced steps. `stuck` says that replay has given up."""
        return None

    def own_problem(self) -> dict[str, Any]:
        """The arguments of `Problem` that the sampler itself settles."""
        return {}

    def declaring(self, rng: Any) -> Sampler | None:
        """The same code with this kind of generator, where the kind would only be guessed."""
        return None

    def require_fit(self, problem: Problem, start: Position) -> None:
        """After a step has failed: raise `InputError` if it was given what it is not meant for."""

    def on_window(self, problem: Problem, window: Problem) -> Sampler:
        """The sampler to run on a small piece of a large problem."""
        return self

    def tie(self, window: Problem, start: Position) -> str | None:
        """Why it may be tied to its own graph, and so wrong on a window through no fault."""
        return None

    def without_redraws(self) -> Sampler | None:
        """The same chain, staying put where it would draw again, if the adapter can make that."""
        return None
