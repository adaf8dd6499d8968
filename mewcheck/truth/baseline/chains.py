"""The baseline's chains as they stand, and the two ways in which they grow."""

from __future__ import annotations

import numpy as np

from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.progress import progress
from mewcheck.runtime.workers import Workers
from mewcheck.truth.baseline.certificate import RECORDS
from mewcheck.truth.baseline.legs import Legs

# A class of plans that holds a tenth of the starts is missed 3 times in 100. More chains would
# each need their own burn-in.
CHAINS = 32
FIRST_LEG = RECORDS * 3 // 2
"""A third is burn-in, then and after each doubling: five draws' worth once the chains agree."""
LEG = RECORDS // 2
"""Records that each chain gains at a time. It is fixed, so that all requests share their legs."""


class Chains:
    def __init__(self, problem: Problem) -> None:
        self.legs = Legs(problem)
        self.plans: Assignments = np.empty((CHAINS, 0, len(problem.populations)), np.uint8)
        """The axes are (chain, record, node). Burn-in is gone."""
        # No fewer steps could draw each pair of districts anew. It is doubled as need be.
        self.thin = max(1, problem.districts**2 // 2)
        self.work = self._legs_run = 0

    @property
    def records(self) -> int:
        return self.plans.shape[1]

    def can_double(self) -> bool:
        return self._affordable() >= 2 * (self.records - self.records // 4)

    def most_legs(self) -> int:
        """For one call of `lengthen`, within the limits on work and memory."""
        if self.room() < LEG:
            return min(self._affordable() // 2, max(LEG, self.records // 2)) // LEG
        return min(self._affordable(), self.room()) // LEG

    def _affordable(self) -> int:
        """In records of each chain."""
        return max(0, current_limits().baseline_steps - self.work) // self.work_for(1)

    def work_for(self, records: int) -> int:
        return CHAINS * records * self.thin * self.legs.blend.work

    def room(self) -> int:
        """How many more fit in memory. They get an eighth of it, since their users make copies."""
        return current_limits().memory_bytes // 8 // self.plans[:, 0].nbytes - self.records

    def begin(self, workers: Workers) -> None:
        """Raises `NoStartFound`."""
        with progress("Baseline: finding starts", CHAINS) as advance:
            starts = self.legs.starts(CHAINS, workers, advance)
        (run,) = self._run(starts, [FIRST_LEG], "starting", workers)
        self.plans = run[:, -RECORDS:].copy()

    def double(self, workers: Workers) -> None:
        """Run as long again, and keep as many records, twice as far apart."""
        records = self.records
        self.plans = self.plans[:, records // 2 :]
        self._thin_out()
        self._extend([records - self.records], "until its chains agree", workers)

    def lengthen(self, legs: int, workers: Workers) -> None:
        if self.room() < LEG:
            self._thin_out()
        self._extend([LEG] * legs, "lengthening", workers)

    def _thin_out(self) -> None:
        self.plans, self.thin = self.plans[:, (self.records + 1) % 2 :: 2].copy(), 2 * self.thin

    def _extend(self, lengths: list[int], why: str, workers: Workers) -> None:
        added = self._run(self.plans[:, -1], lengths, why, workers)
        self.plans = np.concatenate([self.plans, *added], axis=1)

    def _run(
        self, starts: Assignments, lengths: list[int], why: str, workers: Workers
    ) -> list[Assignments]:
        runs = []
        with progress(f"Baseline: {why}", CHAINS * len(lengths)) as advance:
            for records in lengths:
                runs.append(
                    self.legs.run(starts, self._legs_run, records, self.thin, workers, advance)
                )
                starts = runs[-1][:, -1]
                self._legs_run += 1
                self.work += self.work_for(records)
        return runs
