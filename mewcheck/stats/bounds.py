"""How far the law behind some independent estimates can be from the target, with 99% confidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

GROUPS = 32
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
    """For each observable, a row for each group: its share of each level, less the target's."""
    gaps = np.hstack([each.cumsum(axis=1) for each in errors])
    mean, error = np.abs(gaps.mean(axis=0)), gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps))
    surprise = float((mean / np.maximum(error, 1e-3)).max())
    return Distance(float(mean.max()), min(1.0, float((mean + _Z * error).max())), surprise**2 / 3)
