"""The paper's convergence diagnostics. They describe chains; they are not tests.

Chains that agree with each other prove nothing about the target, and a KS p-value that assumes
independent draws rejects correct chains. Use `mewcheck.audit` for a verdict.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mewcheck.errors import InputError

_MOST_LEVELS = 512
_MOST_DRAWS = 200_000

Curve = Callable[[NDArray[np.float64]], ArrayLike]


def _sample(values: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    if not array.size or not np.isfinite(array).all():
        raise InputError("a sample must hold at least one value, and only finite ones")
    return array


class _Steps:
    """A distribution function with finitely many jumps."""

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        if weights is None:
            self.points, masses = np.unique(_sample(values), return_counts=True)
        else:
            self.points, which = np.unique(_sample(values), return_inverse=True)
            masses = np.bincount(which, np.asarray(weights, dtype=np.float64))
        self.heights = np.append(0, masses.cumsum() / masses.sum())

    def distance(self, other: _Steps | Curve) -> float:
        if isinstance(other, _Steps):
            points = np.concatenate([self.points, other.points])
            ours, theirs = (
                s.heights[np.searchsorted(s.points, points, "right")] for s in (self, other)
            )
            return float(np.abs(ours - theirs).max())
        at, before = other(self.points), other(np.nextafter(self.points, -np.inf))
        return float(
            max(np.abs(self.heights[1:] - at).max(), np.abs(self.heights[:-1] - before).max())
        )


def ks_distance(
    sample: ArrayLike, other: ArrayLike | Curve, *, weights: ArrayLike | None = None
) -> float:
    """The largest gap between two distribution functions.

    `other` is a second sample, a distribution function, or with `weights` the values of an exact
    distribution.

    >>> ks_distance([1, 2, 3, 4], [3, 4, 5, 6])
    0.5
    """
    return _Steps(sample).distance(other if callable(other) else _Steps(other, weights))


def ks_distance_2d(sample: ArrayLike, other: ArrayLike) -> float:
    """Peacock's distance for rows (x, y): the largest gap over all four kinds of quadrant.

    Exact for up to 512 distinct values on each axis, and taken on a grid of quantiles beyond.
    """
    samples = [_sample(sample), _sample(other)]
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
    """Over all pairs of chains. Chains of rows (x, y) get the two-dimensional distance."""
    if len(chains) < 2:
        raise InputError("pairwise distances need at least two chains")
    if np.ndim(chains[0]) == 2:
        return float(np.mean([ks_distance_2d(*pair) for pair in combinations(chains, 2)]))
    return float(np.mean([a.distance(b) for a, b in combinations(map(_Steps, chains), 2)]))


def mean_ks_to(
    chains: Sequence[ArrayLike], baseline: ArrayLike | Curve, *, weights: ArrayLike | None = None
) -> float:
    other = baseline if callable(baseline) else _Steps(baseline, weights)
    return float(np.mean([_Steps(chain).distance(other) for chain in chains]))


def decay(
    chains: Sequence[ArrayLike],
    distance: Callable[[Sequence[ArrayLike]], float] = mean_pairwise_ks,
    *,
    points: int = 12,
) -> tuple[list[int], list[float]]:
    """Lengths spaced evenly on a log scale, and the distance of the chains cut to each."""
    arrays = [np.asarray(chain) for chain in chains]
    longest = min(map(len, arrays))
    lengths = np.unique(np.geomspace(max(1, longest // 1000), longest, points).round().astype(int))
    return lengths.tolist(), [distance([array[:n] for array in arrays]) for n in lengths]


def coverage(visited: ArrayLike, plans: int) -> NDArray[np.float64]:
    """The share of all plans seen after each step, from each step's plan number."""
    steps = np.asarray(visited)
    new = np.zeros(len(steps), dtype=bool)
    new[np.unique(steps, return_index=True)[1]] = True
    return new.cumsum() / plans


def effective_sample_size(chains: Sequence[ArrayLike]) -> float:
    """ArviZ's estimate for the mean, summed over the chains. A constant chain counts as 1."""
    from arviz_stats.base import array_stats

    total = 0.0
    for chain in map(_sample, chains):
        thinned = chain[:: -(-len(chain) // _MOST_DRAWS)]
        varies = len(thinned) >= 8 and np.ptp(thinned) > 1e-12 * np.abs(thinned).max()
        total += (
            min(len(chain), float(array_stats.ess(thinned[None], method="mean"))) if varies else 1
        )
    return total


def joint_effective_size(chains: NDArray[np.float64]) -> float:
    """The same for chains of one length, taken together, so that disagreement lowers it."""
    from arviz_stats.base import array_stats

    if chains.shape[1] < 8 or not np.ptp(chains):
        return 1.0
    return min(chains.size, float(array_stats.ess(chains, method="mean")))


def r_hat(chains: Sequence[ArrayLike]) -> float:
    """ArviZ's split R-hat, with the chains thinned to one length. NaN if nothing varies."""
    from arviz_stats.base import array_stats

    arrays = list(map(_sample, chains))
    length = min(_MOST_DRAWS, *map(len, arrays)) // 2 * 2
    draws = np.array([a[np.linspace(0, len(a) - 1, length).astype(int)] for a in arrays])
    if length < 8 or not np.ptp(draws):
        return float("nan")
    with np.errstate(all="ignore"):
        return float(array_stats.rhat(draws.reshape(-1, length // 2), method="identity"))
