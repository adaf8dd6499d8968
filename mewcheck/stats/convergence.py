"""The paper's and ArviZ's diagnostics, which reports show. No verdict rests on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mewcheck.stats.distances import as_sample, mean_pairwise_ks

_MOST_DRAWS = 200_000  # longer chains are thinned, so that each transform takes milliseconds


def decay(
    chains: Sequence[ArrayLike],
    distance: Callable[[Sequence[ArrayLike]], float] = mean_pairwise_ks,
    *,
    points: int = 12,
) -> tuple[list[int], list[float]]:
    """How a distance falls as chains grow.

    Parameters
    ----------
    chains : sequence of array_like
        An observable's values along each chain.
    distance : callable
        It takes the chains, cut to one length; `mean_pairwise_ks` by default.
    points : int
        The most lengths to try.

    Returns
    -------
    lengths : list of int
        Evenly spaced on a log scale.
    distances : list of float
        At each length.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.decay([[1, 2, 1, 2], [2, 1, 2, 1]], points=3)
    ([1, 2, 4], [1.0, 0.0, 0.0])
    """
    arrays = [np.asarray(chain) for chain in chains]
    longest = min(map(len, arrays))
    lengths = np.unique(np.geomspace(max(1, longest // 1000), longest, points).round().astype(int))
    return lengths.tolist(), [distance([array[:n] for array in arrays]) for n in lengths]


def coverage(visited: ArrayLike, plans: int) -> NDArray[np.float64]:
    """The share of all plans that a chain has seen, after each step.

    Parameters
    ----------
    visited : array_like
        A number for the plan at each step.
    plans : int
        How many plans there are.

    Returns
    -------
    numpy.ndarray
        One share for each step.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.coverage([7, 7, 2], plans=4).tolist()
    [0.25, 0.25, 0.5]
    """
    steps = np.asarray(visited)
    new = np.zeros(len(steps), dtype=bool)
    new[np.unique(steps, return_index=True)[1]] = True
    return new.cumsum() / plans


def effective_sample_size(chains: Sequence[ArrayLike]) -> float:
    """How many independent draws some chains are worth, by ArviZ's estimate for the mean.

    Parameters
    ----------
    chains : sequence of array_like
        An observable's values along each chain.

    Returns
    -------
    float
        The sum over the chains. A constant chain counts as 1.

    Raises
    ------
    InputError
        If a sample is empty, or has a value that is not finite.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.effective_sample_size([[5] * 100, [6] * 100])
    2.0
    """
    from arviz_stats.base import array_stats

    total = 0.0
    for chain in map(as_sample, chains):
        thinned = chain[:: -(-len(chain) // _MOST_DRAWS)]
        varies = len(thinned) >= 8 and np.ptp(thinned) > 1e-12 * np.abs(thinned).max()
        total += (
            min(len(chain), float(array_stats.ess(thinned[None], method="mean"))) if varies else 1
        )
    return total


def r_hat(chains: Sequence[ArrayLike]) -> float:
    """ArviZ's split R-hat, which is near 1 when chains agree.

    Parameters
    ----------
    chains : sequence of array_like
        An observable's values along each chain.

    Returns
    -------
    float
        With the chains thinned to one length. NaN if nothing varies, or they are under 8 long.

    Raises
    ------
    InputError
        If a sample is empty, or has a value that is not finite.

    Examples
    --------
    >>> from mewcheck import diagnostics
    >>> diagnostics.r_hat([[0, 1] * 50, [5, 6] * 50]) > 1.01
    True
    """
    from arviz_stats.base import array_stats

    arrays = list(map(as_sample, chains))
    length = min(_MOST_DRAWS, *map(len, arrays)) // 2 * 2
    draws = np.array([a[np.linspace(0, len(a) - 1, length).astype(int)] for a in arrays])
    if length < 8 or not np.ptp(draws):
        return float("nan")
    with np.errstate(all="ignore"):
        return float(array_stats.rhat(draws.reshape(-1, length // 2), method="identity"))
