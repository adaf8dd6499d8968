"""A report as text for a terminal or a test failure."""

from __future__ import annotations

import textwrap
from itertools import groupby
from typing import TYPE_CHECKING, Any

from mewcheck.report.drawing import draw_counterexample
from mewcheck.report.records import Check, Table

if TYPE_CHECKING:
    from mewcheck.report.report import Report

_WIDTH = 100


def render_text(report: Report) -> str:
    title = f"{report.command} {report.subject}"
    blocks = [f"{report.verdict.upper()}: {title}" if report.checks else title]
    for problem, checks in groupby(report.checks, key=lambda check: check.problem):
        blocks.append("\n".join([problem, *map(_check_line, checks)]))
    # One picture is enough to act on, and suites put their simplest problem first.
    pictured = [check for check in report.checks if check.counterexample]
    for check in [check for check in pictured if check.verdict == "fail"][:1]:
        assert check.counterexample is not None
        blocks.append(f"Counterexample on {check.problem}")
        blocks.append(draw_counterexample(check.counterexample))
    blocks += map(_table, report.tables)
    blocks += (textwrap.fill(note, _WIDTH, break_on_hyphens=False) for note in report.notes)
    return printable("\n\n".join(blocks))


def printable(text: str) -> str:
    """Names from users' files must not carry escape sequences to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def show_cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else str(value)


def _check_line(check: Check) -> str:
    head = f"  {check.verdict:<7} {check.name:<17} {check.evidence:<6} "
    lines = [
        line
        for paragraph in check.message.splitlines()
        for line in textwrap.wrap(paragraph, _WIDTH - len(head), break_on_hyphens=False)
    ]
    return (head + ("\n" + " " * len(head)).join(lines)).rstrip()


def _table(table: Table) -> str:
    rows = [table.columns, *([show_cell(cell) for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n  ".join([table.title, *lines])
