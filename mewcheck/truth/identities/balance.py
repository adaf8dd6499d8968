"""Test that each sum has mean zero."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mewcheck.model.totals import Floats
from mewcheck.stats.error_bars import Mean, Runs
from mewcheck.stats.p_values import smallest_of
from mewcheck.truth.identities.flux import Survey
from mewcheck.truth.identities.measures import Measure

KINDS = SINGLE_NODE, PAIRS, BOTH = "single-node moves", "pair re-splits", "both kinds of move"
# Set so that the fitted intervals of short Iowa chains cover.
_HIDDEN = 1.5


@dataclass(frozen=True)
class Balance:
    """One sum on one measure. Above zero, the target wants more of the measure."""

    row: int
    measure: Measure
    kind: str
    sums: Floats
    mean: Mean
    effective: float
    """How many independent draws the sums are worth."""
    to_distance: float
    """The KS distance that a mean of 1 stands for, were the target tilted along the measure."""

    @property
    def z(self) -> float:
        return float(self.mean.z)

    @property
    def distance(self) -> float:
        return min(1.0, abs(self.mean.value) * self.to_distance)


@dataclass(frozen=True)
class Sums:
    """Both kinds of sum under one target. The first index is the kind, the second the measure."""

    sums: Floats
    slopes: Floats
    floors: Floats
    """Half the variance that the moves would have if each were there by a chance of its own.
    A sample that lacks the rare plans which would balance it shows less, and is not believed."""
    blend: Floats
    """The weights that make the most precise sum of the two."""

    @classmethod
    def under(cls, coefficients: Floats, survey: Survey, runs: Runs) -> Sums:
        kinds = survey.single, survey.pair
        sums = np.array([flux.sums(coefficients) for flux in kinds])
        parts = [flux.slopes(coefficients, runs.shares) for flux in kinds]
        slopes, floors = np.array([p[0] for p in parts]), np.array([p[1] for p in parts]) / 2
        spread = np.maximum((sums - (sums @ runs.shares)[..., None]) ** 2 @ runs.shares, floors)
        own = np.einsum("jkk->jk", slopes)
        return cls(sums, slopes, floors, np.divide(own, spread, 0 * own, where=spread > 1e-200))


def hidden_share(values: Floats, runs: Runs) -> float:
    """How much to widen the error of a sum of large moves on an observable that mixes slowly.

    The sum then has a slow part that short chains do not show.
    """
    return 0.0 if runs.particles else _HIDDEN / math.sqrt(max(1, runs.mean(values).effective))


def balances(
    coefficients: Floats, measures: Sequence[Measure], survey: Survey, runs: Runs
) -> list[Balance]:
    under, found = Sums.under(coefficients, survey, runs), []
    for row, measure in enumerate(measures):
        values = survey.values[row]
        # A slight tilt moves the distribution function by at most this, times the tilt.
        reach = float(runs.shares @ np.abs(values - runs.shares @ values)) / 2
        hidden = hidden_share(values, runs)
        blends = dict(zip(KINDS, [*np.eye(2), under.blend[:, row]], strict=True))
        if not blends[BOTH].all():
            del blends[BOTH]
        for kind, blend in blends.items():
            sums, slope = blend @ under.sums[:, row], float(blend @ under.slopes[:, row, row])
            mean = runs.mean(sums)
            effective = float(mean.effective)
            floor = float(blend**2 @ under.floors[:, row]) / effective
            of_pairs = blend[1] * under.slopes[1, row, row] / max(slope, 1e-200)
            mean = mean.widened(least=floor, by=hidden * of_pairs)
            if mean.error:
                to_distance = reach / max(slope, 1e-200)
                found.append(Balance(row, measure, kind, sums, mean, effective, to_distance))
    return found


def p_value_of(found: Sequence[Balance]) -> float:
    return smallest_of([each.mean.p_value() for each in found if each.measure.tested])
