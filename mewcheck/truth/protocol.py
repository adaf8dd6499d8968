"""Truth comes in three grades. Whatever compares a sampler with its target sees only this.

| Grade | Where | Its own error |
|---|---|---|
| listed | The plans can be enumerated | None in `law`; that of independent draws in a sample |
| drawn | Exact draws exist | That of independent draws |
| baseline | Everywhere else | That of its `worth`, once it is certified |

`mewcheck.truth.best.best_truth` gives the best that is within reach.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from mewcheck.model.findings import Doubt
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.stats.error_bars import Runs
from mewcheck.truth.law import PlanLaw

Grade = Literal["listed", "drawn", "baseline"]


class Score(Protocol):
    """An observable, or a term of an energy."""

    def values(self, problem: Problem, plans: Assignments) -> Floats: ...


@dataclass(frozen=True, eq=False)
class TargetSample:
    """Plans from the target. Unless it is `certified`, it supports no pass and no fail."""

    grade: Grade
    plans: Assignments
    """Chain after chain, each in its own order and without its burn-in. It may be empty if the
    sample is not certified."""
    chains: int
    """How many independent chains, all of one length. Exact draws count as one."""
    worth: float
    """In independent draws: the least over the observables, and the mean edge's cut rate."""
    weights: Floats | None = None
    """Each plan's importance weight, with a mean of 1, where a Python energy was reweighted."""
    doubt: Doubt | None = None
    reason: str = ""
    """The doubt as a clause, such as "its chains have not forgotten their starts"."""
    steps: int = 0
    """The work behind it, as the limit `baseline_steps` counts it."""

    @property
    def certified(self) -> bool:
        return self.doubt is None

    @cached_property
    def runs(self) -> Runs:
        """For error bars: `runs.mean(values)`, given a value for each plan."""
        weights = np.ones(len(self.plans)) if self.weights is None else self.weights
        return Runs(np.split(weights, self.chains))

    def starts(self, count: int, rng: np.random.Generator) -> Assignments:
        """Plans that follow the target with no weights, in random order.

        They lie as far apart along the chains as they can, so up to `worth` of them are nearly
        independent. Beyond that they depend on each other, and in the end they repeat.
        """
        places = (np.arange(count) + rng.random()) / count
        rows = np.searchsorted(self.runs.shares.cumsum(), places).clip(max=len(self.plans) - 1)
        return self.plans[rng.permutation(rows)]


class Truth(Protocol):
    @property
    def problem(self) -> Problem: ...

    @property
    def grade(self) -> Grade: ...

    @property
    def law(self) -> PlanLaw | None:
        """Every plan with its probability, if the grade is "listed"."""

    @property
    def cut_edge_law(self) -> Floats | None:
        """The exact probability of each number of cut edges from 0 up, where it is known."""

    def sample(
        self,
        worth: int,
        *,
        seed: int = 0,
        workers: Workers = SERIAL,
        observe: Sequence[Score] = (),
        suspects: Assignments | None = None,
    ) -> Iterator[TargetSample]:
        """Work toward a sample worth so many draws, and yield what stands after each round.

        The last is the answer, and there is at least one. Those before it are not certified:

            for drawn in truth.sample(4000):
                yield findings_so_far  # one round of the caller's
            if drawn.certified: ...

        Ask again with a larger `worth` when more is needed; a baseline goes on from where it
        stopped. A certified answer may be worth more than was asked for. It is worth less only
        where a limit stopped the work, and then asking again gives no more.

        The rounds and the answer follow from the problem and the arguments of the calls so far,
        never from the clock, the workers or the cache. `seed` is for exact draws: a baseline has
        seeds of its own, so that every command can share it.

        A baseline is certified on `observe` as well as on its own observables. `suspects` are
        valid plans of the sample that is to be judged, in any number. Chains from some of them
        must join the baseline's, lest the sample be blamed for a region that the baseline misses.
        """


def finished(rounds: Iterator[TargetSample]) -> TargetSample:
    """The answer of `Truth.sample`, for a caller that counts no rounds."""
    for latest in rounds:  # noqa: B007
        pass
    return latest
