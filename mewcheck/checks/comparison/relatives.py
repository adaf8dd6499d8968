"""Plans that depend on each other however far apart they stand: particles, and shuffled copies."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from mewcheck.checks.comparison.sides import Side
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.stats.error_bars import Labels, Runs
from mewcheck.truth.identities.pool import Pool, by_batches, district_keys

# Fewer pairs than this are too few to tell a doubled rate from chance.
_FEWEST_PAIRS = 30
# A bias also makes plans meet more often: one that bars half of the target doubles the rate.
_OF_COPIES, _OF_ANCESTORS = 2, 4
# Where two draws share a plan or a district more often than this, families are so few that they
# would hide any bias. Iowa's districts meet about once in 800 pairs.
_COMMON_PLANS, _COMMON_DISTRICTS = 1e-3, 5e-3


def with_families(problem: Problem, pool: Pool, target: Side | None = None) -> Pool:
    """Chance is told from the `target`'s plans, or else from the pool's other runs, if any."""
    runs, districts = pool.runs, by_batches(district_keys, problem, pool.plans)
    theirs = districts if target is None else by_batches(district_keys, problem, target.plans)
    chance = runs if target is None else target.runs
    excess, sparse = [], []
    for ours, others, common in (
        (_whole(districts), _whole(theirs), _COMMON_PLANS),
        (districts, theirs, _COMMON_DISTRICTS),
    ):
        met, pairs = _between_ends(ours, runs)
        rate = _by_chance(others, chance, target.draws if target else None)
        sparse.append(rate < common and len(np.unique(others)) > 1 / common)
        excess.append(met / max(rate * pairs, 1) if sparse[-1] and met >= _FEWEST_PAIRS else 0)
    # With nothing to tell chance from, one run's relatives may be what the target itself favours.
    sure = target is not None or len(runs.sizes) > 1
    particles = runs.particles or (sure and max(excess) > _OF_ANCESTORS)
    if sparse[1] and (particles or excess[1] > _OF_ANCESTORS):
        families = _by_commonest(districts, runs)
    elif sparse[0] and (particles or excess[0] > _OF_COPIES):
        families = _numbered(_whole(districts))[:, 0]
    else:
        return pool
    return replace(pool, runs=Runs(runs.split(runs.shares), particles=particles, families=families))


def _whole(districts: Floats) -> Floats:
    """One key for each plan, in a column."""
    return np.sqrt(np.sort(districts, axis=1)).sum(axis=1, keepdims=True)


def _numbered(keys: Floats | Labels) -> Labels:
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)


def _between_ends(keys: Floats, runs: Runs) -> tuple[float, float]:
    """How often the two ends of a run share a key, and how many chances they have.

    Particles do, for they inherit districts. The ends of a chain have forgotten each other.
    """
    sizes = np.array(runs.sizes)
    place, part = np.arange(len(keys)) - (sizes.cumsum() - sizes)[runs.run], sizes * 2 // 5
    ends = place < part[runs.run], place >= (sizes - part)[runs.run]
    within = _numbered(_numbered(keys) * len(sizes) + runs.run[:, None])
    first, last = (np.bincount(within[end].ravel(), minlength=within.size) for end in ends)
    return float(first @ last), float(part @ part) * keys.shape[1]


def _by_chance(keys: Floats, runs: Runs, draws: float | None) -> float:
    """The chance that a key of one plan is in another, independent one. `draws` is a `Side`'s."""
    apart = np.arange(len(keys)) if draws else runs.run
    numbers, shares = _numbered(keys), np.repeat(runs.shares, keys.shape[1])
    together = _numbered(numbers * len(keys) + apart[:, None])
    every, within = (np.sum(np.bincount(k.ravel(), shares) ** 2) for k in (numbers, together))
    if draws == math.inf:
        return every / keys.shape[1]
    pairs = 1 - np.sum(np.bincount(apart, runs.shares) ** 2)
    return 0.0 if math.isclose(pairs, 0, abs_tol=1e-9) else (every - within) / pairs / keys.shape[1]


def _by_commonest(districts: Floats, runs: Runs) -> Labels:
    """Each plan's commonest district within its run, which it most likely had from an ancestor."""
    within = _numbered(_numbered(np.sort(districts, axis=1)) * len(runs.sizes) + runs.run[:, None])
    common = np.bincount(within.ravel())[within].argmax(axis=1)
    return _numbered(within[np.arange(len(within)), common])
