"""One sampler on one problem, as every check receives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.findings import ALPHA, Check, Claim, Counterexample, Evidence, Findings, Outcome
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers

Method = Literal["auto", "exact", "statistical"]
Fact = Literal[
    "large",  # no whole kernel is within reach
    "unlisted",  # nor a list of the plans
    "no truth",  # nor exact draws
    "stale",  # the step remembers its rejections
    "reversible",
    "irreversible",
    "numpy",  # the generator that the step was given
    "closed",  # no further check should run on this case
    "hung",
    "late",
]
"""What one check learns that the choice of the next depends on."""

TOLERANCE = 1e-9
"""Flows of a sampler that computes in floats may differ by this much of their size."""
WINDOW_NODES = 8
UNBROKEN_STEPS = 100_000
"""The length of the one long run that shows what a sampler does only after a while."""


@dataclass
class Found(Findings):
    facts: set[Fact] = field(default_factory=set)

    def absorb(self, other: Found) -> None:
        self.extend(other)
        self.facts |= other.facts


@dataclass(frozen=True)
class Case:
    sampler: Sampler
    problem: Problem
    workers: Workers
    method: Method = "auto"
    expect_paper: bool = False
    alpha: float = ALPHA
    tolerance: float = TOLERANCE
    walks: int | None = None
    detect: float | None = None
    seed: int = 0
    observe: Sequence[Any] = ()
    allow_reducible: bool = False
    role: Literal["given", "suite", "window"] = "given"
    may_decline: bool = False
    rank: int = 0
    """In a suite, the lowest are those that statistical tests resolve."""
    brief: bool = False
    """Whether another case of this sampler has the long unbroken run."""
    screening: bool = False
    """Whether the statistical tests need only look for a fault, since the pass rests elsewhere."""
    replay_seconds: float = 60
    statistical_seconds: float = 45

    @property
    def has_windows(self) -> bool:
        return self.role == "given" and len(self.problem.populations) > WINDOW_NODES + 1

    @property
    def unbroken_steps(self) -> int:
        if self.brief:
            return min(600, UNBROKEN_STEPS)
        return UNBROKEN_STEPS if self.role == "given" else UNBROKEN_STEPS * 3 // 5

    def out_of_time(self) -> Check:
        message = "The time ran out before every check was done; give more --seconds."
        return self.finding("time", "inconclusive", "exact", message)

    def finding(
        self,
        name: str,
        verdict: Outcome,
        evidence: Evidence,
        message: str,
        figures: dict[str, Any] | None = None,
        example: Counterexample | None = None,
        claims: Sequence[Claim] = (),
    ) -> Check:
        return Check(
            name, str(self.problem), verdict, evidence, message, figures or {}, example, [*claims]
        )
