"""The statistical tests of a running sampler, grown in rounds until they have their answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Any

import numpy as np

from mewcheck.checks.budget import PATIENCE, Budget
from mewcheck.checks.case import Case, Found
from mewcheck.checks.statistical import wording
from mewcheck.checks.statistical.long_run import LongRuns
from mewcheck.checks.statistical.memory import find_memory
from mewcheck.checks.statistical.short_walks import STEPS, ShortWalks
from mewcheck.checks.statistical.trials import Trials
from mewcheck.checks.statistical.wording import Open
from mewcheck.checks.walk_classes import bias_of_a_class
from mewcheck.model.findings import COARSEST
from mewcheck.runtime.rounds import InRounds
from mewcheck.runtime.workers import SERIAL
from mewcheck.stats.bounds import GROUPS

FINEST = 0.01
"""The bias aimed at unless the caller says: the finest that a Python step resolves in a minute."""
_TESTS = 4  # invariance, observables, flow and long-run share the level
_SUSPICIOUS, _TOO_SUSPICIOUS = (20, 6), (1000, 15)
"""A bet's wealth or a distance's surprise. A sound sampler reaches the first pair at most once in
20 runs, which earns more work, and the second once in 1,000, which withholds a pass."""
_STEPS_IN_A_TASK, _MOST_TASKS = 12_000, 16  # a task must outweigh the start of its process
_SHARE_TO_SIZE_A_BIAS = 0.1  # the verdict is in, so the user should not wait long


class Harness:
    def __init__(self, case: Case, trials: Trials) -> None:
        problem, sampler = case.problem, case.sampler
        self.case, self.workers, self.level = case, case.workers, case.alpha / _TESTS
        asked = case.detect or (COARSEST if case.walks or case.screening else FINEST)
        self.goal = min(COARSEST, asked)
        self.required = self.goal if case.detect else COARSEST
        self._seeds = np.random.SeedSequence([case.seed, len(problem.edges), problem.districts])
        self._rng = np.random.default_rng(self._seeds.spawn(1)[0])
        self.trials, self._suspected = trials, False
        starts = trials.starts(2, self._rng)
        self._memory = find_memory(sampler, problem, starts, trials.step_cost)
        self.budget = Budget(case.statistical_seconds, PATIENCE * case.statistical_seconds)
        self.short = None if self._memory.own_state else ShortWalks(case, trials, self.level)
        thin = 2 * len(problem.populations) + 1 if sampler.ends_only else 1
        self.long = LongRuns(trials, own_state=self._memory.own_state, thin=thin)
        self._lengths_tried = 0
        self._failing: LongRuns | None = None
        self._left_open: Open | None = None

    def rounds(self) -> InRounds[Found]:
        with ExitStack() as stack:
            if self._memory.own_stream:
                self.workers = SERIAL
                stack.enter_context(self.case.sampler.running(self.case.problem))
            if self.short:
                nodes = len(self.case.problem.populations)
                affordable = self.budget.room(self.trials.cost(1, STEPS)) / 4
                usual = int(np.clip(affordable, 16, max(400, 60_000 // max(nodes, 10))))
                self.trials.draws.provide(count := self.case.walks or usual)
                self._walk(int(min(count, self.trials.draws.worth)), STEPS)
            self._left_open = yield from self._grow()
            if self._failed:
                yield from self._size_the_bias()
        return self._findings(self._left_open)

    def pursue(self) -> InRounds[Found]:
        """After `rounds`, where there is other ground for suspicion: all the walks that fit."""
        self._suspected = True
        while not self._failed and self._more_walks():
            yield self._findings(self._left_open)
        return self._findings(self._left_open)

    def _findings(self, left_open: Open | None) -> Found:
        return wording.findings(
            self.case, self.short, self.long, self.level, self._failing, left_open
        )

    @property
    def _failed(self) -> bool:
        return bool(self._failing or (self.short and self.short.failed))

    def _grow(self) -> Generator[Found, None, Open | None]:
        """Returns why there is no pass, unless it passes or fails."""
        # Runs that give only their ends have no burn-in, but what is left falls off by squares.
        to_double, to_endure = self.case.sampler.ends_only, not self.case.screening
        while not self._failed:
            yield self._findings(wording.cut_short(self.long, self.goal))
            long, longer = self.long, 0.0
            if not long.mixed:
                longer = long.needs_longer_by
            elif to_double:
                longer, to_double = 2, False
            elif to_endure:
                longer, to_endure = self._longer_by_enduring(), False
            elif not self._misses_the_target:
                if not self._sharpen():
                    return self._still_open()
            elif self._in_one_class:
                return wording.IN_ONE_CLASS
            else:
                longer = 3  # what it set up for itself may not have worn off
            if longer and not self._run_longer(longer, needed=not self.case.screening):
                # Short walks need no mixing to show a fault, so they have what is left.
                while not self._failed and self._more_walks():
                    yield self._findings(wording.unmixed(long))
                return wording.unmixed(long)
        return None

    def _longer_by_enduring(self) -> float:
        """By how much the chains fall short of one far longer run, if that behaves otherwise."""
        affordable = self.trials.step_cost.steps_in(self.budget.planned / 16)
        steps = min(self.case.unbroken_steps, affordable)
        return 0 if self.long.endures(steps, self._rng) else steps / self.long.length

    @property
    def _misses_the_target(self) -> bool:
        """Chains of each new length bet afresh, so they share out one level."""
        tried = self._lengths_tried
        return self.long.shares.p_value <= self.level / (tried + 1) / (tried + 2)

    @property
    def _in_one_class(self) -> bool:
        """Whether a sound walk that lifts every plan into one class could be half this far off."""
        return self.long.distance().estimate < 2 * self._bias_of_a_class

    @cached_property
    def _bias_of_a_class(self) -> float:
        law = self.trials.law
        return bias_of_a_class(law) if law and self.case.sampler.on_plans else 0.0

    def _suspects(self, wealth: float, surprise: float) -> bool:
        bets = [self.long.shares, *([self.short.flow] if self.short else [])]
        surprised = self.long.mixed and self.long.distance().surprise > surprise
        return surprised or any(each.log_wealth > math.log(wealth) for each in bets)

    def _sharpen(self) -> bool:
        """More walks and more chains. False if none are wanted, or none can be afforded."""
        long, bound, suspicious = (
            self.long,
            self.long.distance().bound,
            self._suspects(*_SUSPICIOUS),
        )
        walked = self._more_walks(share=0.5 if bound > self.goal else 1)
        # The bound falls with the root of the chains. A little extra saves a last small round.
        growth = 1 if suspicious else (bound > self.goal) * (1.15 * (bound / self.goal) ** 2 - 1)
        room = self.budget.room(long.cost, needed=suspicious)
        if bound > self.required and not self.case.screening:
            most = math.inf if self.case.detect else self.budget.room(long.cost, needed=True)
            to_a_pass = long.count * ((bound / self.required) ** 2 - 1)
            if long.count < 4 * GROUPS or to_a_pass / 2 < most:  # or else it is hopeless
                room = max(room, min(most, 1.5 * to_a_pass + GROUPS))
        groups = int(min(math.ceil(long.count * min(2, growth) / GROUPS), room / GROUPS))
        return (groups > 0 and not self._failed and self._run(groups * GROUPS)) or walked

    def _still_open(self) -> Open | None:
        if self._suspects(*_TOO_SUSPICIOUS):
            return wording.SIGNS_OF_A_BIAS
        if (bound := self.long.distance().bound) > self.required:
            return wording.too_coarse(bound)
        if not self.case.allow_reducible and (strays := self.long.strays(self._rng)):
            return wording.never_met(strays, self.long)
        return None

    def _more_walks(self, share: float = 1) -> bool:
        """A bias of B shows as a net flow in about 100/B² steps of a chain like the paper's."""
        if not self.short:
            return False
        done, suspicious = self.short.steps, self._suspected or self._suspects(*_SUSPICIOUS)
        planned = 0 if self.case.walks and not self.case.detect else 100 / self.goal**2
        wanted = done if suspicious else min(2 * done, planned - done)
        steps = self.trials.steps_worth_a_start(STEPS)
        room = self.budget.room(self.trials.cost(1, steps), needed=suspicious)
        count = int(min(wanted / steps, share * room))
        if count < max(100, done // steps // 20):  # too few to change any bet
            return False
        if not self.trials.draws.provide(self.short.walks + count):
            return False
        self._walk(count, steps)
        return True

    def _size_the_bias(self) -> Iterator[Found]:
        """Chains that come after a failure only measure it."""
        self.budget = Budget(_SHARE_TO_SIZE_A_BIAS * self.budget.planned, 0)
        while not (self.long.mixed and self.long.count >= 8 * GROUPS):
            yield self._findings(None)
            if self.long.mixed and self.budget.room(self.long.cost) >= 2 * GROUPS:
                if not self._run(2 * GROUPS):
                    return
            elif self.long.mixed or not self._run_longer(self.long.needs_longer_by, needed=False):
                return

    def _run_longer(self, factor: float, *, needed: bool) -> bool:
        """Begin again with longer chains, if that can be afforded with some to follow."""
        longer = self.long.longer(factor)
        if self.budget.room(longer.cost, needed=needed) < GROUPS * (1 if self._failed else 3):
            return False
        self._lengths_tried += self.long.count > 0
        self.long = longer
        return self._run(GROUPS)

    def _walk(self, count: int, steps: int) -> None:
        assert self.short
        self.budget.spend(self.trials.cost(1, steps), count)
        parts = self._spread("walks", count, steps, partial(self.short.walk, steps=steps))
        self.short.add(parts, steps, self._rng)

    def _run(self, count: int) -> bool:
        """False if the baseline cannot support so many more chains."""
        long = self.long
        if not self.trials.draws.provide(long.draws_used(long.count + count)):
            return False
        self.budget.spend(long.cost, count)
        long.add(self._spread("chains", count, long.length, long.run))
        if self._misses_the_target and not self._failing:
            trusted = not long.own_state or (long.shows_its_limit() and not self._in_one_class)
            self._failing = long if trusted else None
        return True

    def _spread(self, what: str, count: int, steps: int, work: Callable[..., Any]) -> list[Any]:
        tasks = min(count, _MOST_TASKS, 2 * math.ceil(count * steps / _STEPS_IN_A_TASK / 2))
        sizes = [len(part) for part in np.array_split(range(count), tasks)]
        jobs = list(zip(sizes, self._seeds.spawn(tasks), strict=True))
        label = f"{self.case.problem}: {count:,} {what}"
        return list(self.workers.map(lambda job: work(job[0], seed=job[1]), jobs, label=label))
