"""Turn a report into files, a printout and an exit status."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mewcheck.cli.options import Printout, ReportOptions

if TYPE_CHECKING:
    from mewcheck.report.report import Report

_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


def deliver(report: Report, options: ReportOptions, *, judged: bool = True) -> Printout:
    """`judged` is False for commands that only measure, and so exit with 0 when done."""
    text = report.to_json() if options.json else str(report)
    return Printout(text, _STATUS[report.verdict] if judged else 0)
