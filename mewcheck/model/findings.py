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

ALPHA = 1e-5
"""The default bound on the chance that a whole run fails a sound sampler."""
COARSEST = 0.05
"""Evidence that could miss a long-run bias above this earns no pass."""

DIAGNOSIS = "Diagnosis"
"""Stands for the problem in a check that speaks of the sampler as a whole."""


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


@dataclass
class Dossier:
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

    def extend(self, other: Dossier) -> None:
        self.checks += other.checks
        self.notes += [note for note in dict.fromkeys(other.notes) if note not in self.notes]
        self.tables += other.tables
        self.charts += other.charts
        self.heat_maps += other.heat_maps
        self.figures |= other.figures
