"""P-values for independent draws. Each is valid at every sample size, with no approximation."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, bdtrc

Codes = NDArray[np.integer]


def smallest_of(p_values: Sequence[float] | NDArray[np.float64]) -> float:
    """Bonferroni's p-value for "any of these"."""
    return min(1.0, float(np.min(p_values)) * len(p_values)) if len(p_values) else 1.0


def binomial(hits: NDArray | int, trials: NDArray | int, chance: NDArray | float) -> NDArray:
    """Two-sided."""
    chance = np.clip(chance, 0, 1)
    return 2 * np.minimum(bdtr(hits, trials, chance), bdtrc(hits - 1, trials, chance))


def _halves(count: int) -> list[tuple[slice, slice]]:
    """Learn where the excess lies from one half of the draws, and test it on the other."""
    even, odd = slice(0, count, 2), slice(1, count, 2)
    return [(even, odd), (odd, even)]


def fits_law(draws: Codes, law: NDArray[np.float64]) -> float:
    """Do the draws follow this distribution? Tests each value alone, and a set of them."""
    singly = smallest_of(binomial(np.bincount(draws, minlength=len(law)), len(draws), law))
    together = []
    for learn, test in _halves(len(draws)):
        excess = np.bincount(draws[learn], minlength=len(law)) > len(draws[learn]) * law
        hits, chance = excess[draws[test]].sum(), min(1.0, law[excess].sum())
        together.append(bdtrc(hits - 1, len(draws[test]), chance))
    return smallest_of([singly, smallest_of(together)])


def ks_p_value(distance: float, draws: float) -> float:
    """The Dvoretzky-Kiefer-Wolfowitz-Massart bound, which holds with ties too."""
    return min(1.0, 2 * math.exp(-2 * draws * distance**2))


def two_sample_ks_p_value(distance: float, draws: int) -> float:
    """For two samples of one size, by the reflection principle. Ties only make it cautious."""
    steps = round(distance * draws)
    log_tail = (
        2 * math.lgamma(draws + 1) - math.lgamma(draws + steps + 1) - math.lgamma(draws - steps + 1)
    )
    return min(1.0, 2 * math.exp(log_tail))


def visible_shift(draws: int, level: float) -> float:
    """A distribution function this far off gives a KS p-value below `level` in 99 runs of 100."""
    return min(
        1.0, (math.sqrt(math.log(2 / level)) + math.sqrt(math.log(100))) / math.sqrt(2 * draws)
    )


def symmetric_flows(before: Codes, after: Codes) -> float:
    """Is x→y as frequent as y→x? Only a reversible chain must pass."""
    low, high = np.minimum(before, after), np.maximum(before, after)
    moved = low != high
    pair = np.unique(low[moved] * (int(high.max()) + 1) + high[moved], return_inverse=True)[1]
    forward = np.bincount(pair, (before < after)[moved]).astype(int)
    return smallest_of(binomial(forward, np.bincount(pair), 0.5))
