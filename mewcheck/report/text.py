"""A report as text for a terminal or a test failure."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import Any

from mewcheck.model.exhibits import CONCLUSION, TO_RECOM, Table
from mewcheck.model.findings import DIAGNOSIS, FOREWARNING, Check
from mewcheck.report.brief import is_brief, meaning_of_pass, warnings
from mewcheck.report.content import Content, qualifier
from mewcheck.report.drawing import draw_counterexample
from mewcheck.verdict.rule import EVIDENCE

_WIDTH = 100
_MOST_IN_FULL = 2
_ORDER = ("fail", "inconclusive", "pass", "warn", "skipped")


def render_text(report: Content, verbose: bool = False) -> str:
    title = f"{report.command} {report.subject}"
    headline = f"{report.verdict.upper()}: {title}" if report.checks else title
    headline += f" ({beside})" if (beside := qualifier(report)) else ""
    blocks = _in_brief(report) if not verbose and is_brief(report) else _in_full(report, verbose)
    return printable("\n\n".join([headline, *blocks]))


def _in_brief(report: Content) -> list[str]:
    """Warnings and notes stay: they say what a pass does not cover, and what was left unread."""
    blocks = [_filled(meaning_of_pass(report))]
    blocks += (_filled(f"Warning: {warning}") for warning in warnings(report))
    blocks += (_table(table) for table in report.tables if table.title in (CONCLUSION, TO_RECOM))
    return [*blocks, *map(_filled, report.notes), "--verbose shows every check."]


def _in_full(report: Content, verbose: bool) -> list[str]:
    blocks = [_filled(report.ruling.lacking)] if report.ruling.lacking else []
    groups = by_problem(report.checks)
    blocks += (_filled(check.message) for check in groups.pop(FOREWARNING, []))
    # In a suite, the first problem with the worst result stands for the rest.
    shown = {min(groups, key=lambda problem: _ORDER.index(_worst(groups[problem])), default="")}
    windows = any(check.name == "windows" for check in report.checks)
    shown |= groups.keys() if windows else set()
    if len(groups) > _MOST_IN_FULL and report.command in ("check", "prove") and not windows:
        blocks.append(
            "\n".join(_summary(p, checks) for p, checks in groups.items() if p != DIAGNOSIS)
        )
        if not verbose:
            groups = {p: checks for p, checks in groups.items() if p in shown or p == DIAGNOSIS}
    for problem, checks in groups.items():
        if problem == DIAGNOSIS:
            lines = (line for check in checks for line in check.message.splitlines())
            blocks.append("\n".join([problem, *(_filled(line, "  ") for line in lines)]))
            continue
        blocks.append("\n".join([problem, *_check_lines(checks)]))
        if (
            problem in shown
            and (pictured := first_counterexample(checks))
            and pictured.counterexample
        ):
            blocks.append(draw_counterexample(pictured.counterexample))
    return [*blocks, *map(_table, report.tables), *map(_filled, report.notes)]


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
    deciding = [check for check in checks if check.verdict == verdict]
    # A pass is as good as its weakest evidence on the target, and a failure as its strongest.
    on_target = [
        c for c in deciding if c.name not in ("valid-states", "connectivity", "real-steps")
    ] or deciding
    evidence = (min if verdict == "fail" else max)(
        (c.evidence for c in on_target), key=EVIDENCE.index
    )
    return f"  {verdict:<7} {'' if verdict == 'skipped' else evidence:<11} {problem}"


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
        break_long_words=False,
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


def _check_lines(checks: list[Check]) -> Iterator[str]:
    heads = _aligned([[check.verdict, check.name, check.evidence, "."] for check in checks])
    for head, check in zip(heads, checks, strict=True):
        yield textwrap.fill(
            check.message or " ",
            _WIDTH,
            initial_indent=f"  {head[:-1]}",
            subsequent_indent=" " * (len(head) + 1),
            break_on_hyphens=False,
            break_long_words=False,
        )


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _table(table: Table) -> str:
    rows = [table.columns, *([show_cell(cell) for cell in row] for row in table.rows)]
    return "\n  ".join([table.title, *_aligned(rows)])
