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
        # So a first round costs about the same under any target. It is doubled as need be.
        self.thin = max(1, round(self.legs.blend.renewal))
        self.work = self._legs_run = 0

    @property
    def records(self) -> int:
        return self.plans.shape[1]

    @property
    def length(self) -> int:
        """Of each chain since its burn-in, in rounds of its `Blend`."""
        return self.records * self.thin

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
        self._grow(starts[:, None], self.thin, [FIRST_LEG], "starting", workers)
        self.plans = self.plans[:, -RECORDS:].copy()

    def double(self, workers: Workers) -> None:
        """Run as long again, and keep as many records, twice as far apart."""
        kept = _every_other(self.plans[:, self.records // 2 :])
        lengths = [self.records - kept.shape[1]]
        self._grow(kept, 2 * self.thin, lengths, "until its chains agree", workers)

    def lengthen(self, legs: int, foreseen: int, workers: Workers) -> None:
        """The time left is that of all the legs that are `foreseen`, in this round and after."""
        full = self.room() < LEG
        kept, thin = (_every_other(self.plans), 2 * self.thin) if full else (self.plans, self.thin)
        self._grow(kept, thin, [LEG] * legs, "lengthening", workers, foreseen)

    def _grow(
        self,
        kept: Assignments,
        thin: int,
        lengths: list[int],
        why: str,
        workers: Workers,
        foreseen: int = 0,
    ) -> None:
        """Nothing changes until all the legs are in, so an interrupt leaves the chains whole."""
        runs = [kept]
        with progress(f"Baseline: {why}", CHAINS * max(foreseen, len(lengths))) as advance:
            for leg, records in enumerate(lengths, self._legs_run):
                runs.append(self.legs.run(runs[-1][:, -1], leg, records, thin, workers, advance))
        self.plans, self.thin = np.concatenate(runs, axis=1), thin
        self._legs_run += len(lengths)
        self.work += self.work_for(sum(lengths))


def _every_other(plans: Assignments) -> Assignments:
    """The last record stays, since the chain goes on from it."""
    return plans[:, (plans.shape[1] + 1) % 2 :: 2]
