"""How far the law behind some estimates can be from them, or from the target."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

MISS = 0.01
"""The chance that a stated bound is too low: every bound is given with 99% confidence."""
GROUPS = 32
"""Enough independent estimates for their scatter to be known to an eighth."""
# The 99% point of Student's t for that many groups is 2.45; the rest allows for skew.
_Z = 2.6


class Distance(NamedTuple):
    estimate: float
    bound: float
    surprise: float
    """How many standard errors the estimate is above what no bias would give."""


def total_variation(errors: NDArray[np.float64], target: NDArray[np.float64]) -> Distance:
    """`errors` has a row for each group: its share of each plan, less the target's.

    By Cauchy-Schwarz, 2 TV ≤ √(Σq · Σδ²/q) for any q. Products of different groups estimate Σδ²/q
    without bias, so far fewer draws than plans will do. With q = π + 1/m, rare plans add no noise.
    It assumes about `GROUPS` independent groups of like size.

    >>> shares = np.random.default_rng(0).multinomial(1000, [0.6, 0.4], GROUPS) / 1000
    >>> found = total_variation(shares - 0.5, np.array([0.5, 0.5]))
    >>> round(found.estimate, 2), 0.1 < found.bound < 0.12
    (0.1, True)
    """
    groups = len(errors)
    scaled = errors / np.sqrt(target + 1 / len(target))
    apart = ~np.eye(groups, dtype=bool)
    squared = float((scaled @ scaled.T)[apart].mean())
    centred = scaled - scaled.mean(axis=0)
    gram = centred @ centred.T
    noise = float(gram[apart].std()) / groups
    largest = min(noise, float(np.linalg.eigvalsh(gram)[-1]) / (groups - 1) / groups)
    # The estimate's variance is at most 4 · largest · D + 2 · noise², at the true value D.
    low, reach = max(squared, 0.0), 2 * _Z**2 * largest
    upper = low + reach + np.sqrt(reach**2 + 2 * reach * low + 2 * (_Z * noise) ** 2)
    # Signs from the other groups keep noise from counting as distance.
    signs = np.sign(errors.sum(axis=0) - errors)
    estimate = max(0.0, float((signs * errors).sum(axis=1).mean()) / 2)
    return Distance(
        estimate, min(1.0, float(np.sqrt(upper / 2))), squared / max(noise * 2**0.5, 1e-15)
    )


def kolmogorov_smirnov(errors: list[NDArray[np.float64]]) -> Distance:
    """For each observable, a row for each group: its share of each level, less the target's.

    It assumes the same of the groups.

    >>> shares = np.random.default_rng(0).multinomial(1000, [0.6, 0.4], GROUPS) / 1000
    >>> 0.1 < kolmogorov_smirnov([shares - 0.5]).bound < 0.12
    True
    """
    gaps = np.hstack([each.cumsum(axis=1) for each in errors])
    mean, error = np.abs(gaps.mean(axis=0)), gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps))
    surprise = float((mean / np.maximum(error, 1e-3)).max())
    return Distance(float(mean.max()), min(1.0, float((mean + _Z * error).max())), surprise**2 / 3)


def share_margin(draws: float, miss: float) -> float:
    """A share of so many independent draws is too low by more than this with chance `miss`.

    >>> round(share_margin(10_000, 0.01), 4)
    0.0116
    """
    return float(-ndtri(miss)) / 2 / math.sqrt(draws)


def share_interval(share: float, draws: float, score: float) -> tuple[float, float]:
    """Wilson's interval, at so many standard errors, for a share of so many independent draws.

    >>> [round(end, 3) for end in share_interval(0.0, 100, 1.96)]
    [0.0, 0.037]
    """
    pull = score**2 / draws
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return max(0.0, min(low, share)), min(1.0, max(high, share))
