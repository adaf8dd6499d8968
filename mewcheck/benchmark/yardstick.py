"""What is measured on each plan, and what the truth says of it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mewcheck.model.observables import TIE, CutEdges
from mewcheck.model.plans import Assignments, batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.clock import OutOfTime, time_limit
from mewcheck.runtime.workers import Workers
from mewcheck.stats.distances import Steps
from mewcheck.stats.draw_costs import Columns
from mewcheck.truth.best import best_truth
from mewcheck.truth.protocol import Score, TargetSample, finished

CUT_EDGES, MEAN_EDGE, WORST_EDGE = "cut_edges", "mean_edge", "worst_edge"
RARE = 0.02
"""An edge that is cut, or left whole, no more often than this is too rare to be measured."""
# Either shows a floor well below the goal of 0.01, and a certified baseline is worth about this.
_EXACT_DRAWS, _BASELINE_WORTH = 4000, 1000
_PARTS = 32


def distinct(names: Iterable[str]) -> list[str]:
    """A name that comes again gets its number."""
    seen: Counter[str] = Counter()
    found = []
    for name in names:
        seen[name] += 1
        found.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return found


def keys_of(observe: Sequence[Any]) -> list[str]:
    names = (getattr(each, "name", None) or str(each) for each in observe)
    return distinct([CUT_EDGES, MEAN_EDGE, WORST_EDGE, *names])


@dataclass(frozen=True, eq=False)
class Yardstick:
    """Its series are cut edges, each observable, and then whether each edge is cut."""

    problem: Problem
    observe: Sequence[Score]
    plans: Assignments
    shares: Floats
    grade: str
    """That of the truth, or "uncertified" where the plans are only the sampler's own."""
    worth: float
    cut_edge_law: Floats | None = None

    def raw(self, plans: Assignments, series: Columns) -> Iterator[Floats]:
        """These series in order, some columns at a time, with a row for each plan."""
        scores: list[Score] = [CutEdges(), *self.observe]
        rows = list(batches(len(plans), len(self.problem.edges)))
        for number in series[series < len(scores)].tolist():
            yield np.concatenate([scores[number].values(self.problem, plans[r]) for r in rows])[
                :, None
            ]
        ends = self.problem.edge_array[series[series >= len(scores)] - len(scores)]
        for some in batches(len(ends), len(plans)):
            yield (plans[:, ends[some, 0]] != plans[:, ends[some, 1]]).astype(np.float64)

    @cached_property
    def _moments(self) -> Floats:
        every = np.arange(1 + len(self.observe) + len(self.problem.edges))
        return np.hstack(
            [
                (mean := self.shares @ values, np.sqrt(self.shares @ (values - mean) ** 2))
                for values in self.raw(self.plans, every)
            ]
        )

    @cached_property
    def series(self) -> Columns:
        """Those that vary enough to be measured."""
        (means, deviations), scores = self._moments, 1 + len(self.observe)
        varies = deviations > math.sqrt(TIE) * np.abs(means)
        varies[scores:] = np.abs(means[scores:] - 0.5) < 0.5 - RARE - TIE
        return np.flatnonzero(varies)

    @cached_property
    def edges(self) -> Columns:
        """The places of the edges among `series`."""
        return np.flatnonzero(self.series > len(self.observe))

    @cached_property
    def groups(self) -> dict[str, Columns]:
        """The places behind each key of a report, but for keys with nothing to measure."""
        scores = [np.flatnonzero(self.series == number) for number in range(1 + len(self.observe))]
        places = [scores[0], self.edges, self.edges, *scores[1:]]
        return {key: at for key, at in zip(keys_of(self.observe), places, strict=True) if len(at)}

    def standardised(self, plans: Assignments) -> Iterator[Floats]:
        """As `raw`, less the true means and over the true deviations."""
        moments, done = self._moments[:, self.series], 0
        for values in self.raw(plans, self.series):
            means, deviations = moments[:, done : (done := done + values.shape[1])]
            yield (values - means) / deviations

    @cached_property
    def errors(self) -> Floats:
        """The standardised means of independent parts of the truth; 0 where it is exact."""
        if not 0 < self.worth < math.inf or not len(self.series):
            return np.zeros((_PARTS, len(self.series)))
        firsts = np.arange(_PARTS) * len(self.plans) // _PARTS
        weighted = (_PARTS * self.shares[:, None] * each for each in self.standardised(self.plans))
        return np.hstack([np.add.reduceat(each, firsts) for each in weighted])

    @cached_property
    def cut_edges(self) -> Steps:
        if (law := self.cut_edge_law) is not None:
            return Steps(np.arange(len(law)), law)
        return Steps(next(self.raw(self.plans, np.arange(1)))[:, 0], self.shares)

    def starts(self, count: int, rng: np.random.Generator) -> Assignments:
        """Independent plans of the target, each from another part of it if it is a sample."""
        if self.worth == math.inf:
            return self.plans[rng.choice(len(self.plans), count, p=self.shares)]
        return TargetSample("baseline", self.plans, 1, self.worth, self.shares).starts(count, rng)


def find_yardstick(
    problem: Problem, observe: Sequence[Score], seed: int, workers: Workers, seconds: float
) -> Yardstick | str:
    """Or else a clause on why there is no truth."""
    try:
        with time_limit(seconds):
            truth = best_truth(problem, _EXACT_DRAWS)
            if law := truth.law:
                known = law.plans, law.probabilities, truth.grade, math.inf
                return Yardstick(problem, observe, *known, truth.cut_edge_law)
            worth = _BASELINE_WORTH if truth.grade == "baseline" else _EXACT_DRAWS
            found = finished(truth.sample(worth, seed=seed, workers=workers, observe=observe))
    except OutOfTime:
        return (
            f"the baseline was not ready in {seconds:,.0f} seconds; its work is kept, so run this "
            "again or give more --seconds"
        )
    if not found.certified:
        return f"the baseline is not certified, as {found.reason}"
    known = found.plans, found.runs.shares, truth.grade, found.worth
    yardstick = Yardstick(problem, observe, *known, truth.cut_edge_law)
    _ = yardstick.errors  # once, and not in each sampler's process
    return yardstick
