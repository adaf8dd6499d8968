"""The mean of dependent draws, with an error bar that allows for how they depend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.special import chdtri, stdtr, stdtrit

Floats = NDArray[np.float64]
Labels = NDArray[np.integer]
Numbers = Any
"""A float for one series, or an array with an entry for each of many."""

SUSPICIOUS = 1e-3
"""A p-value below this earns no pass, even where it is too large to fail. So one sound sample in a
thousand is sent back."""
# Three time scales, in batches of the whole. The coarsest still leaves seven degrees of freedom.
_FINE, _MIDDLE, _COARSE = 256, 32, 8
# The largest of the scales' estimates is known little better than that of the middle one.
_MOST_FREEDOM = 40.0
# More runs than this add no freedom, so neighbours are joined. They are independent either way.
_MOST_RUNS = 64
# Many series are taken so many cells at a time, which keeps each temporary to 16 MB.
_CELLS = 2**21


class Mean(NamedTuple):
    value: Numbers
    bars: tuple[tuple[Numbers, Numbers], ...]
    """One or two standard errors, each with its degrees of freedom. Either may be relied on."""
    spread: Numbers = 0.0
    """The variance of one draw."""

    @property
    def error(self) -> Numbers:
        return self.bars[0][0]

    @property
    def effective(self) -> Numbers:
        """How many independent draws would give that error. A constant counts as one."""
        return _ratio(self.spread, self.error**2, 1.0)

    @property
    def z(self) -> Numbers:
        """The mean in standard errors; 0 if there is no error."""
        return _ratio(self.value, self.error, 0.0)

    def p_value(self, expected: Numbers = 0.0) -> Numbers:
        gap = np.abs(self.value - expected)
        tails = [2 * stdtr(freedom, -_ratio(gap, error, 0.0)) for error, freedom in self.bars]
        return np.minimum(1.0, np.min(tails, axis=0) * len(tails))

    def margin(self, level: float) -> Numbers:
        """Half the width of an interval that misses with this chance."""
        return np.min([-stdtrit(df, level / 2) * error for error, df in self.bars], axis=0)

    def widened(self, *, least: Numbers = 0.0, by: float = 0.0) -> Mean:
        """With a variance of at least `least`, and then an error larger `by` a share."""
        bars = (((1 + by) * np.sqrt(np.maximum(error**2, least)), df) for error, df in self.bars)
        return self._replace(bars=tuple(bars))

    def minus(self, other: Mean) -> Mean:
        """Less an independent mean, for each of whose bars it has Welch's degrees of freedom."""
        bars, (ours, our_freedom) = [], self.bars[0]
        for theirs, freedom in other.bars:
            variance = ours**2 + theirs**2
            unsure = ours**4 / our_freedom + theirs**4 / freedom
            bars.append((np.sqrt(variance), _ratio(variance**2, unsure, 1.0)))
        return Mean(self.value - other.value, tuple(bars), self.spread)

    def at(self, which: Any) -> Mean:
        """Of one series among many, or of some."""
        bars = tuple((error[which], freedom[which]) for error, freedom in self.bars)
        return Mean(self.value[which], bars, self.spread[which])


def joined(means: Sequence[Mean]) -> Mean:
    """The means of several sets of series on the same runs, as one set."""
    bars = np.concatenate([np.array(mean.bars) for mean in means], axis=2)
    value, spread = np.hstack([(mean.value, mean.spread) for mean in means])
    return Mean(value, tuple((error, freedom) for error, freedom in bars), spread)


