"""One sampler on one problem, as every check receives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.findings import (
    ALPHA,
    Check,
    Claim,
    Counterexample,
    Doubt,
    Evidence,
    Findings,
    Outcome,
)
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers

Method = Literal["auto", "exact", "statistical"]
Fact = Literal[
    "large",  # no whole kernel is within reach
    "stale",  # the step remembers its rejections
    "bars",  # in the long run it never visits some plans
    "reversible",
    "irreversible",
    "numpy",  # the generator that the step was given
    "closed",  # no further check should run on this case
]
"""What one check learns that the choice of the next depends on."""

TOLERANCE = 1e-9
"""Flows computed in floats may differ by this share: far above a double's rounding, and far below
any bias that a run could show."""
WINDOW_NODES = 8
"""The most on which a whole kernel takes about a second."""
UNBROKEN_STEPS = 100_000
"""The one long run, for what a sampler does only after a while. It outlasts the usual cache."""


@dataclass
class Found(Findings):
    facts: set[Fact] = field(default_factory=set)

    def absorb(self, other: Found) -> None:
        self.extend(other)
        self.facts |= other.facts

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.verdict == "fail"]

    @property
    def is_wrong(self) -> bool:
        """Whether it fails in more than how well it connects."""
        return any(check.claims != ["reaches"] for check in self.failures)

    @property
    def never_moves(self) -> bool:
        figures = [check.figures for check in self.checks]
        return any(each.get("largest_class") == 1 < each["classes"] for each in figures)

    @property
    def reversible(self) -> bool | None:
        return False if "irreversible" in self.facts else "reversible" in self.facts or None

    def doubts(self, doubt: Doubt) -> bool:
        return any(check.doubt == doubt for check in self.checks)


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
    replay_seconds: float = 120
    statistical_seconds: float = 80
    """Both are nominal (`runtime.effort`), and keep a check to about a minute on two cores."""

    @property
    def has_windows(self) -> bool:
        return self.role == "given" and len(self.problem.populations) > WINDOW_NODES + 1

    @property
    def unbroken_steps(self) -> int:
        if self.brief:
            return min(600, UNBROKEN_STEPS)
        return UNBROKEN_STEPS if self.role == "given" else UNBROKEN_STEPS * 3 // 5

    def finding(
        self,
        name: str,
        verdict: Outcome,
        evidence: Evidence,
        message: str,
        figures: dict[str, Any] | None = None,
        example: Counterexample | None = None,
        claims: Sequence[Claim] = (),
        doubt: Doubt | None = None,
    ) -> Check:
        head = name, str(self.problem), verdict, evidence, message
        return Check(*head, figures or {}, example, [*claims], doubt=doubt)
