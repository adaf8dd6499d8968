"""A Python function that runs a whole chain, and keeps whatever state it likes while it does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NoReturn

from mewcheck.adapters.python import PythonSampler
from mewcheck.errors import InputError, MewcheckError
from mewcheck.model.plans import Plan
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.model.validity import plan_defect
from mewcheck.replay.script import NotReplayable
from mewcheck.spaces.partitions import PLANS

_TRIAL_STEPS = 3  # a few, to tell a list of plans from the last plan alone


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
                    walks.append(self._run(problem, start, records * thin, thin, rng))
                    continue
                walks.append([])
                for _ in range(records):
                    end = self.call(self.step, problem, start, thin, rng, start=start, steps=thin)
                    walks[-1].append(start := _required(_read(problem, end), start))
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
        plan = _read(problem, returned)
        is_plan = not (isinstance(plan, str) or plan_defect(problem, plan))
        self.habits = self.habits._replace(ends_only=is_plan)

    def _run(self, problem: Problem, start: Position, steps: int, thin: int, rng: Any) -> list[Any]:
        def run(rng: Any) -> list[Any]:
            # Each is read before the next is made, for a chain may change one object in place.
            # Only the count will tell whether the start came first, and so which are kept.
            plans = enumerate(islice(self.step(problem, start, steps, rng), steps + 2))
            return [_read(problem, p) if k % thin in (0, thin - 1) else None for k, p in plans]

        plans = self.call(run, rng, start=start, steps=steps)
        if len(plans) not in (steps, steps + 1):
            raise InputError(
                f"{self.name} was asked for {steps:,} steps and gave another number of plans; "
                "return the plan after each step, repeats included, or the last plan alone"
            )
        return [_required(plan, start) for plan in plans[-steps:][thin - 1 :: thin]]


def _read(problem: Problem, given: Any) -> Plan | str:
    """A plan that shares nothing mutable with `given`, or else what is wrong with that."""
    try:
        return PLANS.read(problem, given)
    except (TypeError, ValueError, MewcheckError):
        return f"it returned {given!r:.80}, not a plan"


def _required(plan: Plan | str, start: Position) -> Plan:
    if isinstance(plan, str):
        raise StepFailed(plan, start)
    return plan


def plan_runner(run: Callable[[Any, Any, int, Any], Any]) -> PlanRunner:
    """Plug in a function that runs a whole chain, and keeps a state of its own inside.

    Parameters
    ----------
    run : callable
        ``run(problem, plan, steps, rng)`` returns or yields the plan after each step, with or
        without the start before them. It may instead return the last plan alone, which takes
        about ten times the steps to judge.

    Returns
    -------
    sampler
        For `check`, which can judge it only statistically, or for `sample` or `bench`.

    Examples
    --------
    >>> import mewcheck
    >>> def run(problem, plan, steps, rng):
    ...     return [rng.choice(["AABB", "ABAB"]) for _ in range(steps)]
    >>> problem = mewcheck.Problem("grid:2x2", 2, epsilon=0)
    >>> mewcheck.sample(problem, mewcheck.plan_runner(run), steps=3).values[mewcheck.CutEdges()]
    array([[2., 2., 2.]])
    """
    return PlanRunner(run, kind=PLANS)
