"""The mean of dependent draws, with an error bar that allows for how they depend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, stdtr, stdtrit

Floats = NDArray[np.float64]

BINS = 256
_MOST_FREEDOM = 40
SUSPICIOUS = 1e-3
"""A p-value below this earns no pass, even where it is too large to fail."""
HEAVY_WEIGHTS = "its importance weights are so uneven that the plans that matter may be missing"
_HEAVIEST_TAIL, _FEWEST_WEIGHTY = 0.7, 50


class Mean(NamedTuple):
    value: float
    bars: tuple[tuple[float, float], ...]
    """One or two standard errors, each with its degrees of freedom. Either may be relied on."""
    effective: float = math.inf
    """How many independent draws would give the first of them."""

    @property
    def error(self) -> float:
        return self.bars[0][0]

    def p_value(self, expected: float = 0.0) -> float:
        gap = abs(self.value - expected)
        tails = [2 * stdtr(freedom, -gap / error) for error, freedom in self.bars if error]
        return min(1.0, float(min(tails, default=1)) * len(self.bars))

    def margin(self, level: float) -> float:
        """Half the width of an interval that misses with this chance."""
        return min(float(stdtrit(freedom, 1 - level / 2)) * error for error, freedom in self.bars)

    def widened(self, *, least: float = 0.0, extra: float = 0.0, by: float = 0.0) -> Mean:
        """With a variance of at least `least` and then an independent `extra`, and `by` a share."""
        bars = (((1 + by) * math.sqrt(max(error**2, least) + extra), df) for error, df in self.bars)
        return self._replace(bars=tuple(bars))


class Runs:
    """The weights of the entries of independent runs, laid end to end.

    The entries of a run are steps of a chain or, with `particles`, in no telling order. Entries
    of one of the `families` may depend on each other however far apart they stand.
    """

    def __init__(
        self,
        weights: Sequence[Floats],
        *,
        particles: bool = False,
        families: NDArray[np.integer] | None = None,
    ) -> None:
        self.sizes = [len(run) for run in weights]
        self.shares = np.concatenate(weights) / sum(run.sum() for run in weights)
        self.particles, self.families = particles, families
        self.run = np.repeat(np.arange(len(weights)), self.sizes)

    def split(self, values: NDArray) -> list[NDArray]:
        return np.split(values, np.cumsum(self.sizes)[:-1])

    def batches(self, count: int) -> NDArray[np.int64]:
        """Each entry's batch, of about so many that each lie within one run."""
        labels, taken = [], 0
        for size in self.sizes:
            ours = int(np.clip(round(count * size / len(self.run)), 1, size))
            labels.append(taken + np.arange(size) * ours // size)
            taken += ours
        return np.concatenate(labels)

    def mean(self, values: Floats, spread: float | None = None) -> Mean:
        """`spread` is the variance of one draw, where the entries are themselves means."""
        value = float(self.shares @ values)
        residuals = self.shares * (values - value)
        spread = float(residuals @ (values - value)) if spread is None else spread
        if np.ptp(values) <= 1e-12 * abs(value):
            return Mean(value, ((0.0, 1.0),), 1.0)
        variance, freedom = self._along_runs(residuals)
        if self.families is not None:
            by_family, among = self._between(self.families, residuals)
            variance, freedom = max(variance, by_family), min(freedom, among)
        bars = [(math.sqrt(variance), freedom)]
        if self.particles:
            # What runs of particles show of their own error may be up to three times too small.
            # Their scatter is honest but has little freedom; the more runs, the more it confirms.
            by_run, among = self._between(self.run, residuals)
            error, runs = math.sqrt(max(by_run, variance)), len(self.sizes)
            bars = [(error, among)] * (runs > 1) + [(error * (1 + 2 / math.sqrt(runs)), freedom)]
        return Mean(value, tuple(bars), spread / bars[0][0] ** 2 if bars[0][0] else 1.0)

    @cached_property
    def _scales(self) -> list[NDArray[np.int64]]:
        return [self.batches(count) for count in (BINS, 32, 8)]

    def _between(self, groups: NDArray[np.integer], residuals: Floats) -> tuple[float, float]:
        """The variance if the groups are independent, and its degrees of freedom."""
        shares = np.bincount(groups, self.shares)
        overlap = float(shares @ shares)
        if overlap > 1 - 1e-9:
            return 0.0, 1.0
        sums = np.bincount(groups, residuals)
        return float(sums @ sums) / (1 - overlap), max(1.0, 1 / overlap - 1)

    def _along_runs(self, residuals: Floats) -> tuple[float, float]:
        """The largest of the estimates at several time scales, all about the grand mean.

        So a slow drift behind fast noise, or runs that disagree, widen the bar and cost freedom.
        """
        bins, batches, long_batches = self._scales
        sums = np.bincount(bins, residuals)
        finest = float(sums @ sums)
        if not finest:
            return float(residuals @ residuals), 1.0
        lags = np.zeros(2 * len(sums) + 2)
        for part in np.split(sums, bins[np.cumsum(self.sizes)[:-1]]):
            lags[: len(part)] += np.correlate(part, part, "full")[len(part) - 1 :]
        # Geyer's initial positive sequence. Centring on the sample's own mean has taken from it
        # the share of all pairs of bins that lie within its window.
        pairs = lags[::2] + lags[1::2]
        reach = 2 * int(np.argmax(pairs <= 0))
        sizes = np.diff([0, *bins[np.cumsum(self.sizes)[:-1]], len(sums)])
        beyond = (sizes - reach).clip(0)
        window = min(0.75, float(np.sum(sizes**2 - beyond * (beyond + 1))) / len(sums) ** 2)
        summed = (2 * float(lags[:reach].sum()) - finest) / (1 - window)
        middle, usual = self._between(batches, residuals)
        variance, freedom = max(finest, summed, middle), float(_MOST_FREEDOM)
        if summed > 2 * finest:
            # A window that the data chose is too short just when the variance is too small.
            slow = 2 * (1 - finest / summed) * window / (1 - window)
            freedom = min(freedom, max(1 / slow, len(self.sizes) - 1))
        for groups in (long_batches, self.run):
            coarse, among = self._between(groups, residuals)
            telling = coarse * among > middle * chdtri(among, 0.02)
            if telling:
                excess = (coarse - middle) ** 2 / among + middle**2 / usual
                freedom = min(freedom, coarse**2 / excess)
            if telling or among > 4:
                variance = max(variance, coarse)
        independent = len(sums) * finest / variance
        # Where a few bins hold all the spread, little is known of it.
        telling_bins = 1 / float(np.sum((sums**2 / finest) ** 2))
        freedom = min(freedom, max(independent / 3, len(self.sizes) - 1), telling_bins)
        return variance, max(1.0, freedom)


def are_too_uneven(importance: Sequence[Floats]) -> bool:
    """By Kish's effective size, and by Hill's index of the tail, whose mean is infinite at 1."""
    ordered = np.sort(np.concatenate([run / run.mean() for run in importance]))
    ordered = ordered[ordered > 0]
    if ordered.sum() ** 2 < _FEWEST_WEIGHTY * (ordered @ ordered):
        return True
    squares = ordered**2
    if squares.sum() ** 2 > _FEWEST_WEIGHTY / 2 * (squares @ squares):
        return False  # the largest weights are common, so the tail has ended
    top = int(min(len(ordered) / 5, 3 * math.sqrt(len(ordered))))
    return bool(np.log(ordered[-top:] / ordered[-top - 1]).mean() > _HEAVIEST_TAIL)
