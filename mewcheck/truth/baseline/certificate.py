"""What a baseline must show before it is believed. Plans have the axes (chain, record, node)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from mewcheck.model.findings import Doubt
from mewcheck.model.observables import TIE
from mewcheck.model.plans import Assignments, batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.runtime.workers import Workers
from mewcheck.stats.error_bars import SUSPICIOUS, Runs
from mewcheck.stats.mixing import mixing
from mewcheck.truth.identities.balance import balances, p_value_of
from mewcheck.truth.identities.flux import survey_plans
from mewcheck.truth.identities.measures import measures_of

MOST_KEPT = 0.1
"""The share of a series' variance that may lie between chains. It is the usual R-hat of 1.05, and
makes each chain worth ten draws. The largest of many noisy shares only errs toward a longer run."""
RECORDS = 128
"""Of each chain, for judging its edges. Independent draws then keep a thirteenth of `MOST_KEPT`."""
# Independent records keep 1/RECORDS, and by χ² the noisiest of a million edges three times that.
_LEAST_ASKED = 4 / RECORDS
# An edge counts as if it were cut at least this often, so that one short visit to a rare cut is no
# disagreement. It is below 1/32, so one chain of 32 that is stuck on a cut still counts in full.
_RARE = 0.02
# An edge that is frozen in its less usual state is off by 0.5 or more in its cut rate.
_LARGEST_GAP = 0.4
_EDGES_FOR_A_MEAN = 256  # neighbouring edges are cut together, so more would add little
_SURVEYED = 32  # plans of each chain: about as many as it is worth when it first agrees


class Objection(NamedTuple):
    doubt: Doubt
    reason: str
    longer: float = 2.0
    """About how many times as long a run would meet it."""


def _cuts(plans: Assignments, ends: NDArray) -> NDArray[np.bool_]:
    """With the edges' axis first."""
    by_node = np.ascontiguousarray(np.moveaxis(plans, -1, 0))
    return by_node[ends[:, 0]] != by_node[ends[:, 1]]


def _spaced(plans: Assignments, records: int) -> Assignments:
    return plans[:, np.arange(records) * plans.shape[1] // records]


def allowance(growth: float) -> float:
    """The most that chains may keep when they are so many times as long as when they first agreed.

    What they keep falls as one over their length, unless some are caught in a class of their own.
    The root leaves room for noise.
    """
    return max(MOST_KEPT / math.sqrt(growth), _LEAST_ASKED)


def _too_much_kept(kept: float, most: float, what: str) -> Objection | None:
    if kept <= most:
        return None
    if math.isclose(kept, 1):
        return Objection("reducible", f"its chains differ in {what}, and none changes", math.inf)
    # The variance between chains, over that within them, falls as one over their length.
    longer = kept / (1 - kept) * (1 - most) / most
    reason = f"its chains disagree on {what}: each is worth {1 / kept:.2g} draws of it"
    return Objection("unmixed", f"{reason}, of the {1 / most:.0f} needed", longer)


class CutRates:
    """Every edge, on evenly spaced records."""

    def __init__(self, problem: Problem, plans: Assignments) -> None:
        self.problem, ends, spaced = problem, problem.edge_array, _spaced(plans, RECORDS)
        cuts = _cuts(spaced, ends)
        self.rates, self.kept = cuts.mean(axis=(1, 2)), np.zeros(len(ends))
        varying = np.flatnonzero((self.rates > 0) & (self.rates < 1))
        for rows in batches(len(varying), len(plans) * RECORDS):
            found = mixing(cuts[varying[rows]], least_variance=_RARE * (1 - _RARE))
            self.kept[varying[rows]] = found.kept

    def objection(self, most: float) -> Objection | None:
        if not self.kept.any():
            return None
        u, v = (self.problem.node_ids[end] for end in self.problem.edges[self.kept.argmax()])
        what = f"whether nodes {u!r} and {v!r} share a district"
        return _too_much_kept(self.kept.max(), most, what)

    def worth(self, plans: Assignments) -> float:
        """In independent draws of the mean edge, among those that are neither rare nor sure."""
        common = np.flatnonzero(np.abs(self.rates - 0.5) < 0.5 - _RARE)
        if not len(common):
            return math.inf
        ends = self.problem.edge_array[common[:: math.ceil(len(common) / _EDGES_FOR_A_MEAN)]]
        cuts = np.moveaxis(plans[..., ends[:, 0]] != plans[..., ends[:, 1]], -1, 0)
        return len(plans) / mixing(np.ascontiguousarray(cuts)).kept.mean()

    def strangeness(self, plans: Assignments) -> Floats:
        """−ln of each plan's chance, up to a constant, were edges cut independently."""
        # An edge that was never cut counts as a little rarer than one that was cut once.
        rates = self.rates.clip(1 / RECORDS**2, 1 - 1 / RECORDS**2)
        return np.log((1 - rates) / rates) @ _cuts(plans, self.problem.edge_array)

    def are_met_by(self, chain: Assignments) -> bool:
        """Whether one other chain, with the axes (record, node), has come to the same rates."""
        cuts = _cuts(chain[None], self.problem.edge_array)
        return not len(cuts) or bool(
            mixing(cuts, centres=self.rates, least_variance=1).kept.max() < _LARGEST_GAP**2
        )


def varies(values: Floats) -> bool:
    return bool(np.ptp(values) > rounding(values))


def rounding(values: Floats) -> float:
    return TIE * max(1, np.abs(values).max())


def objection_to_values(names: Sequence[str], values: Floats, most: float) -> Objection | None:
    """`values` has the axes (observable, chain, record)."""
    for name, series in zip(names, values, strict=True):
        if not varies(series):
            continue
        found = mixing([series / series.std()])
        if objection := _too_much_kept(found.kept[0], most, name):
            return objection
        # Chains whose starts were alike may agree all along their way. A third of a chain keeps
        # at most three times as much as the whole, and there are two.
        error = math.sqrt(6 * found.kept[0] / found.runs)
        limit = -stdtrit(found.runs - 1, SUSPICIOUS / len(names) / 2) * error
        if abs(found.late[0] - found.early[0]) > limit:
            return Objection("unmixed", f"its chains are still drifting in {name}")
    return None


def objection_of_identities(
    problem: Problem, plans: Assignments, workers: Workers
) -> Objection | None:
    measures, chains = measures_of(problem), len(plans)
    surveyed = _spaced(plans, _SURVEYED).reshape(chains * _SURVEYED, -1)
    survey = survey_plans(problem, measures, surveyed, np.random.default_rng(0), workers)
    claimed = np.array([measure.claimed for measure in measures])
    found = balances(claimed, measures, survey, Runs([np.ones(_SURVEYED)] * chains))
    if (p_value := p_value_of(found)) > SUSPICIOUS:
        return None
    return Objection("suspicious", f"the local identities do not hold on it (p = {p_value:.2g})")
