"""Distances between samples, and from a sample to a distribution. They are not tests.

A KS p-value that assumes independent draws rejects correct chains.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mewcheck.errors import InputError

_MOST_LEVELS = 512  # keeps the table of quadrants to 2 MB

Curve = Callable[[NDArray[np.float64]], ArrayLike]


def as_sample(values: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    if not array.size or not np.isfinite(array).all():
        raise InputError("a sample must hold at least one value, and only finite ones")
    return array


class Steps:
    """The distribution function of a sample, with or without weights.

    >>> float(Steps([1, 2, 2, 4], [1, 1, 1, 5]).rank(2))
    0.25
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        masses: NDArray
        if weights is None:
            self.points, masses = np.unique(as_sample(values), return_counts=True)
        else:
            self.points, which = np.unique(as_sample(values), return_inverse=True)
            masses = np.bincount(which, np.asarray(weights, dtype=np.float64))
        self.heights = np.append(0, masses.cumsum() / masses.sum())

    def __call__(self, values: ArrayLike) -> NDArray[np.float64]:
        return self.heights[np.searchsorted(self.points, values, "right")]

    def rank(self, values: ArrayLike) -> NDArray[np.float64]:
        """The share below each value, with ties counted half."""
        return (self(values) + self.heights[np.searchsorted(self.points, values)]) / 2

    def quantiles(self, shares: ArrayLike) -> NDArray[np.float64]:
        return self.points[np.searchsorted(self.heights[1:-1], shares)]

    def widest_gap(self, other: Steps) -> tuple[float, float]:
        """The KS distance, and the value at which it is reached."""
        points = np.concatenate([self.points, other.points])
        gaps = np.abs(self(points) - other(points))
        return float(gaps.max()), float(points[gaps.argmax()])

    def distance(self, other: Steps | Curve) -> float:
        if isinstance(other, Steps):
            return self.widest_gap(other)[0]
        at, before = other(self.points), other(np.nextafter(self.points, -np.inf))
        return float(
            max(np.abs(self.heights[1:] - at).max(), np.abs(self.heights[:-1] - before).max())
        )


def ks_distance(
    sample: ArrayLike, other: ArrayLike | Curve, *, weights: ArrayLike | None = None
) -> float:
    """The largest gap between two distribution functions.

    Parameters
    ----------
    sample : array_like
        An observable's values.
    other : array_like or callable
        A second sample, or a distribution function.
    weights : array_like, optional
        Of the values in `other`, such as an exact distribution's probabilities.

    Returns
    -------
    float
        From 0 to 1.

    Raises
    ------
    InputError
        If a sample is empty, or has a value that is not finite.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.ks_distance([1, 2, 3, 4], [3, 4, 5, 6])
    0.5
    """
    return Steps(sample).distance(other if callable(other) else Steps(other, weights))


def ks_distance_2d(sample: ArrayLike, other: ArrayLike) -> float:
    """Peacock's distance between samples of pairs: the largest gap over all kinds of quadrant.

    Parameters
    ----------
    sample, other : array_like
        Each has a row (x, y) for each plan.

    Returns
    -------
    float
        Exact for up to 512 distinct values on each axis, and taken on a grid of quantiles beyond.

    Raises
    ------
    InputError
        If a sample is empty, or has a value that is not finite.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.ks_distance_2d([(0, 0), (1, 1)], [(0, 1), (1, 0)])
    0.5
    """
    samples = [as_sample(sample), as_sample(other)]
    cells = []
    for axis in (0, 1):
        pooled = np.concatenate([points[:, axis] for points in samples])
        levels = np.unique(pooled)
        if len(levels) > _MOST_LEVELS:
            levels = np.unique(np.quantile(pooled, np.linspace(0, 1, _MOST_LEVELS), method="lower"))
        cells.append([np.searchsorted(levels, points[:, axis]) for points in samples])
    first, second = (
        np.bincount(x * _MOST_LEVELS + y, minlength=_MOST_LEVELS**2) / len(x)
        for x, y in zip(*cells, strict=True)
    )
    corner = (first - second).reshape(_MOST_LEVELS, -1).cumsum(axis=0).cumsum(axis=1)
    across, down = corner[:, -1:], corner[-1:, :]
    quadrants = (corner, across - corner, down - corner, corner - across - down)
    return float(max(np.abs(quadrant).max() for quadrant in quadrants))


def mean_pairwise_ks(chains: Sequence[ArrayLike]) -> float:
    """The mean KS distance over all pairs of chains. It falls as they mix, even under a bias.

    Parameters
    ----------
    chains : sequence of array_like
        An observable's values along each. Rows (x, y) get the two-dimensional distance.

    Returns
    -------
    float
        From 0 to 1.

    Raises
    ------
    InputError
        If there are under two chains, or one is empty or not finite.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.mean_pairwise_ks([[1, 2], [2, 3]])
    0.5
    """
    if len(chains) < 2:
        raise InputError("pairwise distances need at least two chains")
    if np.ndim(chains[0]) == 2:
        return float(np.mean([ks_distance_2d(*pair) for pair in combinations(chains, 2)]))
    return float(np.mean([a.distance(b) for a, b in combinations(map(Steps, chains), 2)]))


def mean_ks_to(
    chains: Sequence[ArrayLike], baseline: ArrayLike | Curve, *, weights: ArrayLike | None = None
) -> float:
    """The mean KS distance from each chain to one distribution.

    Parameters
    ----------
    chains : sequence of array_like
        An observable's values along each chain.
    baseline : array_like or callable
        A sample of that distribution, or its distribution function.
    weights : array_like, optional
        Of the values in `baseline`.

    Returns
    -------
    float
        From 0 to 1.

    Raises
    ------
    InputError
        If a sample is empty, or has a value that is not finite.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.mean_ks_to([[1, 2], [2, 3]], [1, 2])
    0.25
    """
    other = baseline if callable(baseline) else Steps(baseline, weights)
    return float(np.mean([Steps(chain).distance(other) for chain in chains]))
