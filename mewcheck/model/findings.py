"""What checks return: plain data that survives a trip through JSON."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from mewcheck.model.exhibits import Chart, HeatMap, Table

Verdict = Literal["pass", "fail", "inconclusive"]
Outcome = Literal["pass", "fail", "inconclusive", "warn", "skipped"]
Evidence = Literal["symbolic", "exact", "float", "statistical"]

Claim = Literal["valid", "keeps", "reaches"]
"""Every step ends in a valid state; the target is preserved; the space is connected as well as the
reference walk connects it."""

Doubt = Literal[
    "time",  # the clock stopped the work
    "hung",  # a step did not return
    "coarse",  # too few draws for the bound that a pass needs
    "suspicious",  # signs of a fault, too weak to be sure of
    "unmixed",  # the runs are too short, stuck, or still on their way
    "reducible",  # a sound walk could be caught in one class here
    "uncovered",  # part of the map or of the space was never reached
    "weights",  # importance weights are too uneven
    "no-truth",  # there is nothing sure to compare with
    "not-replayed",  # replay cannot follow it, or cannot settle the question
    "generator",  # it is unclear which kind of generator the step wants
    "unproved",  # neither a proof nor a counterexample
    "declined",  # the sampler does not take this problem
]
"""Why a check has no answer. Code reads this, and never a message."""

ALPHA = 1e-5
"""The default bound on the chance that a whole run fails a sound sampler: a CI job that runs ten
times a day meets one false alarm in 27 years."""
COARSEST = 0.05
"""Evidence that could miss a long-run bias above this earns no pass. It is the usual line for an
outlier, so a larger bias could move any plan across it."""

DIAGNOSIS, FOREWARNING = "Diagnosis", "Before the checks"
"""Each stands for the problem in a check that speaks of the sampler as a whole."""
UNTESTED = "full-size"
"""The name of the check which says that nothing tested the distribution at full size."""


@dataclass(frozen=True)
class PicturedState:
    label: str
    tree: list[list[int]]
    marked: list[list[int]]
    districts: list[int]
    """Each node's district, from 0."""


@dataclass(frozen=True)
class Counterexample:
    """One or two states with enough of their graph to draw them. Edges name nodes by position."""

    node_ids: list[str]
    edges: list[list[int]]
    grid: list[int] | None
    """Rows and columns, where the graph is a grid."""
    states: list[PicturedState]
    lines: list[str]
    """What is wrong with them: the flows, and the draws that led there."""


@dataclass(frozen=True)
class Check:
    """One question asked of one problem. `verdict.rule` weighs the answers."""

    name: str
    problem: str
    verdict: Outcome
    evidence: Evidence
    message: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    counterexample: Counterexample | None = None
    claims: list[Claim] = field(default_factory=list)
    """What it is evidence for, if it passes or warns, or against, if it fails."""
    resolution: float | None = None
    """For statistical evidence that the target is kept: no long-run bias is above this."""
    doubt: Doubt | None = None
    """Why it is inconclusive or skipped."""


def out_of_time(problem: str) -> Check:
    message = "The time ran out before every check was done; give more --seconds."
    return Check("time", problem, "inconclusive", "exact", message, doubt="time")


@dataclass
class Findings:
    """What checks hand on to a report."""

    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    heat_maps: list[HeatMap] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return any(check.verdict == "fail" for check in self.checks)

    def extend(self, other: Findings) -> None:
        self.checks += other.checks
        self.notes += [note for note in dict.fromkeys(other.notes) if note not in self.notes]
        self.tables += other.tables
        self.charts += other.charts
        self.heat_maps += other.heat_maps
        self.figures |= other.figures
