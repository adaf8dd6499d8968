"""Python code in this process, run with real generators or replayed with stand-ins."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property, partial
from random import Random
from typing import Any, Literal, NamedTuple

import numpy as np

from mewcheck.adapters.watchdog import WatchedSampler
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.generators import eager_uniform, lazy_uniform
from mewcheck.replay.narration import narrate
from mewcheck.replay.recorder import Endless, Recorder
from mewcheck.replay.rows import chance_of, script_of
from mewcheck.replay.script import (
    MOST_DRAWS,
    NEGLIGIBLE,
    Broken,
    Draw,
    NotReplayable,
    Run,
    Script,
    TooManyWays,
    new_run,
)
from mewcheck.replay.stand_ins import StandIns

Rng = Literal["random", "numpy"]


class Habits(NamedTuple):
    rng: Rng = "random"
    needs_floats: bool = False
    """Whether it cannot work with a lazy uniform."""
    ends_only: bool = False


class InProcessSampler(WatchedSampler):
    def one_step(self, problem: Problem, position: Position, rng: Any) -> Any:
        """Raises `StepFailed`."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in super().__getstate__().items() if name != "_stand_ins"
        }

    @cached_property
    def _stand_ins(self) -> StandIns:
        return StandIns(self.code, WatchedSampler.call.__code__, lazy_uniform)

    @property
    def _wants_numpy(self) -> bool:
        return bool(self.habits and self.habits.rng == "numpy")

    @contextmanager
    def running(self, problem: Problem) -> Iterator[None]:
        """Raises `NotReplayable` on leaving if a replayed step drew behind the recorder's back."""
        try:
            with super().running(problem):
                yield
            self._stand_ins.require_no_stray_draw()
        finally:
            self._stand_ins.forget()

    @contextmanager
    def seeded(self, seed: int) -> Iterator[Any]:
        """Yield a real `rng`, with every other generator in the code's reach seeded too."""
        with self._stand_ins.seeded(seed):
            yield np.random.default_rng(seed) if self._wants_numpy else Random(seed)

    def replay(
        self,
        problem: Problem,
        state: Position,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]:
        with self.scripting(seed, sites) as run:
            return [run(problem, state, script) for script in scripts]

    def trace(self, problem: Problem, start: Position, *, steps: int, seed: int) -> list[Run]:
        runs: list[Run] = []
        with self.scripting(seed, True) as run:
            for _ in range(steps):
                runs.append(run(problem, start, ()))
                start = self.successor(problem, start, runs[-1].result)
        return runs

    def narrate(self, problem: Problem, state: Position, draws: list[Draw]) -> list[str]:
        with self.scripting(0, False) as run:
            self._stand_ins.recorder.begin(())
            return narrate(self._stand_ins.recorder, partial(run, problem, state, script_of(draws)))

    @contextmanager
    def scripting(self, seed: int, sites: bool) -> Iterator[Callable[..., Run]]:
        with _with_gerrychain_replaced(), self._stand_ins.scripting() as recorder:
            recorder.random.seed(seed)
            recorder.sites = sites
            recorder.uniform = (
                eager_uniform if self.habits and self.habits.needs_floats else lazy_uniform
            )
            rng = self._stand_ins.by_type[np.random.Generator if self._wants_numpy else Random]
            yield partial(self._scripted_step, recorder, rng)

    def _scripted_step(
        self, recorder: Recorder, rng: Any, problem: Problem, state: Position, script: Script
    ) -> Run:
        recorder.begin(script)
        failure = None
        try:
            result = self.one_step(problem, state, rng)
        except Endless:
            raise NotReplayable(f"one step made over {MOST_DRAWS:,} random choices") from None
        except StepFailed as error:
            result, failure = Broken(str(error)), error
        run = new_run((recorder.draws, result, recorder.rounded))
        if recorder.refused_symbol:
            raise NeedsNumbers(
                str(failure or f"it catches the error that {recorder.refused_symbol}")
            )
        if recorder.obstacle:
            raise (TooManyWays if recorder.too_wide else NotReplayable)(recorder.obstacle)
        doubtful = failure and recorder.uniforms and chance_of(run.draws) > NEGLIGIBLE
        if doubtful and not self._fails_on_floats(recorder, rng, problem, state):
            raise NeedsFloats(f"under replay, though not otherwise, {failure}")
        return run

    def _fails_on_floats(
        self, recorder: Recorder, rng: Any, problem: Problem, state: Position
    ) -> bool:
        """The step just taken, with true floats in place of its lazy uniforms."""
        floats, uniform = iter([cell.witness() for cell in recorder.uniforms]), recorder.uniform
        recorder.begin(tuple(recorder.plain))
        recorder.uniform = lambda _: next(floats, None) or recorder.random.random()
        try:
            self.one_step(problem, state, rng)
        except StepFailed:
            return True
        except Endless:
            pass
        finally:
            recorder.uniform = uniform
        return False


def _with_gerrychain_replaced() -> AbstractContextManager[None]:
    if "gerrychain.tree" not in sys.modules:
        return nullcontext()
    from mewcheck.adapters.gerrychain_replay import with_known_functions_replaced

    return with_known_functions_replaced()


class NeedsFloats(NotReplayable):
    """The step fails on a lazy uniform, and not on a float."""


class NeedsNumbers(NotReplayable):
    """The step cannot compute with a symbol."""
