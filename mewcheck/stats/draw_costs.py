"""What an independent draw costs, from many independent chains of known mean and variance.

A series is standardised: less its true mean, over its true deviation. The squared error of its
average over n draws is then about floor + cost / n + (delay / n)².
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, stdtrit

Floats = NDArray[np.float64]
Columns = NDArray[np.integer]

LEVEL = 0.95
_SHIFTS = 4  # windows overlap by three quarters; more would gain under 5% of the variance
_SHORTEST_WINDOW = 3  # in draws of the slowest series; one exponential then leaves under 2% out
_RISING = 0.005  # a longer window that costs more, beyond this chance, shows a slower change
_ASTRAY = 0.01


class Estimate(NamedTuple):
    """With its interval. If `high` is infinite, it is only a lower bound."""

    value: float
    low: float
    high: float

    def times(self, other: Estimate) -> Estimate:
        return Estimate(*(ours * theirs for ours, theirs in zip(self, other, strict=True)))

    def at_least(self, least: float) -> Estimate:
        return Estimate(*(max(least, each) for each in self))


def exactly(value: float) -> Estimate:
    return Estimate(value, value, value)


class Averages(NamedTuple):
    """Of some chains. The arrays have the axes (length, chain, series)."""

    lengths: Columns
    """From 1 to the whole chain, each about twice the one before."""
    running: Floats
    """The mean of the first so many draws."""
    spreads: Floats
    """The length, times the mean square of such a window's mean about that of all the chains."""

    def of(self, columns: Columns | slice) -> Averages:
        return Averages(self.lengths, self.running[..., columns], self.spreads[..., columns])

    def between(self, first: int, last: int) -> Floats:
        """Each chain's mean from the end of one length to that of another."""
        sums = self.lengths[[first, last], None, None] * self.running[[first, last]]
        return (sums[1] - sums[0]) / (self.lengths[last] - self.lengths[first])


