"""Short chains from the plans of the sample that is to be judged. They add no plan to the baseline.

The walk is reversible, so a region that they soon leave for the baseline's cannot hold much of the
target without the baseline's having gone there.
"""

from __future__ import annotations

import math

import numpy as np

from mewcheck.model.plans import Assignments
from mewcheck.runtime.progress import progress
from mewcheck.runtime.workers import Workers
from mewcheck.truth.baseline.certificate import CutRates
from mewcheck.truth.baseline.chains import FIRST_LEG, Chains

_SEEN = 256  # a region that holds 2% of the sample is then among them 99 times in 100
_OF_EACH_KIND = 4  # the first legs of both kinds then cost a sixteenth of a certified run
# From a quarter of a certified chain, with its burn-in, to twice it.
_LEGS = [FIRST_LEG * 2**doublings // 4 for doublings in range(4)]


def spaced(suspects: Assignments) -> Assignments:
    return suspects[:: math.ceil(len(suspects) / _SEEN)]


def all_join(suspects: Assignments, chains: Chains, rates: CutRates, workers: Workers) -> bool:
    """Some are evenly spaced, and some are those least like the baseline's plans."""
    evenly = (2 * np.arange(_OF_EACH_KIND) + 1) * len(suspects) // (2 * _OF_EACH_KIND)
    distinct = np.unique(suspects, axis=0)
    strangest = np.argsort(rates.strangeness(distinct).round(6), kind="stable")[-_OF_EACH_KIND:]
    apart = np.concatenate([suspects[evenly], distinct[strangest]])
    for records in _LEGS:
        with progress("Baseline: from the sample's plans", len(apart)) as advance:
            runs = chains.legs.run(apart, "suspects", records, chains.thin, workers, advance)
        apart = runs[[not rates.are_met_by(run[records // 3 :]) for run in runs], -1]
        if not len(apart):
            return True
    return False
