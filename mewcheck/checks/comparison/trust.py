"""How far a sample's error bars can be believed. A fail needs them, and a pass does not."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mewcheck.checks.comparison.sides import Side
from mewcheck.model.findings import Doubt
from mewcheck.model.totals import Floats
from mewcheck.stats.error_bars import SUSPICIOUS, Runs
from mewcheck.stats.mixing import mixing, stretches
from mewcheck.stats.weights import HEAVY_WEIGHTS, are_too_uneven, kish_size
from mewcheck.truth.identities.pool import Pool

# Enough for the variance between them to be known to a quarter.
_STRETCHES = 32
# Three plans to each stretch, which is the least that `mixing` takes.
_FEWEST_PLANS = 100
# Each stretch is then worth five draws of the slowest series, so the error bars see its time scale.
_MIXED = 0.2
# An edge counts as if it were cut this often at least, lest one visit to a rare cut look slow.
_RARE = 0.02
# A chain whose boundaries move half as much as independent draws' has most of the map standing.
_LEAST_TURNOVER = 0.5

STILL_MOVING = (
    "it is still moving toward the target, so more burn-in should be left out (--burn-in)"
)


class Trust(NamedTuple):
    draws: float
    """No error bar may claim more independent draws than this."""
    doubt: Doubt | None = None
    reason: str = ""
    """Why no error bar means anything, as a clause."""
    mixed: bool = False
    """Whether every observable and every edge has been seen to change many times over."""


def trust_in(pool: Pool, sample: Side, target_rates: Floats | None = None) -> Trust:
    """`sample` holds the pool's plans, and `target_rates` are the edges' true cut rates."""
    runs, most = pool.runs, kish_size(pool.runs.shares)
    if pool.weighted and are_too_uneven(runs.split(runs.shares)):
        return Trust(most, "weights", HEAVY_WEIGHTS)
    if len(pool.plans) < _FEWEST_PLANS:
        return Trust(
            most, "coarse", f"it has only {len(pool.plans)} of the {_FEWEST_PLANS} plans needed"
        )
    if not pool.in_order or max(runs.sizes) < 3:
        return Trust(most, mixed=True)
    found = mixing(stretches(runs.split(sample.values, 1), _STRETCHES))
    kept, moving, cuts = found.kept[sample.means.error > 0].max(initial=0), 0.0, 0.0
    for _, cut in sample.cuts():
        parts = stretches(runs.split(cut, 1), _STRETCHES)
        kept = max(kept, mixing(parts, least_variance=_RARE * (1 - _RARE)).kept.max())
        rates, length = parts.mean(axis=2), parts.shape[2]
        moving += (rates * (1 - rates)).sum() * length / (length - 1)
        cuts += rates.sum()
    # A plan's turnover is the share of its boundary that another plan lacks.
    usual = 1.0 if target_rates is None else 1 - np.sum(target_rates**2) / (target_rates.sum() or 1)
    # A slow change that is seen in one series may lie unseen under the noise of any other.
    draws = most if kept <= _MIXED else min(most, max(1, found.runs * (1 - kept) / kept))
    if moving < _LEAST_TURNOVER * usual * cuts:
        return Trust(draws, "unmixed", "it is too short or stuck: most boundaries hardly move")
    return Trust(draws, mixed=bool(kept <= _MIXED))


def is_fading(series: Floats, runs: Runs, excess: float) -> bool:
    """Whether the `excess` of a series' mean over the target's may be no more than burn-in."""
    thirds = np.concatenate([(3 * np.arange(size) + 1) // size for size in runs.sizes])
    if not (sides := (thirds - 1) * (np.array(runs.sizes) >= 3)[runs.run]).any():
        return False
    centred = series - runs.shares @ series
    change = runs.mean(2 * centred * sides / (runs.shares @ np.abs(sides)))
    toward = -math.copysign(1, excess) * change.value
    # Noise alone takes two thirds from an excess of seven errors 3 times in 100.
    return bool(toward > abs(excess) * 2 / 3 or (toward > 0 and change.p_value() < SUSPICIOUS))
