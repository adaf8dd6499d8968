"""A report as text for a terminal or a test failure."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from mewcheck.report.drawing import draw_counterexample
from mewcheck.report.records import DIAGNOSIS, Check, Table

if TYPE_CHECKING:
    from mewcheck.report.report import Report

_WIDTH = 100
_MOST_IN_FULL = 2
_ORDER = ("fail", "inconclusive", "pass", "warn", "skipped")
_STRENGTH = ("symbolic", "exact", "float", "statistical")


def render_text(report: Report) -> str:
    title = f"{report.command} {report.subject}"
    blocks = [f"{report.verdict.upper()}: {title}" if report.checks else title]
    groups = by_problem(report.checks)
    # In a suite, the first problem with the worst result stands for the rest.
    shown = {min(groups, key=lambda problem: _ORDER.index(_worst(groups[problem])), default="")}
    if len(groups) > _MOST_IN_FULL and report.command in ("check", "prove"):
        blocks.append(
            "\n".join(_summary(p, checks) for p, checks in groups.items() if p != DIAGNOSIS)
        )
        groups = {p: checks for p, checks in groups.items() if p in shown or p == DIAGNOSIS}
    for problem, checks in groups.items():
        if problem == DIAGNOSIS:
            lines = (line for check in checks for line in check.message.splitlines())
            blocks.append("\n".join([problem, *(_filled(line, "  ") for line in lines)]))
            continue
        blocks.append("\n".join([problem, *map(_check_line, checks)]))
        if (
            problem in shown
            and (pictured := first_counterexample(checks))
            and pictured.counterexample
        ):
            blocks.append(draw_counterexample(pictured.counterexample))
    blocks += map(_table, report.tables)
    blocks += map(_filled, report.notes)
    return printable("\n\n".join(blocks))


def by_problem(checks: list[Check]) -> dict[str, list[Check]]:
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(check.problem, []).append(check)
    return groups


def first_counterexample(checks: list[Check]) -> Check | None:
    return next((check for check in checks if check.counterexample), None)


def _worst(checks: list[Check]) -> str:
    return min((check.verdict for check in checks), key=_ORDER.index)


def _summary(problem: str, checks: list[Check]) -> str:
    verdict = _worst(checks)
    evidence = max((c.evidence for c in checks if c.verdict == verdict), key=_STRENGTH.index)
    return f"  {verdict:<7} {'' if verdict == 'skipped' else evidence:<11} {problem}"


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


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
