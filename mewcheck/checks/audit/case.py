"""One ensemble on one problem, as every check of an audit receives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mewcheck.checks.audit.baseline import Baseline
from mewcheck.checks.audit.sources import Sources
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers
from mewcheck.truth.identities.measures import Measure


@dataclass(frozen=True)
class AuditCase:
    sources: Sources
    problem: Problem
    measures: Sequence[Measure]
    workers: Workers
    smc: bool
    burn_in: float
    alpha: float
    baseline: Baseline | None
    draws: int
    seed: int
