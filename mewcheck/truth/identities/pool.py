"""The plans that are tested, out of independent runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.plans import Assignments, batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats, district_totals
from mewcheck.stats.error_bars import Runs


@dataclass(frozen=True)
class Pool:
    plans: Assignments
    runs: Runs
    weighted: bool = False
    """Whether the runs' weights are importance weights."""
    in_order: bool = True
    """Whether the plans of a run may be the steps of a chain."""
    share: float = 1.0
    """How much of the sample they are, where they were evenly picked from more."""

    def among(self, chosen: NDArray[np.bool_]) -> Pool:
        return replace(self, plans=self.plans[chosen], runs=self.runs.among(chosen))

    def thinned(self, most: int) -> Pool:
        """Evenly spaced plans, which is a fair share of each run however short the runs are."""
        count = len(self.plans)
        if count <= most:
            return self
        chosen = np.zeros(count, bool)
        chosen[np.arange(most) * count // most] = True
        return replace(self.among(chosen), share=self.share * most / count)


def pooled(
    runs: Sequence[Assignments],
    importance: Sequence[Floats] | None = None,
    particles: bool = False,
    share: float = 1.0,
) -> Pool:
    """Each run counts by its length, since runs' weights seldom share a scale."""
    weights = [np.ones(len(run)) for run in runs] if importance is None else list(importance)
    weights = [run / run.mean() if run.any() else run + 1 for run in weights]
    layout = Runs(weights, particles=particles)
    return Pool(np.concatenate(runs), layout, importance is not None, not particles, share)


def by_batches(
    function: Callable[[Problem, Assignments], NDArray], problem: Problem, plans: Assignments
) -> NDArray:
    parts = batches(len(plans), len(problem.edges))
    return np.concatenate([function(problem, plans[rows]) for rows in parts])


def district_keys(problem: Problem, plans: Assignments) -> Floats:
    """A number for each district of each plan, equal only for equal sets of nodes."""
    nodes = plans.shape[1]
    by_node = np.random.default_rng(0).integers(2**53 // nodes, size=nodes).astype(np.float64)
    return district_totals(plans, by_node, problem.districts)
