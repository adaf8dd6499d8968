"""One look at a sample beside one sample of the truth: the distance, its bound, and the tests."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import kolmogi

from mewcheck.checks.comparison import departures
from mewcheck.checks.comparison.departures import Departure
from mewcheck.checks.comparison.sides import Side
from mewcheck.checks.comparison.trust import STILL_MOVING, Trust, is_fading, trust_in
from mewcheck.model.findings import Doubt, Verdict
from mewcheck.model.totals import Floats
from mewcheck.stats.bounds import MISS, share_margin
from mewcheck.stats.error_bars import SUSPICIOUS, Mean
from mewcheck.stats.weights import kish_size
from mewcheck.truth.identities.measures import Measure
from mewcheck.truth.identities.pool import Pool
from mewcheck.truth.law import PlanLaw
from mewcheck.truth.protocol import Grade

# With more chains than this, one of them is too small a part of the sample to be worth a test.
_MOST_TESTED_ALONE = 8
# Against this many times the sample's draws, the truth adds a tenth to the noise.
_AMPLE = 4


class Ruling(NamedTuple):
    verdict: Verdict
    doubt: Doubt | None = None
    reason: str = ""
    """The doubt as a clause, unless it is only that the bound is too large."""


@dataclass(frozen=True, eq=False)
class Comparison:
    measures: Sequence[Measure]
    pool: Pool
    sample: Side
    target: Side
    grade: Grade
    truth_worth: float
    law: PlanLaw | None
    alpha: float
    wanted: float
    share: float
    """Of `alpha`, and of the chance that the bound is too low: what this look may spend."""

    @cached_property
    def trust(self) -> Trust:
        return trust_in(self.pool, self.sample, self.target.cut_rates)

    @cached_property
    def effective(self) -> float:
        return departures.effective_size(self.sample, self.trust.draws)

    @cached_property
    def worth(self) -> float:
        """Of the truth, in independent draws."""
        return self.target.draws or departures.effective_size(self.target, self.truth_worth)

    @cached_property
    def distances(self) -> Floats:
        pairs = zip(self.sample.laws, self.target.laws, strict=True)
        return np.array([ours.distance(theirs) for ours, theirs in pairs])

    @property
    def distance(self) -> float:
        return float(self.distances.max())

    def margin(self, miss: float, worth: float) -> float:
        """The error of one share in the truth, with that of thinning a large sample."""
        noise = 1 / worth + (1 - self.pool.share) / kish_size(self.pool.runs.shares)
        return share_margin(1 / noise, miss) if noise else 0.0

    @property
    def bound(self) -> float:
        """No observable's distribution in the sample is further from the target's, rounded up.

        The sample is furthest from the target at one value of one observable, which the truth's
        sample had no part in choosing. So the error of one share is all that must be added.
        """
        exact = self.distance + self.margin(MISS * self.share, self.worth)
        scale = 10 ** (1 - math.floor(math.log10(max(exact, 1e-9))))
        return min(1.0, math.ceil(round(exact * scale, 6)) / scale)

    @cached_property
    def mean_gaps(self) -> Mean:
        """The target's mean of each observable, less the sample's."""
        sample, target = self.sample, self.target
        return departures.gaps(sample, target, sample.values, target.values, self.trust.draws)

    @cached_property
    def edges(self) -> Mean:
        return departures.by_edge(self.sample, self.target, self.trust.draws, self.worth)

    @cached_property
    def edge_gap(self) -> float:
        """Some edge's cut rate in the sample is surely this far from the target's."""
        gaps = np.abs(self.sample.cut_rates - self.target.cut_rates)
        return float(gaps.max(initial=0)) - self.margin(MISS / max(1, len(gaps)), self.worth)

    @cached_property
    def tests(self) -> list[tuple[float, Departure]]:
        """Each with its p-value, times the number like it. The smallest come first."""
        if self.trust.doubt:
            return []
        groups = self._groups(self.sample, self.trust.draws)
        runs = self.pool.runs
        if 1 < len(runs.sizes) <= _MOST_TESTED_ALONE and not runs.particles:
            # Chains that disagree widen the error bars, so sound ones could hide a biased one.
            groups.append([each for run in range(len(runs.sizes)) for each in self._alone(run)])
        groups = list(filter(None, groups))
        found = [
            (min(1.0, each.p_value * len(group) * len(groups)), each)
            for group in groups
            for each in group
        ]
        return sorted(found, key=lambda pair: pair[0])

    @property
    def p_value(self) -> float:
        return self.tests[0][0] if self.tests else 1.0

    def _groups(self, sample: Side, most: float) -> list[list[Departure]]:
        names = [measure.name for measure in self.measures]
        return [
            departures.on_observables(names, sample, self.target, most),
            list(departures.on_edges(sample, self.target, most, self.law)),
        ]

    def _alone(self, run: int) -> list[Departure]:
        chosen = self.pool.runs.run == run
        side = self.sample.among(chosen)
        trust = trust_in(self.pool.among(chosen), side, self.target.cut_rates)
        groups = self._groups(side, trust.draws) if trust.mixed else []
        return [d._replace(name=f"{d.name} in chain {run + 1}") for group in groups for d in group]

    @cached_property
    def proof(self) -> Departure | None:
        """The clearest departure that neither chance nor burn-in explains."""
        for p_value, each in self.tests:
            if p_value > self.alpha * self.share:
                break
            if not (self.pool.in_order and is_fading(each.series, each.side.runs, -each.gap.value)):
                return each
        return None

    @cached_property
    def ruling(self) -> Ruling:
        trust, close = self.trust, self.bound <= self.wanted and self.edge_gap <= self.wanted
        if self.proof:
            return Ruling("fail")
        if trust.doubt:
            return Ruling("pass") if close else Ruling("inconclusive", trust.doubt, trust.reason)
        if self.p_value <= self.alpha * self.share:
            return Ruling("inconclusive", "unmixed", STILL_MOVING)
        if self.p_value <= SUSPICIOUS:
            reason = f"{self.tests[0][1].name} may be off (p = {self.p_value:.2g})"
            return Ruling("inconclusive", "suspicious", reason)
        if close:
            return Ruling("pass")
        if trust.mixed:
            return Ruling("inconclusive", "coarse")
        return Ruling("inconclusive", "unmixed", "part of the map changes too slowly in it")

    @property
    def wants_more_truth(self) -> bool:
        """Whether the truth's own error is what stands in the way of a pass or a fail."""
        if self.ruling.verdict != "inconclusive" or self.worth == math.inf:
            return False
        # Until its margin is a fifth of the bound, or less, the truth's error still counts.
        ample = (5 * share_margin(1, MISS) / self.wanted) ** 2
        # The distance that the truth's own noise gives half of the time adds to the sample's.
        own = math.sqrt(max(1e-9, self.distance**2 - kolmogi(0.5) ** 2 / self.worth))
        hopeful = own + self.margin(MISS, ample) < self.wanted and self.edge_gap <= self.wanted
        useful = self.worth < min(ample, _AMPLE * max(self.effective, 1 / own**2))
        return useful and (hopeful or self.ruling.doubt == "suspicious")

    @property
    def times_as_many(self) -> float:
        """About how large a sample would pass, were its distance all noise."""
        # A fifth of the bound is left for the error of the truth, and a fifth for bad luck.
        return max(2.0, (max(self.distance, self.edge_gap) / (0.6 * self.wanted)) ** 2)
