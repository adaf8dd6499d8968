"""Whether importance weights are even enough for an error bar to mean anything."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

HEAVY_WEIGHTS = "its importance weights are so uneven that the plans that matter may be missing"
# The line that Pareto-smoothed importance sampling draws for the shape of the weights' tail.
_HEAVIEST_TAIL = 0.7
# With fewer, the error bar's own error is above a tenth.
_FEWEST_WEIGHTY = 50


def kish_size(weights: NDArray[np.float64]) -> float:
    """How many equal weights are worth as much, were the entries independent.

    >>> kish_size(np.array([1.0, 1.0, 0.0]))
    2.0
    """
    return float(weights.sum() ** 2 / (weights @ weights))


def are_too_uneven(importance: Sequence[NDArray[np.float64]]) -> bool:
    """By Kish's size, and by Hill's index of the tail, whose mean is infinite at 1.

    >>> are_too_uneven([np.random.default_rng(0).pareto(0.8, 10_000)])
    True
    """
    ordered = np.sort(np.concatenate([run / run.mean() for run in importance]))
    ordered = ordered[ordered > 0]
    if kish_size(ordered) < _FEWEST_WEIGHTY:
        return True
    if kish_size(ordered**2) > _FEWEST_WEIGHTY / 2:
        return False  # the largest weights are common, so the tail has ended
    top = int(min(len(ordered) / 5, 3 * math.sqrt(len(ordered))))
    return bool(np.log(ordered[-top:] / ordered[-top - 1]).mean() > _HEAVIEST_TAIL)
