"""Turn a report into a printout, files and an exit status."""

from __future__ import annotations

import sys
from dataclasses import replace
from shlex import join
from typing import TYPE_CHECKING

from mewcheck.cli.options import Printout, ReportOptions, invocation
from mewcheck.io.atomic import require_writable

if TYPE_CHECKING:
    from mewcheck.report.report import Report

_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


def deliver(report: Report, options: ReportOptions, *, judged: bool = True) -> Printout:
    """`judged` is False for commands that measure: they are done unless something has failed."""
    report = replace(
        report, rerun={"command": join(["mewcheck", *invocation.get()]), **report.rerun}
    )

    def write_files() -> None:
        writers = [
            (options.junit, report.write_junit),
            (options.html, report.write_html),
            (options.plot, report.write_plot),
        ]
        if options.plot and not (report.charts or report.heat_maps):
            print(
                f"mewcheck: this result has no chart, so {writers.pop()[0]} is not written",
                file=sys.stderr,
            )
        for path, write in writers:
            if path:
                require_writable(path, report.rerun.get("inputs", ()))
                write(path)

    status = _STATUS[report.verdict] if judged or report.verdict == "fail" else 0
    text = report.to_json() if options.json else report.to_text(verbose=options.verbose)
    return Printout(text, status, write_files)
