"""What a report holds, apart from the forms that it is written in."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from mewcheck.model.exhibits import Chart, HeatMap, Table
from mewcheck.model.findings import Check, Verdict
from mewcheck.verdict.rule import Ruling, Strength, decide, unconnected, untested


@dataclass(frozen=True, repr=False)
class Content:
    command: str
    subject: str
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    heat_maps: list[HeatMap] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    rerun: dict[str, Any] = field(default_factory=dict)
    """Versions, settings, seeds and a hash of each input."""

    @property
    def ruling(self) -> Ruling:
        return decide(self.checks)

    @property
    def verdict(self) -> Verdict:
        return self.ruling.verdict

    @property
    def strength(self) -> Strength | None:
        """How strong a pass is: its `evidence` and, if that is statistical, the `bias` excluded."""
        return self.ruling.strength


def qualifier(report: Content) -> str:
    """What the headline says beside the verdict."""
    clauses = [str(report.strength or ""), unconnected(report.checks), untested(report.checks)]
    return "; ".join(filter(None, clauses))
