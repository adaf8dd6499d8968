"""What checks return: plain data that survives a trip through JSON."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

Verdict = Literal["pass", "fail", "inconclusive"]
Outcome = Literal["pass", "fail", "inconclusive", "warn", "skipped"]
Evidence = Literal["symbolic", "exact", "float", "statistical"]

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
    """One question asked of one problem. "warn" and "skipped" never decide a report."""

    name: str
    problem: str
    verdict: Outcome
    evidence: Evidence
    message: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    counterexample: Counterexample | None = None


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Any]]


@dataclass(frozen=True)
class Series:
    label: str
    x: list[float]
    y: list[float]
    style: Literal["line", "bars", "points"] = "line"


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class HeatMap:
    title: str
    x_label: str
    y_label: str
    value_label: str
    x: list[float]
    y: list[float]
    values: list[list[float]]
    """A row for each y."""
