"""A Python function that runs a whole chain, and keeps whatever state it likes while it does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from mewcheck.adapters.python import PythonSampler
from mewcheck.errors import InputError, MewcheckError
from mewcheck.model.plans import Plan
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.model.validity import plan_defect
from mewcheck.replay.script import NotReplayable
from mewcheck.spaces.partitions import PLANS

_TRIAL_STEPS = 3


class PlanRunner(PythonSampler):
    arguments = ("problem", "plan", "steps", "rng")
    lifts_plans = True

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        walks: list[list[Position]] = []
        with self.seeded(seed) as rng:
            for start in starts:
                if not self.ends_only:
                    plans = self._run(problem, start, records * thin, rng)
                    walks.append([self._plan(problem, p, start) for p in plans[thin - 1 :: thin]])
                    continue
                walks.append([])
                for _ in range(records):
                    end = self.call(self.step, problem, start, thin, rng, start=start, steps=thin)
                    walks[-1].append(start := self._plan(problem, end, start))
        return walks

    @property
    def ends_only(self) -> bool:
        return bool(self.habits and self.habits.ends_only)

    def replay(self, *_: Any, **__: Any) -> NoReturn:
        raise NotReplayable("it runs whole chains")

    trace = replay

    def try_steps(self, problem: Problem, start: Position, rng: Any) -> None:
        returned = self.call(self.step, problem, start, _TRIAL_STEPS, rng, start=start)
        if isinstance(returned, Iterator):
            returned = self.call(list, islice(returned, _TRIAL_STEPS + 2), start=start)
        self.habits = self.habits._replace(ends_only=_is_plan(problem, returned))

    def _run(self, problem: Problem, start: Position, steps: int, rng: Any) -> list[Any]:
        def run(rng: Any) -> list[Any]:
            # Read at once, for a chain may yield one list or dictionary that it changes in place.
            plans = islice(self.step(problem, start, steps, rng), steps + 2)
            return [
                plan.copy() if isinstance(plan, list | dict | np.ndarray) else plan
                for plan in plans
            ]

        plans = self.call(run, rng, start=start, steps=steps)
        if len(plans) not in (steps, steps + 1):
            raise InputError(
                f"{self.name} was asked for {steps:,} steps and gave another number of plans; "
                "return the plan after each step, repeats included, or the last plan alone"
            )
        return plans[-steps:]

    def _plan(self, problem: Problem, given: Any, start: Position) -> Plan:
        try:
            return PLANS.read(problem, given)
        except (TypeError, ValueError, MewcheckError):
            raise StepFailed(f"it returned {given!r:.80}, not a plan", start) from None


def _is_plan(problem: Problem, given: Any) -> bool:
    try:
        return plan_defect(problem, PLANS.read(problem, given)) is None
    except (TypeError, ValueError, MewcheckError):
        return False


def plan_runner(run: Callable[[Any, Any, int, Any], Any]) -> PlanRunner:
    """Plug in `run(problem, plan, steps, rng)`, which runs one chain of `steps` steps from `plan`.

    It returns or yields the plan after each step, with or without the start before them. It may
    instead return the last plan alone, which takes about ten times the steps to judge.
    """
    return PlanRunner(run, kind=PLANS)
