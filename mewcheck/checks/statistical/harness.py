"""The statistical tests of a running sampler, grown until they have their answer or their time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Any

import numpy as np

from mewcheck.adapters.program import Program
from mewcheck.checks.case import Case, Found
from mewcheck.checks.statistical import wording
from mewcheck.checks.statistical.long_run import MIXED, LongRuns
from mewcheck.checks.statistical.memory import find_memory
from mewcheck.checks.statistical.short_walks import STEPS, ShortWalks
from mewcheck.checks.statistical.trials import Trials, joined
from mewcheck.checks.walk_classes import bias_of_a_class
from mewcheck.errors import TooLargeError
from mewcheck.model.findings import COARSEST
from mewcheck.runtime.clock import seconds_left
from mewcheck.runtime.workers import SERIAL
from mewcheck.stats.bounds import GROUPS
from mewcheck.truth.draws import Truth, find_truth

FINEST = 0.01
"""The long-run bias that is aimed at, where time allows and the caller has not said."""
_TESTS, _FEWEST_WALKS = 4, 16
_PATIENCE = 4
"""How many times its seconds a case may take to reach a pass, or to settle a suspicion."""
_SUSPICIOUS, _TOO_SUSPICIOUS = math.log(20), math.log(1000)
_SURPRISING, _TOO_SURPRISING = 6, 15
_STEPS_IN_A_TASK, _MOST_TASKS = 12_000, 16
_SECONDS_TO_SIZE_A_BIAS, _SECONDS_UNBROKEN = 5, 5
_MARGIN_ON_A_CLASS = 2


def default_walks(nodes: int) -> int:
    """A step's cost grows with the graph."""
    return max(400, 60_000 // max(nodes, 10))


def check_statistically(case: Case) -> Found:
    try:
        harness = Harness(case, find_truth(case.problem))
    except TooLargeError:
        note = "Not covered: tests against exact draws, for none are within reach."
        return Found(notes=[note], facts={"unlisted", "no truth"})
    found = harness.findings()
    if not harness.trials.law:
        found.facts.add("unlisted")
    return found


class Harness:
    def __init__(self, case: Case, truth: Truth) -> None:
        self._began = time.monotonic()
        self.case, self.trials, self.workers = case, Trials(case.sampler, truth), case.workers
        self.level = case.alpha / _TESTS
        self.goal = min(
            COARSEST, case.detect or (COARSEST if case.walks or case.screening else FINEST)
        )
        self._seeds = np.random.SeedSequence(
            [case.seed, len(truth.problem.edges), truth.problem.districts]
        )
        self._rng = np.random.default_rng(self._seeds.spawn(1)[0])
        self._limit = max(0.0, 0.8 * seconds_left() - 0.5)
        self._enough = min(case.statistical_seconds, self._limit)
        self._most = min(self._enough * (1 if case.screening else _PATIENCE), self._limit)
        self._cost = {"walks": 0.0, "chains": 0.0}
        """Seconds on the clock for a step, with all workers going."""
        self._lengths_tried = 0

    def findings(self) -> Found:
        """Raises `StepFailed`."""
        trials, sampler = self.trials, self.case.sampler
        starts = trials.starts(2, self._rng)
        sampler.prepare(trials.problem, starts[0])
        memory = find_memory(sampler, trials.problem, starts)
        self.short = None if memory.own_state else ShortWalks(self.case, trials, self.level)
        self.long = LongRuns(
            trials,
            own_state=memory.own_state,
            thin=2 * len(trials.problem.populations) + 1 if sampler.ends_only else 1,
        )
        with ExitStack() as stack:
            if memory.own_stream:
                self.workers = SERIAL
                stack.enter_context(sampler.running(trials.problem))
            self._first_walks(memory.step_seconds)
            doubt = "" if self._failed else self._grow()
            failing = self.long if self._long_run_failed else None
            if self._failed:
                self._size_the_bias()
        failing = self.long if self._long_run_failed else failing
        return wording.findings(self.case, self.short, self.long, self.level, failing, doubt)

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def _long_level(self) -> float:
        """Chains of each new length bet afresh, so they share out one level."""
        return self.level / (self._lengths_tried + 1) / (self._lengths_tried + 2)

    @property
    def _long_run_failed(self) -> bool:
        long = self.long
        if not long.count or long.shares.p_value > self._long_level:
            return False
        if not long.own_state:
            return True
        return long.mixed and long.settled() and not (long.may_be_trapped() or self._in_one_class)

    @property
    def _in_one_class(self) -> bool:
        """Whether a sound walk that lifts every plan into the same class could be this far off."""
        return self.long.distance().estimate < _MARGIN_ON_A_CLASS * self._bias_of_a_class

    @cached_property
    def _bias_of_a_class(self) -> float:
        law = self.trials.law
        return bias_of_a_class(law) if law and self.case.sampler.on_plans else 0.0

    @property
    def _failed(self) -> bool:
        return bool(self.short and self.short.failed) or self._long_run_failed

    def _suspicion(self, wealth: float, surprise: float) -> bool:
        bets = [self.long.shares, *([self.short.flow] if self.short else [])]
        surprised = self.long.count and self.long.mixed and self.long.distance().surprise > surprise
        return bool(surprised) or any(each.log_wealth > wealth for each in bets)

    def _first_walks(self, step_seconds: float) -> None:
        self._cost = dict.fromkeys(self._cost, step_seconds / self.workers.count)
        if self.short:
            wanted = default_walks(len(self.trials.problem.populations))
            self._spread(
                "walks", _FEWEST_WALKS // 2, STEPS, partial(self.short.walk, steps=STEPS)
            )  # for its time
            affordable = self._enough / 4 / max(STEPS * self._cost["walks"], 1e-9)
            self._walk(self.case.walks or int(min(wanted, max(_FEWEST_WALKS, affordable))), STEPS)

    def _grow(self) -> str:
        """Returns why there is no pass, as a clause, unless it passes or fails."""
        endured = self.case.screening
        while not self._failed:
            if not (self.long.count and self.long.mixed) and not self._find_a_length():
                return self._without_mixing()
            if not endured and not self._failed:
                endured = True
                steps = min(self.case.unbroken_steps, int(_SECONDS_UNBROKEN / self._step_seconds))
                if not self.long.endures(steps, self._rng):
                    self._lengthen(steps / self.long.length)
                    continue
            if (
                self.long.own_state
                and self.long.shares.p_value <= self._long_level
                and not self._failed
            ):
                if self.long.mixed and self._in_one_class:
                    return (
                        "they miss the target, but the paper's walk is reducible here, and a sound "
                        "one that lifts its own starts could miss it by as much"
                    )
                self._lengthen(3)
            elif not self._failed and (doubt := self._one_more_round()) is not None:
                return doubt
        return ""

    @property
    def _step_seconds(self) -> float:
        return max(self._cost["chains"] * self.workers.count, 1e-9)

    def _find_a_length(self) -> bool:
        while not self._failed:
            if self.long.count:
                self._lengthen(float(np.clip(self.long.kept_variance / (MIXED * 0.4), 2, 5)))
            if self._elapsed + 3 * GROUPS * self.long.length * self._cost["chains"] > self._most:
                return False
            self._run(GROUPS)
            if self.long.kept_variance <= MIXED * 0.6 and self.long.mixed:
                if (
                    self.case.sampler.ends_only
                ):  # it has no burn-in, and what is left falls off by squares
                    self._lengthen(2)
                    self._run(GROUPS)
                return True
        return True

    def _lengthen(self, factor: float) -> None:
        self._lengths_tried += 1
        thin = math.ceil(self.long.thin * factor) | 1
        self._shorter, self.long = (
            self.long,
            LongRuns(self.trials, own_state=self.long.own_state, thin=thin),
        )

    def _without_mixing(self) -> str:
        """Short walks need no mixing to show a fault, so they have the time that is left."""
        if not self.long.count and self._lengths_tried:
            self.long = self._shorter
        while self.short and not self._failed and self._more_walks(self._until() - self._elapsed):
            pass
        if not self.long.count:
            return "there was no time for long chains"
        return (
            f"chains of {self.long.length:,} steps have not forgotten their starts, so it is "
            "slow or reducible"
        )

    def _until(self) -> float:
        return self._most if self._suspicion(_SUSPICIOUS, _SURPRISING) else self._enough

    def _one_more_round(self) -> str | None:
        """None if there is more to do."""
        long, bound = self.long, self.long.distance().bound
        suspicious = self._suspicion(_SUSPICIOUS, _SURPRISING)
        chain_seconds = long.length * self._cost["chains"]
        until = (
            self._limit
            if self.case.detect and not self.case.screening and bound > self.goal
            else self._until()
        )
        to_a_pass = long.count * ((bound / COARSEST) ** 2 - 1) * chain_seconds
        if bound > COARSEST and (
            long.count < 4 * GROUPS or self._elapsed + to_a_pass / 2 < self._most
        ):
            until = max(until, self._most)
        left = until - self._elapsed
        wanted = long.count * (
            1 if suspicious else min(2, 1.15 * (bound / self.goal) ** 2 - 1) * (bound > self.goal)
        )
        walked = self._more_walks(min(left, self._until() - self._elapsed) / (2 if wanted else 1))
        chains = min(
            math.ceil(wanted / GROUPS), (until - self._elapsed) // max(chain_seconds * GROUPS, 1e-9)
        )
        if chains >= 1 and not self._failed:
            self._run(int(chains) * GROUPS)
        if walked or chains >= 1:
            return None
        if self._suspicion(_TOO_SUSPICIOUS, _TOO_SURPRISING):
            return "there are signs of a bias, too weak to be sure of in the time"
        if bound > (self.goal if self.case.detect else COARSEST):
            return f"there was time to rule out only a long-run bias above {bound:.2g}"
        if strays := long.strays(self._rng):
            return (
                f"{strays:,} of {long.count:,} chains never met the others, so it is slow or "
                "reducible"
            )
        return ""

    def _more_walks(self, seconds: float) -> bool:
        """A bias of B shows as a net flow in about 100/B² steps of a chain like the paper's."""
        if not self.short:
            return False
        done, suspicious = self.short.steps, self._suspicion(_SUSPICIOUS, _SURPRISING)
        planned = 0 if self.case.walks and not self.case.detect else 100 / self.goal**2
        wanted = done if suspicious else min(2 * done, planned - done)
        steps = 1 if self.trials.space and not isinstance(self.case.sampler, Program) else STEPS
        count = int(min(wanted, seconds / max(self._cost["walks"], 1e-9))) // steps
        if count < max(100, done // steps // 20):
            return False
        self._walk(count, steps)
        return True

    def _size_the_bias(self) -> None:
        """Chains that come after a failure only measure it."""
        self._most = min(self._elapsed + _SECONDS_TO_SIZE_A_BIAS, self._limit)
        while not (self.long.count >= 8 * GROUPS and self.long.mixed):
            growth = 3 if self.long.count and not self.long.mixed else 1
            if (
                self._elapsed + GROUPS * self.long.length * growth * self._cost["chains"]
                > self._most
            ):
                return
            if growth > 1:
                self._lengthen(growth)
            self._run(GROUPS * (2 if self.long.count else 1))

    def _walk(self, count: int, steps: int) -> None:
        assert self.short
        parts = self._spread("walks", count, steps, partial(self.short.walk, steps=steps))
        self.short.add(
            joined([p[0] for p in parts]), joined([p[1] for p in parts]), steps, self._rng
        )

    def _run(self, count: int) -> None:
        self.long.add(self._spread("chains", count, self.long.length, self.long.run))

    def _spread(self, what: str, count: int, steps: int, work: Callable[..., Any]) -> list[Any]:
        tasks = min(count, _MOST_TASKS, 2 * math.ceil(count * steps / _STEPS_IN_A_TASK / 2))
        sizes = [len(part) for part in np.array_split(range(count), tasks)]
        jobs = list(zip(sizes, self._seeds.spawn(tasks), strict=True))
        began, label = time.monotonic(), f"{self.trials.problem}: {count:,} {what}"
        parts = list(self.workers.map(lambda job: work(job[0], seed=job[1]), jobs, label=label))
        # The time to start workers must not be taken for the cost of a few steps.
        self._cost[what] = max(time.monotonic() - began - 0.05, 1e-4) / (count * steps)
        return parts
