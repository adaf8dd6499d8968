"""Whether independent runs have forgotten where they began. Every verdict asks it here."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class Mixing(NamedTuple):
    """Each array has an entry for each series. Shares are of the variance of one draw."""

    runs: int
    kept: Floats
    """The share that a run's average keeps: 1/n for n independent draws, and 1 if it is stuck."""
    recalled: Floats
    """The share that the first and last thirds of a run have in common: 0 once it has mixed."""
    error: Floats
    """The standard error of `recalled`, were the two thirds independent."""
    early: Floats
    late: Floats
    """The means of those thirds over all runs, less the centre. Burn-in shows as a difference."""

    @property
    def effective(self) -> float:
        """How many independent draws all the runs are worth, on the slowest series."""
        return self.runs / max(float(self.kept.max()), 1e-12)

    def recalls(self, *, errors: float, least: float = 0.0) -> bool:
        """Whether some series recalls more than so many standard errors, and than `least`."""
        return bool((self.recalled > np.maximum(errors * self.error, least)).any())


def mixing(
    series: ArrayLike, *, centres: ArrayLike | None = None, least_variance: float = 0.0
) -> Mixing:
    """`series` has the axes (series, run, draw), and at least three draws in a run.

    Runs are compared with `centres`, for each series or each series and run, and by default with
    the grand mean. `least_variance` keeps a series that hardly ever changes from counting fully.
    A few long runs are first cut into `stretches`.

    >>> stuck = np.repeat([[0.0], [1.0]], 9, axis=1)
    >>> mixing([stuck]).effective
    2.0
    """
    values = np.asarray(series)
    count, runs, draws = values.shape
    middle = values.mean(axis=(1, 2)) if centres is None else np.asarray(centres)
    middle = middle.reshape(count, -1)
    variance = np.maximum([each.var() for each in values], max(least_variance, 1e-300))
    whole, early, late = (
        part.mean(axis=2) - middle
        for part in (values, values[..., : draws // 3], values[..., -(draws // 3) :])
    )
    return Mixing(
        runs,
        kept=(whole**2).mean(axis=1) / variance,
        recalled=((early * late).mean(axis=1) - early.mean(axis=1) * late.mean(axis=1)) / variance,
        error=early.std(axis=1) * late.std(axis=1) / math.sqrt(runs) / variance,
        early=early.mean(axis=1),
        late=late.mean(axis=1),
    )


def stretches(runs: Sequence[NDArray], count: int) -> NDArray:
    """Runs with the axes (series, draw) as about `count` of one length, in the form for `mixing`.

    What is left over at the start of a run is dropped, as is a run shorter than the rest's parts.
    """
    sizes = [run.shape[1] for run in runs]
    length = min(max(3, sum(sizes) // count), max(sizes))
    parts = [run[:, run.shape[1] % length :].reshape(len(run), -1, length) for run in runs]
    return np.concatenate(parts, axis=1)
