"""Whether a sampler moves everything that the target varies. One that leaves half of the map
alone still keeps its target.

No error rate rests on these runs, so each starts where what has not yet been seen is nearest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.budget import PATIENCE, Budget
from mewcheck.checks.case import Case
from mewcheck.checks.statistical.events import Event, Events
from mewcheck.checks.statistical.trials import Trials
from mewcheck.errors import some_of
from mewcheck.model.findings import Check

_TASKS, _FIRST_RUNS, _RECORDS = 8, 4, 6  # the first round is then a second of a Python step
_GROWTH = 0.2  # of the work so far, in each round: at most so much is wasted at the end
_PERSISTENCE = 3  # times the work that found the last; a sound sampler's rarest comes sooner


class Coverage:
    def __init__(self, case: Case, trials: Trials) -> None:
        self.case, self.trials, self.events = case, trials, Events(case, trials)
        self.missing = self.events.common.copy()
        self.runs = self.steps = 0

    def rounds(self) -> Iterator[None]:
        """Within the plan, and beyond it while that still finds more."""
        case, steps_when_last_found = self.case, 0
        budget = Budget(case.statistical_seconds / 2, PATIENCE * case.statistical_seconds)
        seeds = np.random.SeedSequence([case.seed, *b"coverage"])
        one, two = (self.trials.cost(_RECORDS, thin, draws=0) for thin in (1, 2))
        least = max(1, int(one.likely / (two.likely - one.likely) / 2))  # to outweigh its records
        while missing := int(self.missing.sum()):
            runs = max(_FIRST_RUNS, int(_GROWTH * self.steps / _TASKS / _RECORDS / least))
            hopeful = self.steps < _PERSISTENCE * steps_when_last_found
            room = budget.room(self.trials.cost(_RECORDS, least, draws=0), needed=hopeful)
            if room < _TASKS * runs and self.runs >= (case.walks or 1):
                return
            aims = np.random.default_rng(seeds.spawn(1)[0]).permutation(self.missing.nonzero()[0])
            shares = np.array_split(np.resize(aims, max(missing, _TASKS)), _TASKS)
            # Some samplers need long runs, so the last tasks make fewer. Odd, for a period of 2.
            stretches = [1] * (_TASKS - 2) + [math.isqrt(runs), runs]
            shapes = [(runs // stretch, least * stretch | 1) for stretch in stretches]
            tasks = list(zip(shares, shapes, seeds.spawn(_TASKS), strict=True))
            results = list(case.workers.map(self._run, tasks, label="Coverage"))
            for (_, thin), (done, left) in zip(shapes, results, strict=True):
                budget.spend(self.trials.cost(_RECORDS, thin, draws=0), done)
                self.missing &= left
                self.runs, self.steps = self.runs + done, self.steps + done * _RECORDS * thin
            if self.missing.sum() < missing:
                steps_when_last_found = self.steps
            yield None

    def _run(
        self, task: tuple[NDArray, tuple[int, int], np.random.SeedSequence]
    ) -> tuple[int, NDArray[np.bool_]]:
        """How many runs it made at its aims, and what is missing after them."""
        aims, (runs, thin), seed = task
        rng, trials, missing = np.random.default_rng(seed), self.trials, self.missing.copy()
        for done in range(runs):
            if not missing[aims].any():
                return done, missing
            start = self.events.start_for(rng.choice(aims[missing[aims]]), rng)
            (walk,) = trials.walk([start], _RECORDS, thin, int(rng.integers(2**31)))
            plans = trials.plans_of([start, *walk])
            steps = [(0, later) for later in range(1, len(plans))]
            if not trials.sampler.ends_only:
                steps = [*pairwise(range(len(plans))), steps[-1]]
            before, after = np.transpose(steps)
            missing &= ~self.events.between(plans[before], plans[after]).any(axis=0)
        return runs, missing

    @property
    def misses_a_tail(self) -> bool:
        return bool(self._unseen("rise", "fall"))

    def _unseen(self, *kinds: str) -> list[Event]:
        return [
            self.events.all[k]
            for k in np.flatnonzero(self.missing)
            if self.events.all[k].kind in kinds
        ]

    def finding(self) -> Check:
        case = self.case
        done = f"In {self.runs:,} chains from spread-out starts, of {self.steps:,} steps in all,"
        figures: dict[str, Any] = {"runs": self.runs, "steps": self.steps}
        if not self.missing.any():
            message = f"{done} it moved every node and boundary that moves under the target."
            return case.finding("coverage", "pass", "statistical", message, figures)
        gaps = []
        for kind, key, words in [
            ("district", "unchanged_nodes", "never saw their district change"),
            ("crossing", "uncrossed_nodes", "often lie on a boundary and never crossed it"),
        ]:
            if nodes := [str(event.subject) for event in self._unseen(kind)]:
                figures[key] = nodes
                gaps.append(f"{len(nodes):,} of the nodes {words} ({some_of(nodes)})")
        for kind, words, pick in [("rise", "rose above", min), ("fall", "fell to", max)]:
            events = self._unseen(kind)
            for name in dict.fromkeys(event.subject for event in events):
                level = pick(event.level for event in events if event.subject == name)
                gaps.append(f"{name} never {words} {level:.6g}, as it often does under the target")
        message = (
            f"{done} {'; '.join(gaps)}. It may be unable to take those steps, or only slow: "
            f"--walks {4 * self.runs} runs more chains."
        )
        if case.allow_reducible:
            return case.finding("coverage", "warn", "statistical", message, figures)
        return case.finding(
            "coverage", "inconclusive", "statistical", message, figures, doubt="uncovered"
        )