class Runs:
    """The weights of the entries of independent runs, laid end to end.

    The entries of a run are steps of a chain or, with `particles`, in no telling order. Entries
    of one of the `families` may depend on each other however far apart they stand.
    """

    def __init__(
        self, weights: Sequence[Floats], *, particles: bool = False, families: Labels | None = None
    ) -> None:
        self.sizes = [len(run) for run in weights]
        self.shares = np.concatenate(weights) / sum(run.sum() for run in weights)
        self.particles, self.families = particles, families
        self.run = np.repeat(np.arange(len(weights)), self.sizes)
        self.block = self.run * min(len(weights), _MOST_RUNS) // len(weights)

    def split(self, values: NDArray, axis: int = 0) -> list[NDArray]:
        return np.split(values, np.cumsum(self.sizes)[:-1], axis)

    def among(self, chosen: NDArray[np.bool_]) -> Runs:
        """The same for some of the entries."""
        weights = [
            run[ours] for run, ours in zip(*map(self.split, (self.shares, chosen)), strict=True)
        ]
        families = None if self.families is None else self.families[chosen]
        return Runs(list(filter(len, weights)), particles=self.particles, families=families)

    def batches(self, count: int) -> Labels:
        """Each entry's batch, of about so many that each lie within one run."""
        return _batches(self.block, count)

    def mean(self, values: ArrayLike) -> Mean:
        return error_bar(np.asarray(values)[None], self).at(0)


def error_bar(series: ArrayLike, runs: Runs) -> Mean:
    """The weighted mean of each row, whose columns are the entries of `runs`.

    It assumes that the runs are independent and stationary, and long enough to show their slowest
    change. Whether they are is the question of `stats.mixing`.

    >>> draws = np.random.default_rng(0).normal(size=(1, 2000))
    >>> lazy = error_bar(draws.repeat(10, axis=1), Runs([np.ones(20_000)]))
    >>> bool(1000 < lazy.effective[0] < 2500)
    True
    """
    rows, size = np.asarray(series), max(1, _CELLS // len(runs.run))
    bins = runs.batches(_FINE)
    by_bin = _Groups(bins, runs.shares)
    by_family = None if runs.families is None else _Groups(runs.families, runs.shares)
    block = runs.block[np.flatnonzero(np.diff(bins, prepend=-1))]
    means = []
    for first in range(0, len(rows), size):
        values = rows[first : first + size].T.astype(np.float64, order="C")
        value = runs.shares @ values
        values -= value
        spread = runs.shares @ values**2
        varies = spread > (1e-12 * value) ** 2
        values *= runs.shares[:, None] * varies
        sums = by_bin.sums(values)
        variance, freedom = _along_runs(sums, by_bin.shares, block)
        # Where the sums cancel in every bin, the entries themselves are all that is left to go by.
        variance = np.where(variance > 0, variance, np.einsum("ij,ij->j", values, values))
        if by_family:
            between, among = by_family.scatter(values)
            variance, freedom = np.maximum(variance, between), np.minimum(freedom, among)
        bars = [(np.sqrt(variance), freedom)]
        if runs.particles:
            # What runs of particles show of their own error may be up to three times too small.
            # Their scatter is honest but has little freedom; the more runs, the more it confirms.
            between, among = _Groups(block, by_bin.shares).scatter(sums)
            error, count = np.sqrt(np.maximum(between, variance)), len(runs.sizes)
            bars = [(error, np.full_like(error, among))] * (count > 1)
            bars.append((error * (1 + 2 / math.sqrt(count)), freedom))
        means.append(Mean(value, tuple(bars), spread * varies))
    return joined(means)


def independent_error_bar(series: ArrayLike, shares: Floats, draws: float) -> Mean:
    """The same for so many independent draws; with infinitely many, `shares` are an exact law.

    >>> float(independent_error_bar([[0, 1]], np.array([0.5, 0.5]), 100).error[0])
    0.05
    """
    value, spread = np.transpose(
        [(mean := shares @ row, shares @ (row - mean) ** 2) for row in np.asarray(series)]
    )
    spread *= spread > (1e-12 * value) ** 2
    return Mean(value, ((np.sqrt(spread / draws), np.full_like(value, draws)),), spread)


class _Groups:
    def __init__(self, labels: Labels, shares: Floats) -> None:
        self.shares = np.bincount(labels, shares)
        self.members = csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))

    def sums(self, residuals: Floats) -> Floats:
        return self.members @ residuals

    def scatter(self, residuals: Floats) -> tuple[Floats, float]:
        """The variance if the groups are independent, and its degrees of freedom."""
        overlap = float(self.shares @ self.shares)
        if overlap > 1 - 1e-9:
            return np.zeros(residuals.shape[1]), 1.0
        return (self.sums(residuals) ** 2).sum(axis=0) / (1 - overlap), max(1.0, 1 / overlap - 1)


