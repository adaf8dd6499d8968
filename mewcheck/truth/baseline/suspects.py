"""Short chains from the plans of the sample that is to be judged. They add no plan to the baseline.

The walk is reversible, so a region that they soon leave for the baseline's cannot hold much of the
target without the baseline's having gone there.
"""

from __future__ import annotations

import math

import numpy as np

from mewcheck.model.plans import Assignments
from mewcheck.model.totals import Floats
from mewcheck.runtime.progress import progress
from mewcheck.runtime.workers import Workers
from mewcheck.truth.baseline.certificate import CutRates, rounding
from mewcheck.truth.baseline.chains import CHAINS, FIRST_LEG, Chains
from mewcheck.truth.baseline.scores import Scores

_SEEN = 256  # a region that holds 2% of the sample is then among them 99 times in 100
_OF_EACH_KIND = 4  # the first legs of both kinds then cost a sixteenth of a certified run
_TAIL = 1 / CHAINS  # of a score: a chain that stays beyond it is unlike any of the baseline's
# From a quarter of a certified chain, with its burn-in, to twice it.
_LEGS = [FIRST_LEG * 2**doublings // 4 for doublings in range(4)]


def spaced(suspects: Assignments) -> Assignments:
    return suspects[:: math.ceil(len(suspects) / _SEEN)]


def all_join(
    suspects: Assignments,
    chains: Chains,
    rates: CutRates,
    scores: Scores,
    values: Floats,
    workers: Workers,
) -> bool:
    """`rates` and `values` are the baseline's. A chain must come to both."""
    values = values.reshape(len(values), -1)
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL], axis=1)
    ties = np.array([rounding(row) for row in values])

    def has_joined(chain: Assignments) -> bool:
        usual = np.median(scores.of(chain), axis=1)
        return rates.are_met_by(chain) and bool(
            np.all((low - ties <= usual) & (usual <= high + ties))
        )

    # Some are evenly spaced, and some are the least like the baseline's in edges, or in a score.
    evenly = (2 * np.arange(_OF_EACH_KIND) + 1) * len(suspects) // (2 * _OF_EACH_KIND)
    distinct = np.unique(suspects, axis=0)
    gaps = np.abs(scores.of(distinct).T - (low + high) / 2) / (high - low + ties)
    strangest = [
        # In single precision, so that the order of a sum does not break ties.
        np.argsort(strangeness.astype(np.float32), kind="stable")[-_OF_EACH_KIND // 2 :]
        for strangeness in (rates.strangeness(distinct), gaps.max(axis=1))
    ]
    apart = np.concatenate([suspects[evenly], distinct[np.union1d(*strangest)]])
    for records in _LEGS:
        with progress("Baseline: from the ensemble's plans", len(apart)) as advance:
            runs = chains.legs.run(apart, "suspects", records, chains.thin, workers, advance)
        apart = runs[[not has_joined(run[records // 3 :]) for run in runs], -1]
        if not len(apart):
            return True
    return False
