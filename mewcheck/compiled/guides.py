"""Constraints restated so that a search can tell how near it is to meeting them.

A count of districts is flat until a whole district is won. But at least m districts pass a share
exactly when the m-th highest does, and that share changes with nearly every move.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mewcheck.errors import NoPlanError
from mewcheck.model.observables import TIE, GroupDistricts, RankedShare, Seats
from mewcheck.model.requirements import Require
from mewcheck.model.totals import Floats, Totals, votes


@dataclass(frozen=True)
class RankedGroupShare(RankedShare):
    """`RankedShare` of the column `party` in the total `rival`."""

    def of(self, totals: Totals) -> Floats:
        some, all_ = (
            totals.by_district(votes(totals.problem, c)) for c in (self.party, self.rival)
        )
        shares = np.divide(some, all_, np.zeros_like(some), where=all_ > 0)
        return 100 * np.sort(shares, axis=1)[:, self.rank - 1]


def guides_to(requirement: Require, districts: int) -> list[Require]:
    """Constraints that a plan meets if and only if it meets this one, up to rounding."""
    count = requirement.observable
    if isinstance(count, Seats):
        ranked, columns, share = RankedShare, (count.party, count.rival), 0.5
    elif isinstance(count, GroupDistricts):
        ranked, columns, share = RankedGroupShare, (count.group, count.total), float(count.share)
    else:
        return [requirement]
    lo, hi = requirement.limits
    least, most = math.ceil(max(lo, 0)), math.floor(min(hi, districts))
    if least > most:
        raise NoPlanError(
            f"no plan of {districts} districts meets --require {requirement}; loosen it"
        )
    guides = []
    if least > 0:
        # Clear of a tie, even once the guide's own limits are widened.
        guides.append(Require(ranked(*columns, districts - least + 1), min=100 * (share + 3 * TIE)))
    if most < districts:
        guides.append(Require(ranked(*columns, districts - most), max=100 * share))
    return guides