def averages(series: NDArray) -> Averages:
    """`series` has the axes (chain, draw, series), with two chains and four draws at least."""
    chains, draws, count = series.shape
    lengths = draws >> np.arange(draws.bit_length())[::-1]
    centre = series.mean(axis=(0, 1), dtype=np.float64)
    sums = np.zeros((chains, draws + 1, count))
    np.cumsum(series - centre, axis=1, out=sums[:, 1:])
    spreads = []
    for length in lengths.tolist():
        shift = max(1, length // _SHIFTS)
        windows = sums[:, length::shift] - sums[:, : draws - length + 1 : shift]
        squares = np.einsum("ijk,ijk->ik", windows, windows) / windows.shape[1]
        spreads.append(squares / length / (1 - length / (chains * draws)))
    running = sums[:, lengths].swapaxes(0, 1) / lengths[:, None, None] + centre
    return Averages(lengths, running, np.array(spreads))


def joined(parts: Sequence[Averages]) -> Averages:
    lengths, running, spreads = zip(*parts, strict=True)
    return Averages(lengths[0], np.concatenate(running, axis=2), np.concatenate(spreads, axis=2))


def _t(count: int, tail: float = (1 - LEVEL) / 2) -> float:
    return -float(stdtrit(count - 1, tail))


def _positive_mean(values: Floats) -> Estimate:
    """Student's interval on a log scale, which suits a mean of squares."""
    mean, margin = values.mean(), _t(len(values)) * values.std(ddof=1) / math.sqrt(len(values))
    if mean <= margin / 4:  # as good as nothing beside its noise, where a log is no use
        return Estimate(max(0.0, mean), 0.0, max(0.0, mean) + margin)
    return Estimate(mean, mean * math.exp(-margin / mean), mean * math.exp(margin / mean))


def summarised(costs: Floats, *, worst: bool) -> Estimate:
    """The mean or the largest of the columns, given each chain's own estimate of each.

    The largest of many noisy figures is too large, so it is picked on half of the chains and
    measured on the rest. That may miss the true largest, so the interval reaches up to the former.
    """
    mean = _positive_mean(costs.mean(axis=1))
    if not worst:
        # Chains that miss a slow excursion understate both the cost and its error, so the upper
        # end is the cost whose own error would reach down to the estimate.
        reach = math.log(mean.high / mean.value) if mean.low else 0.0
        return mean._replace(
            high=max(mean.high, mean.value / (1 - reach)) if reach < 1 else math.inf
        )
    even, odd = costs[::2], costs[1::2]
    crossed = np.append(even[:, odd.sum(axis=0).argmax()], odd[:, even.sum(axis=0).argmax()])
    largest = _positive_mean(costs[:, costs.sum(axis=0).argmax()])
    value, low, high = map(max, _positive_mean(crossed), mean)
    return Estimate(value, low, max(high, largest.high))


def windowed(found: Averages, level: int) -> Floats:
    """Each chain's cost of each series. The difference of two lengths cancels their 1/n bias."""
    (short, long), spreads = found.lengths[level - 1 : level + 1], found.spreads
    return (long * spreads[level] - short * spreads[level - 1]) / (long - short)


def settled_level(found: Averages, groups: Sequence[tuple[Columns, bool]]) -> int | None:
    """The shortest window that holds the memory of every group; None if the chains are too short.

    A group is some columns, and whether it stands for the worst of them. The more draws there are,
    the smaller the bias must be, and so the longer the window.
    """
    _, chains, _ = found.spreads.shape
    costs = {level: windowed(found, level) for level in range(1, len(found.lengths))}
    for level in range(1, len(found.lengths) - 1):
        both = costs[level], found.spreads[level]
        slowest = max(summarised(c[:, at], worst=w).value for at, w in groups for c in both)
        draws = chains * found.lengths[-1] / max(slowest, 1)
        if found.lengths[level] < slowest * max(_SHORTEST_WINDOW, math.log(draws) - 2):
            continue
        rises = np.array(
            [
                (costs[longer] - costs[level])[:, at].mean(axis=1)
                for longer in costs
                for at, _ in groups
                if longer > level
            ]
        )
        margins = _t(chains, _RISING) * rises.std(axis=1, ddof=1) / math.sqrt(chains)
        if (rises.mean(axis=1) <= margins).all():
            return level
    return None


def cost(found: Averages, level: int | None, *, worst: bool, thin: int) -> Estimate:
    """In steps, where each draw is `thin` of them. With no `level`, the whole chains' own cost.

    Thinning overstates it by less than the share that one such gap forgets.
    """
    value, low, high = summarised(
        found.spreads[-1] if level is None else windowed(found, level), worst=worst
    )
    one, few = found.spreads[:2].mean(axis=1)
    forgotten = (one - (few - one) / (found.lengths[1] - 1)).mean()
    low = max(0.0, low * thin - (thin - 1) * max(0.0, forgotten))
    return Estimate(value * thin, low, math.inf if level is None else high * thin)


def _within(found: Averages) -> Floats:
    """Each chain's variance of each series about its own mean."""
    draws, chains = found.lengths[-1], found.spreads.shape[1]
    between = found.spreads[-1] * (1 - 1 / chains) / draws
    return (found.spreads[0] * (1 - 1 / (chains * draws)) - between).clip(0)


def least_cost(found: Averages) -> float:
    """A lower bound on the columns' mean cost, from how little chains begun at the target vary.

    A reversible chain whose n draws show a share w of the variance has a cost of at least
    (2/3) n (1 − w) / w, by Jensen's inequality over its eigenvalues. One chain more is allowed to
    have shown all of it, for a large move too rare to have been seen.
    """
    shares, draws = _within(found).mean(axis=1), found.lengths[-1]
    shown = _positive_mean(shares).high + 1 / len(shares)
    return max(0.0, 2 / 3 * (draws - 1 / draws) * (1 - shown) / shown)


def unmixed_costs(found: Averages) -> Floats:
    """A rough cost of each series where the chains are too short: larger as they vary less."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(
            found.spreads[-1].mean(axis=0) / _within(found).mean(axis=0),
            nan=math.inf,
            posinf=math.inf,
        )


def floor(means: Floats, truth: Floats, noise: float, *, worst: bool) -> Estimate:
    """The mean or the largest squared bias of the columns. It is seen if `low` is above 0.

    Each row of `means` is a chain's, and each of `truth` an independent part's. `noise` is the
    least variance of a chain's mean: chains that missed a rare event understate their own.
    """
    mean = _squared_gap(means, truth, noise / means.shape[1])
    if not worst:
        return mean

    def at_largest(picking: slice, measuring: slice) -> Estimate:
        at = [np.abs(means[picking].mean(axis=0) - truth[picking].mean(axis=0)).argmax()]
        return _squared_gap(means[measuring, at], truth[measuring, at], noise)

    even, odd, every = slice(0, None, 2), slice(1, None, 2), slice(None)
    folds = np.array([at_largest(even, odd), at_largest(odd, even)])
    value, low = max(folds[:, 0].mean(), mean.value), max(folds[:, 1].min(), mean.low)
    return Estimate(value, low, max(at_largest(every, every).high, mean.high, value))


def _squared_gap(ours: Floats, theirs: Floats, noise: float) -> Estimate:
    """Less what noise adds to it, with the jackknife's error."""
    gap = ours.mean(axis=0) - theirs.mean(axis=0)
    size = math.sqrt(np.mean(gap**2))
    added = sum(side.var(axis=0, ddof=1).mean() / len(side) for side in (ours, theirs))
    mine, other = ((side @ gap / len(gap) / (size or 1)).var(ddof=1) for side in (ours, theirs))
    margin = _t(len(ours)) * math.sqrt(max(mine, noise) / len(ours) + other / len(theirs))
    value = max(0.0, size**2 - added)
    reach = 2 * size * margin
    return Estimate(value, max(0.0, value - reach), value + reach + margin**2)


def delay(cold: Averages, centres: Floats, costs: Floats, warm_chains: int) -> Estimate:
    """The largest sum, over its draws, of what a cold start adds to a series.

    It is summed for as long as the chains are astray from `centres`, the means of so many warm
    chains of the same length. If they still are at the end, it is a lower bound.
    """
    lengths, (levels, chains, count) = cold.lengths, cold.running.shape

    def variance(draws: int) -> Floats:
        return costs / (chains * draws) + costs / (warm_chains * lengths[-1])

    limit, last = chdtri(1, _ASTRAY / count / levels), 0
    for level in range(1, levels):
        gaps = cold.between(level - 1, level).mean(axis=0) - centres
        if (gaps**2 > limit * variance(lengths[level] - lengths[level - 1])).any():
            last = level
    gaps = np.abs(cold.running[last].mean(axis=0) - centres)
    error = np.sqrt(variance(lengths[last]))
    at = (gaps / error).argmax()
    value, margin = lengths[last] * gaps[at], lengths[last] * error[at] * math.sqrt(limit)
    return Estimate(
        value, max(0.0, value - margin), value + margin if last < levels - 1 else math.inf
    )


def steps_until(goal: float, floor: float, cost: float, delay: float) -> float:
    """The n at which floor + cost / n + (delay / n)² comes down to `goal`.

    >>> steps_until(0.01, 0, 19, 0)
    1900.0
    """
    if (room := goal - floor) <= 0:
        return math.inf
    return (cost + math.sqrt(cost**2 + 4 * room * delay**2)) / (2 * room)