def _batches(blocks: Labels, count: int) -> Labels:
    sizes = np.bincount(blocks)
    ours = np.clip(np.rint(count * sizes / len(blocks)), 1, sizes).astype(int)
    place = np.arange(len(blocks)) - (sizes.cumsum() - sizes)[blocks]
    return (ours.cumsum() - ours)[blocks] + place * ours[blocks] // sizes[blocks]


def _along_runs(sums: Floats, shares: Floats, block: Labels) -> tuple[Floats, Floats]:
    """The largest of the estimates at several time scales, all about the grand mean.

    So a slow drift behind fast noise, or runs that disagree, widen the bar and cost freedom.
    `sums` has a row for each bin and a column for each series.
    """
    sizes, finest = np.bincount(block), (sums**2).sum(axis=0)
    length = 2 * int(sizes.max()) + 2
    parts = np.split(sums, sizes.cumsum()[:-1])
    power = sum(np.abs(np.fft.rfft(part, length, axis=0)) ** 2 for part in parts)
    lags = np.fft.irfft(power, axis=0) * (np.arange(length) < sizes.max())[:, None]
    # Geyer's initial positive sequence. Centring on the sample's own mean has taken from it
    # the share of all pairs of bins that lie within its window.
    reach = 2 * np.argmax(lags[::2] + lags[1::2] <= 0, axis=0)
    beyond = (sizes[:, None] - reach).clip(0)
    within = (sizes[:, None] ** 2 - beyond * (beyond + 1)).sum(axis=0)
    window = np.minimum(0.75, within / len(sums) ** 2)
    summed = (2 * (lags * (np.arange(length)[:, None] < reach)).sum(axis=0) - finest) / (1 - window)
    middle, usual = _Groups(_batches(block, _MIDDLE), shares).scatter(sums)
    variance = np.max([finest, summed, middle], axis=0)
    # A window that the data chose is too short just when the variance is too small.
    slow = 2 * (1 - _ratio(finest, summed, 1.0)) * window / (1 - window) * (summed > 2 * finest)
    freedom = np.clip(_ratio(1.0, slow, math.inf), len(sizes) - 1, None).clip(max=_MOST_FREEDOM)
    for labels in (_batches(block, _COARSE), block):
        coarse, among = _Groups(labels, shares).scatter(sums)
        # A coarser scale with few groups counts only if it exceeds the middle one beyond chance.
        telling = coarse * among > middle * chdtri(among, 0.02)
        excess = (coarse - middle) ** 2 / among + middle**2 / usual
        freedom = np.minimum(freedom, _ratio(coarse**2, excess * telling, math.inf))
        variance = np.maximum(variance, coarse * (telling | (among > 4)))
    independent = np.maximum(len(sums) * _ratio(finest, variance, 0.0) / 3, len(sizes) - 1)
    # Where a few bins hold all the spread, little is known of it.
    telling_bins = _ratio(1.0, (_ratio(sums**2, finest, 0.0) ** 2).sum(axis=0), 1.0)
    return variance, np.min([freedom, independent, telling_bins], axis=0).clip(1)


def _ratio(top: Numbers, bottom: Numbers, otherwise: float) -> Numbers:
    found = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.divide(top, bottom, found, where=np.greater(bottom, 0))[()]
