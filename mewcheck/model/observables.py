"""Numbers measured on a plan. Each takes many plans at once, as rows of district labels."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np

from mewcheck.errors import InputError, require_count
from mewcheck.model.plans import Assignments
from mewcheck.model.region import Region
from mewcheck.model.totals import Floats, PlanTotals, Totals, groups_in, measures, votes

TIE = 1e-12
"""Shares this close are equal, so that the order of a sum never decides a seat."""


class _FromTotals:
    def values(self, problem: Region, plans: Assignments) -> Floats:
        return self.of(PlanTotals(problem, plans))

    def of(self, totals: Totals) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True)
class CutEdges(_FromTotals):
    """The number of edges that join two districts.

    Examples
    --------
    >>> import mewcheck
    >>> problem = mewcheck.Problem("grid:2x2", 2, epsilon=0)
    >>> mewcheck.sample(problem, "reference", steps=3).values[mewcheck.CutEdges()]
    array([[2., 2., 2.]])
    """

    name: ClassVar[str] = "cut-edges"

    def of(self, totals: Totals) -> Floats:
        return totals.cut_edges()


@dataclass(frozen=True)
class VoteShare(_FromTotals):
    """One district's two-party vote share, in percent. With no votes it is a tie.

    Parameters
    ----------
    party, rival : str
        The columns of the party's votes and of its rival's.
    district : int
        Districts count from 1, by their lowest node.

    Raises
    ------
    InputError
        If `district` is no whole number from 1 up.

    Examples
    --------
    >>> import mewcheck
    >>> competitive = mewcheck.Gaussian(mewcheck.VoteShare("DEM", "REP"), mean=50, beta=10)
    """

    party: str
    rival: str
    district: int = 2
    name: ClassVar[str] = "vote-share"

    def __post_init__(self) -> None:
        require_count("district", self.district)

    def of(self, totals: Totals) -> Floats:
        if self.district > (districts := totals.problem.districts):
            raise InputError(
                f"district={self.district} does not exist; choose from 1 to {districts}"
            )
        return 100 * totals.nth(_shares(totals, self.party, self.rival), self.district - 1)


@dataclass(frozen=True)
class MeanMedian(_FromTotals):
    """The party's median district share less its mean share, as a fraction of 1.

    A positive score is an advantage for the party.

    Parameters
    ----------
    party, rival : str
        The columns of the party's votes and of its rival's.

    Examples
    --------
    >>> import mewcheck
    >>> symmetric = mewcheck.Gaussian(mewcheck.MeanMedian("DEM", "REP"), mean=0, beta=1e5)
    """

    party: str
    rival: str
    name: ClassVar[str] = "mean-median"

    def of(self, totals: Totals) -> Floats:
        shares = _shares(totals, self.party, self.rival)
        return np.median(shares, axis=1) - shares.mean(axis=1)


@dataclass(frozen=True)
class Seats(_FromTotals):
    """The number of districts in which the party has more votes than its rival.

    Parameters
    ----------
    party, rival : str
        The columns of the party's votes and of its rival's.

    Examples
    --------
    >>> import mewcheck
    >>> more_seats = mewcheck.Linear(mewcheck.Seats("DEM", "REP"), slope=1)
    """

    party: str
    rival: str
    name: ClassVar[str] = "seats"

    def of(self, totals: Totals) -> Floats:
        return (_shares(totals, self.party, self.rival) > 0.5 + TIE).sum(axis=1, dtype=np.float64)


@dataclass(frozen=True)
class GroupHinge(_FromTotals):
    """Σ max(0, share − group / total) ^ power over the districts: how far they fall short.

    Parameters
    ----------
    group, total : str
        The columns of the group's people and of all people. A district with nobody in `total`
        has none of the group.
    share : float
        The share that is aimed at, above 0 and at most 1.
    power : float
        Above 0.

    Raises
    ------
    InputError
        If `share` or `power` is out of range.

    Examples
    --------
    >>> import mewcheck
    >>> opportunity = mewcheck.Linear(mewcheck.GroupHinge("BVAP", "VAP", share=0.55), slope=-5)
    """

    group: str
    total: str
    share: float = 0.5
    power: float = 0.5
    name: ClassVar[str] = "group-hinge"

    def __post_init__(self) -> None:
        _require_share(self.share)
        if not (isinstance(self.power, Real) and 0 < self.power < np.inf):
            raise InputError(f"power={self.power!r} must be a number above 0")

    def of(self, totals: Totals) -> Floats:
        short = float(self.share) - _group_shares(totals, self.group, self.total)
        return (np.where(short > TIE, short, 0) ** float(self.power)).sum(axis=1)


@dataclass(frozen=True)
class GroupDistricts(_FromTotals):
    """The number of districts in which a group is more than a share of the total.

    Parameters
    ----------
    group, total : str
        Columns of the graph. A district with nobody in `total` has none of the group.
    share : float, default 0.5
        A fraction of 1. A district at exactly this share does not count.

    Raises
    ------
    InputError
        If `share` is not above 0 and at most 1.

    Examples
    --------
    >>> from mewcheck import GroupDistricts, Require
    >>> print(Require(GroupDistricts("BVAP", "VAP", share=0.4), min=2))
    group-districts,group=BVAP,total=VAP,share=0.4,min=2
    """

    group: str
    total: str
    share: float = 0.5
    name: ClassVar[str] = "group-districts"

    def __post_init__(self) -> None:
        _require_share(self.share)

    def of(self, totals: Totals) -> Floats:
        passing = _group_shares(totals, self.group, self.total) > float(self.share) + TIE
        return passing.sum(axis=1, dtype=np.float64)


@dataclass(frozen=True)
class Splits(_FromTotals):
    """How many counties, or other groups of nodes, lie in more than one district.

    Parameters
    ----------
    column : str
        The column that names each node's county.

    Examples
    --------
    >>> import mewcheck
    >>> few_splits = mewcheck.Linear(mewcheck.Splits("COUNTY"), slope=-2)
    """

    column: str
    name: ClassVar[str] = "splits"

    def of(self, totals: Totals) -> Floats:
        return totals.splits(groups_in(totals.problem, self.column))


@dataclass(frozen=True)
class Isoperimetric(_FromTotals):
    """Σ perimeter² / area over the districts. A grid is made of unit squares.

    Parameters
    ----------
    area : str
        The nodes' column of areas.
    border, length : str, optional
        The nodes' column of outer border, and the edges' column of shared border. GerryChain's
        and CycleWalk's names are found unasked.

    Examples
    --------
    >>> import mewcheck
    >>> energy = mewcheck.Linear(mewcheck.Isoperimetric(), slope=-1)
    >>> mewcheck.Problem("grid:2x2", 2, energy=energy).log_weight([0, 0, 1, 1])
    -36.0
    """

    area: str = "area"
    border: str = ""
    length: str = ""
    name: ClassVar[str] = "isoperimetric"

    def of(self, totals: Totals) -> Floats:
        areas, outer, shared = measures(totals.problem, self.area, self.border, self.length)
        perimeters = totals.by_district(outer) + totals.cut_by_district(shared)
        held = totals.by_district(areas)
        return np.divide(perimeters**2, held, np.zeros_like(held), where=held > 0).sum(axis=1)


@dataclass(frozen=True)
class ExponentialScore(_FromTotals):
    """The variable of the paper's appendix, Z = −ln(1 − Φ(z)) / rate.

    `party` holds a uniform weight for each node and `rival` holds one minus it; z is the first
    district's total weight, standardised as if the district's nodes were drawn at random.
    """

    party: str
    rival: str
    rate: float
    name: ClassVar[str] = "exponential-score"

    def of(self, totals: Totals) -> Floats:
        from scipy.special import log_ndtr

        total = totals.nth(_summed(totals, self.party), 0)
        size = total + totals.nth(_summed(totals, self.rival), 0)
        return -log_ndtr(-(total - size / 2) / np.sqrt(size / 12)) / self.rate


@dataclass(frozen=True)
class EfficiencyGap(_FromTotals):
    """The rival's wasted votes less the party's, as a fraction of all their votes.

    A vote is wasted if it goes to a loser, or to a winner beyond half. A positive gap is an
    advantage for the party. It is for ``observe=``, and makes no energy.

    Parameters
    ----------
    party, rival : str
        The columns of the party's votes and of its rival's.

    Examples
    --------
    >>> import mewcheck
    >>> observe = [mewcheck.EfficiencyGap("DEM", "REP")]
    """

    party: str
    rival: str
    name: ClassVar[str] = "efficiency-gap"

    def of(self, totals: Totals) -> Floats:
        cast = _summed(totals, self.party) + _summed(totals, self.rival)
        lead = _shares(totals, self.party, self.rival) - 0.5
        winner = np.sign(lead) * (np.abs(lead) > TIE)
        return (cast * (winner / 2 - 2 * lead)).sum(axis=1) / cast.sum(axis=1).clip(TIE)


@dataclass(frozen=True)
class RankedShare(_FromTotals):
    """The party's two-party vote share, in percent, in its district of a given rank.

    It is for ``observe=``, and makes no energy.

    Parameters
    ----------
    party, rival : str
        The columns of the party's votes and of its rival's.
    rank : int
        1 is the party's worst district.

    Raises
    ------
    InputError
        If `rank` is no whole number from 1 up.

    Examples
    --------
    >>> import mewcheck
    >>> observe = [mewcheck.RankedShare("DEM", "REP", rank) for rank in (1, 2, 3, 4)]
    """

    party: str
    rival: str
    rank: int
    name: ClassVar[str] = "ranked-share"

    def __post_init__(self) -> None:
        require_count("rank", self.rank)

    def of(self, totals: Totals) -> Floats:
        if self.rank > (districts := totals.problem.districts):
            raise InputError(f"rank={self.rank} does not exist; choose from 1 to {districts}")
        return 100 * np.sort(_shares(totals, self.party, self.rival), axis=1)[:, self.rank - 1]


OnlyObserved = EfficiencyGap | RankedShare
"""The compiled walks keep no tally of these, so they make no energy."""

Observable = (
    CutEdges
    | VoteShare
    | MeanMedian
    | Seats
    | GroupHinge
    | GroupDistricts
    | Splits
    | Isoperimetric
    | ExponentialScore
)


def require_observable(observable: object) -> None:
    if isinstance(observable, OnlyObserved):
        raise InputError(
            f"{observable.name} can be observed in an audit or a check, but no walk follows it; "
            "for an energy, give a Python function of the plan"
        )
    if not isinstance(observable, Observable):
        raise InputError(
            f"observable={observable!r} must be CutEdges(), VoteShare(...), MeanMedian(...), "
            "Seats(...), GroupHinge(...), GroupDistricts(...), Splits(...) or Isoperimetric()"
        )


def _require_share(share: object) -> None:
    if not (isinstance(share, Real) and 0 < float(share) <= 1):
        raise InputError(f"share={share!r} must be above 0 and at most 1; 55% is 0.55")


def _group_shares(totals: Totals, group: str, total: str) -> Floats:
    some, everyone = _summed(totals, group), _summed(totals, total)
    return np.divide(some, everyone, np.zeros_like(some), where=everyone > 0)


def _summed(totals: Totals, column: str) -> Floats:
    return totals.by_district(votes(totals.problem, column))


def _shares(totals: Totals, party: str, rival: str) -> Floats:
    won = _summed(totals, party)
    cast = won + _summed(totals, rival)
    return np.divide(won, cast, out=np.full_like(won, 0.5), where=cast > 0)
