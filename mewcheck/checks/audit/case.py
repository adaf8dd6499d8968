"""One ensemble on one problem, as every check of an audit receives it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mewcheck.checks.audit.baseline import Baseline
from mewcheck.checks.audit.constraints import Suspicion
from mewcheck.checks.audit.copies import distinct_runs
from mewcheck.checks.audit.observed import Observed
from mewcheck.checks.audit.saved import SavedRun
from mewcheck.checks.audit.sources import Loaded, Sources
from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.local.findings import LocalJudge
from mewcheck.errors import InputError
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers
from mewcheck.truth.best import best_truth
from mewcheck.truth.identities.measures import measures_of
from mewcheck.truth.identities.pool import Pool, pooled
from mewcheck.truth.protocol import Truth

# So many labels take a few seconds to observe. A longer sample is thinned, and the bound allows
# for that; the fewest plans keep that allowance below 0.02.
_MOST_LABELS, _FEWEST_KEPT, _MOST_KEPT = 60_000_000, 10_000, 200_000


@dataclass
class AuditCase:
    """What several checks share is worked out when the first of them asks."""

    sources: Sources
    problem: Problem
    observed: Observed
    plans: Mapping[str, Assignments]
    """To be judged, by name."""
    workers: Workers
    smc: bool
    burn_in: float
    alpha: float
    detect: float
    baseline: Baseline | None
    draws: int | None
    seed: int
    comparison: Comparison | None = None
    suspicion: Suspicion | None = None

    @cached_property
    def truth(self) -> Truth:
        return best_truth(self.problem, self.draws) if self.draws else best_truth(self.problem)

    @cached_property
    def loaded(self) -> Loaded:
        keep = max(500, self._most_plans // len(self.sources.paths))
        loaded = self.sources.load(self.problem, self.truth.law, keep, self.workers)
        return loaded._replace(runs=distinct_runs(loaded.runs, loaded.found.notes))

    @property
    def _most_plans(self) -> int:
        labels = _MOST_LABELS // len(self.problem.populations)
        return min(max(labels, _FEWEST_KEPT), _MOST_KEPT)

    @property
    def judged(self) -> dict[str, Assignments]:
        """The plans that were named, and then the ensemble's own."""
        judged = dict(self.plans)
        for name, plan in self.loaded.references.items():
            if (judged.setdefault(name, plan) != plan).any():
                judged[f"{name} of the ensemble"] = plan
        return judged

    @property
    def particles(self) -> bool:
        return self.smc or self.loaded.particles

    def burned(self, run: SavedRun) -> float:
        """The share of a run that is left out."""
        if self.particles:
            return 0.0
        if (share := self.burn_in if self.burn_in < 1 else self.burn_in / run.steps) >= 1:
            raise InputError(f"burn_in={self.burn_in:g} leaves nothing of {run.name}; lower it")
        return share

    @cached_property
    def pool(self) -> Pool:
        """Runs that were thinned less than others are thinned to match, so that all steps count."""
        runs = self.loaded.runs
        density = min(1.0, *(len(run.plans) / run.steps for run in runs))
        plans, weights = [], []
        for run in runs:
            first, size = int(self.burned(run) * len(run.plans)), len(run.plans)
            count = (
                size - first if density == 1 else round((size - first) * density * run.steps / size)
            )
            rows = first + np.arange(max(1, count)) * (size - first) // max(1, count)
            plans.append(run.plans[rows])
            weights.append(np.ones(len(rows)) if run.importance is None else run.importance[rows])
        weighted = any(run.importance is not None for run in runs)
        pool = pooled(plans, weights if weighted else None, self.particles, share=density)
        return pool.thinned(self._most_plans)

    @cached_property
    def local(self) -> LocalJudge:
        measures = measures_of(self.problem, self.observed.fitted)
        rng = np.random.default_rng(self.seed)
        return LocalJudge(self.problem, measures, self.pool, rng, self.workers)
