"""A Python function `step(problem, state, rng)` as a sampler."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from itertools import islice
from types import GeneratorType
from typing import Any

from mewcheck.adapters import wrong_inputs
from mewcheck.adapters.in_process import Habits, InProcessSampler, NeedsFloats, Rng
from mewcheck.adapters.spying import spied
from mewcheck.adapters.watchdog import WrongGenerator
from mewcheck.errors import MewcheckError
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.script import NotReplayable
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.partitions import PLANS
from mewcheck.spaces.space import Kind

Step = Callable[..., Any]


class PythonSampler(InProcessSampler):
    arguments: tuple[str, ...] = ("problem", "state", "rng")
    form: str | None = None
    """What it must return, if not a state."""
    declared: Rng | None = None
    trial_steps = 40

    def __init__(self, step: Step, name: str | None = None, *, kind: Kind = MARKED_TREES) -> None:
        self.step, self.kind = step, kind
        self.name = name or getattr(step, "__name__", type(step).__name__)
        code = getattr(inspect.unwrap(step), "__code__", None)
        self.files = (code.co_filename,) if code else ()
        wrong_inputs.require_arguments(step, self.name, self.arguments)

    @property
    def code(self) -> Any:
        return self.step

    def prepare(self, problem: Problem, start: Position) -> None:
        """Try the step, to learn which kind of generator and of uniform it can work with."""
        if self.habits:
            return
        with self.running(problem):
            error = self._error_with(self.declared or "random", problem, start)
            if error and not self.declared:
                other = self._error_with("numpy", problem, start)
                if other and (
                    isinstance(other, WrongGenerator) or not isinstance(error, WrongGenerator)
                ):
                    error = self._error_with(
                        "random", problem, start
                    )  # the error is the step's own
                else:
                    error = other
            if isinstance(error, WrongGenerator):
                raise error
        try:
            with self.running(problem):
                self.replay(problem, start, [()] * self.trial_steps, seed=0)
        except NeedsFloats:
            self.habits = self.habits._replace(needs_floats=True)
        except (NotReplayable, WrongGenerator):
            pass

    def _error_with(self, rng: Rng, problem: Problem, start: Position) -> MewcheckError | None:
        self.habits = Habits(rng)
        try:
            with self.seeded(0) as generator:
                self.try_steps(problem, start, generator)
        except (StepFailed, WrongGenerator) as error:
            return error
        return None

    def try_steps(self, problem: Problem, start: Position, rng: Any) -> None:
        for _ in range(self.trial_steps):
            self.one_step(problem, start, rng)

    def declaring(self, rng: Rng) -> PythonSampler | None:
        if self.declared:
            return None
        other = copy(self)
        other.declared, other.habits = rng, None
        return other

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        walks: list[list[Position]] = []
        with self.seeded(seed) as rng:
            for position in starts:
                walks.append([])
                for _ in range(records):
                    for _ in range(thin):
                        position = self.one_step(problem, position, rng)
                    walks[-1].append(position)
        return walks

    def read_result(self, problem: Problem, returned: Any) -> Any:
        """What a step returned, in the form that checks take."""
        return self.kind.read(problem, returned)

    def one_step(self, problem: Problem, position: Position, rng: Any) -> Any:
        returned = self.call(self.step, problem, position, rng, start=position)
        if returned is position and not self.form:
            return returned
        if type(returned) is GeneratorType and self.is_chain:  # its code has yet to run
            returned = self.call(list, islice(returned, len(problem.graph) + 1), start=position)
        try:
            return self.read_result(problem, returned)
        except (TypeError, ValueError, MewcheckError):
            form = self.form or self.kind.form
            raise StepFailed(f"it returned {returned!r:.80}, not {form}", position) from None

    def require_fit(self, problem: Problem, start: Position) -> None:
        with self.running(problem):
            wrong_inputs.require_fit(self, problem, start)

    def tie(self, window: Problem, start: Position) -> str | None:
        read: set[str] = set()
        with self.running(window), suppress(StepFailed):
            self.walks(
                spied(window, read.add), [start], records=1, thin=5 * self.trial_steps, seed=0
            )
        needs = {"bounds": {"bounds", "whole_populations"}}
        needs["populations"] = {"populations", "whole_populations", "graph"}
        if window.target.energy or window.target.require:
            needs["weights"] = {"weight", "log_weight", "target", "why_no_weight"}
        if window.county_of:
            needs["counties"] = {"county_of", "weight", "log_weight", "target", "why_no_weight"}
        unread = [what for what, names in needs.items() if not names & read]
        return f"it does not read its {unread[0]} from the problem" if unread else None


def plan_sampler(step: Step) -> PythonSampler:
    """Plug in a step whose state is a plan. It is the same as ``on="plans"``.

    Parameters
    ----------
    step : callable
        ``step(problem, plan, rng)`` returns the next plan: sets of nodes, a label for each node,
        or a GerryChain `Partition`.

    Returns
    -------
    sampler
        For `check`, `prove`, `sample` or `bench`.

    Examples
    --------
    >>> import mewcheck
    >>> halves = mewcheck.plan_sampler(lambda problem, plan, rng: rng.choice(["AABB", "ABAB"]))
    >>> mewcheck.check(halves, mewcheck.Problem("grid:2x2", 2, epsilon=0)).verdict
    'pass'
    """
    return PythonSampler(step, kind=PLANS)
