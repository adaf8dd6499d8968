"""The comparison of SMC populations with the truth, allowing for their finite size.

A population's average is a ratio of two sums over its particles, so even sound code has a bias.
By Hartley and Ross's inequality, that is at most the standard deviation of one population's
average, times the relative one of the sum of its weights. The second is hidden once the weights
are rescaled. Each stage adds about 1 / n to its square, where n is what one population is worth.
"""

from __future__ import annotations

import math
from functools import cached_property

from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.departures import Departure
from mewcheck.checks.comparison.sides import Side
from mewcheck.stats.weights import kish_size


class OfPopulations(Comparison):
    @cached_property
    def worth_of_one(self) -> float:
        runs = self.pool.runs
        uneven = sum(1 / kish_size(shares) for shares in runs.split(runs.shares))
        return max(1.0, min(self.effective / len(runs.sizes), len(runs.sizes) / uneven))

    @cached_property
    def _weight_spread(self) -> float:
        return math.sqrt(self.sample.problem.districts / self.worth_of_one)

    @property
    def allowance(self) -> float:
        """The bias that is allowed in a share near one half."""
        return min(1.0, self._weight_spread / 2 / math.sqrt(self.worth_of_one))

    def _groups(self, sample: Side, most: float) -> list[list[Departure]]:
        return [list(map(self._allowing, group)) for group in super()._groups(sample, most)]

    def _allowing(self, found: Departure) -> Departure:
        """Its error is widened so that only the part of the gap past the allowance counts."""
        runs, gap = found.side.runs, abs(float(found.gap.value))
        scatter = float(runs.mean(found.series).error) * math.sqrt(len(runs.sizes))
        least = math.sqrt(found.gap.spread / self.worth_of_one)
        allowed = max(scatter, least) * self._weight_spread
        return found._replace(gap=found.gap.widened(by=allowed / max(gap - allowed, 1e-9)))
