"""The plans that are tested, out of independent runs, and how they depend on each other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats, district_totals
from mewcheck.stats.convergence import effective_sample_size
from mewcheck.stats.error_bars import Runs

_ALWAYS_WORTHWHILE, _PLANS_FOR_EACH_EFFECTIVE = 3000, 8
# On fewer nodes, independent plans share districts all the time.
_FEWEST_NODES_FOR_FAMILIES = 50
_FEWEST_RELATIVES = 30


@dataclass(frozen=True)
class Pool:
    plans: Assignments
    runs: Runs
    importance: list[Floats] | None = None
    in_order: bool = True
    """Whether the plans of a run may be the steps of a chain."""


def pooled(
    problem: Problem,
    runs: Sequence[Assignments],
    most: int,
    importance: Sequence[Floats] | None = None,
    particles: bool | None = False,
) -> Pool:
    """Evenly spaced plans of each run: at most `most`, and fewer where more would tell nothing.

    With `particles` None, the plans themselves show whether they share ancestors.
    """
    weights = list(importance or (np.ones(len(run)) for run in runs))
    runs, weights = _evenly(runs, most), _evenly(weights, most)
    if sum(map(len, runs)) > _ALWAYS_WORTHWHILE:
        cuts = [by_batches(CutEdges().values, problem, run) for run in runs]
        if np.ptp(np.concatenate(cuts)):
            worthwhile = _PLANS_FOR_EACH_EFFECTIVE * effective_sample_size(cuts)
            most = int(max(_ALWAYS_WORTHWHILE, worthwhile))
            runs, weights = _evenly(runs, most), _evenly(weights, most)
    weights = [run / run.mean() if run.any() else run + 1 for run in weights]
    plans, layout = np.concatenate(runs), Runs(weights, particles=bool(particles))
    if particles is not False and plans.shape[1] >= _FEWEST_NODES_FOR_FAMILIES:
        keys = by_batches(district_keys, problem, plans)
        districts = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
        if particles or _have_relatives(districts, layout):
            # One run cannot tell relatives from districts that the target itself favours.
            sure = particles or len(runs) > 1
            layout = Runs(weights, particles=sure, families=_families(districts, layout))
    return Pool(plans, layout, weights if importance else None, not particles)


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


def _evenly(runs: Sequence[NDArray], most: int) -> list[NDArray]:
    share = min(1, most / sum(map(len, runs)))
    counts = [max(1, int(len(run) * share)) for run in runs]
    return [run[np.arange(n) * len(run) // n] for run, n in zip(runs, counts, strict=True)]


def _have_relatives(districts: NDArray[np.int64], layout: Runs) -> bool:
    """Do the two ends of a run share districts far more often than chance would have it?

    Particles do, for they inherit them. The ends of a chain have forgotten each other.
    """
    size = districts.max() + 1
    within = pairs = 0.0
    early, late = np.zeros(size), np.zeros(size)
    for run in layout.split(districts):
        part = len(run) * 2 // 5
        ends = run[:part], run[len(run) - part :]
        first, last = (np.bincount(end.ravel(), minlength=size) for end in ends)
        within, pairs = within + float(first @ last), pairs + part**2
        early, late = early + first, late + last
    if within < _FEWEST_RELATIVES:
        return False
    if len(layout.sizes) == 1:
        return True
    across = (early.sum() / districts.shape[1]) ** 2 - pairs
    return bool(within * across > 2 * (early @ late - within) * pairs)


def _families(districts: NDArray[np.int64], layout: Runs) -> NDArray[np.int64]:
    """Each plan's commonest district within its run, which it most likely had from an ancestor."""
    families = []
    for number, run in enumerate(layout.split(districts)):
        common = np.bincount(run.ravel())[run].argmax(axis=1)
        families.append(run[np.arange(len(run)), common] * len(layout.sizes) + number)
    return np.unique(np.concatenate(families), return_inverse=True)[1]
