"""A Python function `step(problem, state, rng)` as a sampler."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from random import Random
from typing import Any

import numpy as np

from mewcheck.adapters.watchdog import WatchedSampler
from mewcheck.errors import InputError, MewcheckError
from mewcheck.model.plans import State, as_plan
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.model.validity import as_state
from mewcheck.replay.generators import (
    ScriptedGenerator,
    ScriptedRandom,
    Uniforms,
    eager_uniform,
    lazy_uniform,
)
from mewcheck.replay.recorder import Endless, Recorder, active
from mewcheck.replay.script import MOST_DRAWS, NotReplayable, Run, Script

Step = Callable[[Any, Any, Any], Any]

_TRIAL_STEPS = 40


class PythonSampler(WatchedSampler):
    expected = "a pair (tree, marked) of sets of edges"

    def __init__(self, step: Step, name: str | None = None, *, on_plans: bool = False) -> None:
        self.step, self.on_plans = step, on_plans
        self.name = name or getattr(step, "__name__", type(step).__name__)
        self.files = _source_files(step)
        _require_three_arguments(step, self.name)
        self._wants_numpy = False
        self._uniforms: Uniforms = lazy_uniform

    def prepare(self, problem: Problem, start: Position) -> None:
        """Try the step, to learn which kind of generator and of uniform it can work with."""

        def error_with(rng: Any) -> BaseException | None:
            try:
                for _ in range(_TRIAL_STEPS):
                    self._call(problem, start, rng)
            except StepFailed as failure:
                return failure.__cause__
            except Endless:
                pass
            return None

        with self.running(problem):
            rng = self._plain_generator(0)
            if isinstance(error := error_with(rng), AttributeError | TypeError):
                self._wants_numpy ^= True
                lacking = getattr(error, "obj", None) is rng
                if error_with(self._plain_generator(0)) and not lacking:
                    self._wants_numpy ^= True  # the error is the step's own
            if not self.on_plans:
                error = error_with(self._generator(self._recorder(0, False), lazy_uniform))
                needs_floats = isinstance(error, AttributeError | TypeError)
                self._uniforms = eager_uniform if needs_floats else lazy_uniform

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        rng = self._plain_generator(seed)
        walks: list[list[Position]] = []
        for position in starts:
            walks.append([])
            for _ in range(records):
                for _ in range(thin):
                    position = self._call(problem, position, rng)
                walks[-1].append(position)
        return walks

    def replay(
        self,
        problem: Problem,
        state: State,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]:
        if self.on_plans:
            raise NotReplayable("it moves between plans and not between lifted states")
        with self._scripting(seed, sites) as run:
            return [run(problem, state, script) for script in scripts]

    def trace(self, problem: Problem, start: State, *, steps: int, seed: int) -> list[Run]:
        runs: list[Run] = []
        with self._scripting(seed, True) as run:
            for _ in range(steps):
                runs.append(run(problem, start, ()))
                start = self.successor(problem, start, runs[-1].result)
        return runs

    def read_result(self, problem: Problem, returned: Any) -> Any:
        """What a step returned, in the form that checks take."""
        if self.on_plans:
            return as_plan(problem.node_ids, returned)
        # The step's own kind of state is handed back to it, with whatever it has stored there.
        own = (
            isinstance(returned, tuple)
            and hasattr(returned, "tree")
            and hasattr(returned, "marked")
        )
        if own and len(returned) == 2 and type(returned[0]) is type(returned[1]) is frozenset:
            return returned
        return as_state(returned)

    def _call(self, problem: Problem, position: Any, rng: Any) -> Any:
        returned = self.call(self.step, problem, position, rng, start=position)
        try:
            return self.read_result(problem, returned)
        except (TypeError, ValueError, MewcheckError):
            expected = "a plan" if self.on_plans else self.expected
            raise StepFailed(f"it returned {returned!r:.80}, not {expected}", position) from None

    @contextmanager
    def _scripting(self, seed: int, sites: bool) -> Iterator[Callable[..., Run]]:
        recorder = self._recorder(seed, sites)
        rng = self._generator(recorder, self._uniforms)
        token = active.set(recorder)
        try:
            yield partial(self._scripted_step, recorder, rng)
        finally:
            active.reset(token)
        if isinstance(rng, ScriptedGenerator) and rng.strayed():
            raise NotReplayable("it uses a method of `numpy.random.Generator` that is not followed")

    def _scripted_step(
        self, recorder: Recorder, rng: Any, problem: Problem, state: State, script: Script
    ) -> Run:
        recorder.begin(script)
        try:
            result = self._call(problem, state, rng)
        except Endless:
            raise NotReplayable(f"one step made more than {MOST_DRAWS:,} draws") from None
        except StepFailed as failure:
            self._blame(problem, state, recorder, failure)
            raise
        if recorder.obstacle:
            raise NotReplayable(recorder.obstacle)
        return Run(recorder.draws, result, recorder.rounded)

    def _blame(self, problem: Problem, state: State, recorder: Recorder, error: StepFailed) -> None:
        """Raise `NotReplayable` unless the step fails on true floats too, and not only on ours."""
        floats = iter([cell.witness() for cell in recorder.uniforms])
        again = self._recorder(0, False)
        again.begin(tuple(recorder.plain))
        rng = self._generator(again, lambda _: next(floats, None) or again.random.random())
        try:
            self._call(problem, state, rng)
        except StepFailed:
            if not recorder.obstacle:
                return
        except Endless:
            pass
        raise NotReplayable(recorder.obstacle or f"under replay, though not otherwise, {error}")

    def _recorder(self, seed: int, sites: bool) -> Recorder:
        return Recorder(seed, sites=sites, outermost=WatchedSampler.call.__code__)

    def _generator(self, recorder: Recorder, uniforms: Uniforms) -> Any:
        return (ScriptedGenerator if self._wants_numpy else ScriptedRandom)(recorder, uniforms)

    def _plain_generator(self, seed: int) -> Any:
        return np.random.default_rng(seed) if self._wants_numpy else Random(seed)


def _source_files(step: Step) -> tuple[str, ...]:
    code = getattr(inspect.unwrap(step), "__code__", None)
    return (code.co_filename,) if code else ()


def _require_three_arguments(step: Step, name: str) -> None:
    try:
        inspect.signature(step).bind(None, None, None)
    except TypeError:
        raise InputError(f"sampler {name!r} must be a function of (problem, state, rng)") from None
    except ValueError:
        pass  # a compiled function may not tell its signature


def plan_sampler(step: Step) -> PythonSampler:
    """Plug in `step(problem, plan, rng) -> plan`, for a chain that has no trees.

    It may return sets of nodes, a label for each node, or a GerryChain `Partition`.
    """
    return PythonSampler(step, on_plans=True)
