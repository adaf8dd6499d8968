"""Numbers measured on a plan. Each takes many plans at once, as rows of district labels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, require_count
from mewcheck.model.columns import counts_in
from mewcheck.model.plans import Assignments
from mewcheck.model.region import Region


@dataclass(frozen=True)
class CutEdges:
    """The number of edges that join two districts."""

    name: ClassVar[str] = "cut-edges"

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        u, v = problem.edge_array.T
        return (plans[:, u] != plans[:, v]).sum(axis=1, dtype=np.float64)


@dataclass(frozen=True)
class VoteShare:
    """One district's two-party vote share, in percent.

    Districts count from 1 by their lowest node. A district with no votes counts as a tie.
    """

    party: str
    rival: str
    district: int = 2
    name: ClassVar[str] = "vote-share"

    def __post_init__(self) -> None:
        require_count("district", self.district)

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        if self.district > problem.districts:
            raise InputError(
                f"district={self.district} does not exist; choose from 1 to {problem.districts}"
            )
        return 100 * _shares(problem, plans, self.party, self.rival)[:, self.district - 1]


@dataclass(frozen=True)
class MeanMedian:
    """The party's median district share less its mean share, as a fraction of 1.

    A positive score is an advantage for the party.
    """

    party: str
    rival: str
    name: ClassVar[str] = "mean-median"

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        shares = _shares(problem, plans, self.party, self.rival)
        return np.median(shares, axis=1) - shares.mean(axis=1)


@dataclass(frozen=True)
class ExponentialScore:
    """The variable of the paper's appendix, Z = −ln(1 − Φ(z)) / rate.

    `party` holds a uniform weight for each node and `rival` holds one minus it; z is the first
    district's total weight, standardised as if the district's nodes were drawn at random.
    """

    party: str
    rival: str
    rate: float
    name: ClassVar[str] = "exponential-score"

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        from scipy.special import log_ndtr

        total = (plans == 0) @ votes(problem, self.party)
        size = total + (plans == 0) @ votes(problem, self.rival)
        return -log_ndtr(-(total - size / 2) / np.sqrt(size / 12)) / self.rate


Observable = CutEdges | VoteShare | MeanMedian | ExponentialScore


@lru_cache(maxsize=64)
def votes(problem: Region, column: str) -> NDArray[np.float64]:
    return np.array(counts_in(problem.graph, column, problem.node_ids), dtype=np.float64)


def district_totals(
    plans: Assignments, by_node: NDArray[np.float64], districts: int
) -> NDArray[np.float64]:
    """Sum a quantity over each district: a row for each plan, a column for each district."""
    return np.stack([(plans == label) @ by_node for label in range(districts)], axis=1)


def _shares(problem: Region, plans: Assignments, party: str, rival: str) -> NDArray[np.float64]:
    won = district_totals(plans, votes(problem, party), problem.districts)
    cast = won + district_totals(plans, votes(problem, rival), problem.districts)
    return np.divide(won, cast, out=np.full_like(won, 0.5), where=cast > 0)
