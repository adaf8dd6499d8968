"""A report as JUnit XML. An inconclusive check is an error, so that CI never shows it green."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mewcheck.model.findings import Check
from mewcheck.report.content import Content
from mewcheck.report.drawing import draw_counterexample
from mewcheck.report.text import by_problem, printable

_TAGS = {"fail": "failure", "inconclusive": "error", "skipped": "skipped"}


def render_junit(report: Content) -> bytes:
    title = printable(f"mewcheck {report.command} {report.subject}")
    checks = report.checks
    if report.verdict == "inconclusive" and all(
        check.verdict != "inconclusive" for check in checks
    ):
        checks = [
            *checks,
            Check(
                "coverage",
                title,
                "inconclusive",
                "exact",
                report.ruling.lacking or "Nothing was checked.",
            ),
        ]
    root = Element("testsuites", _counts(checks), name=title)
    for problem, group in by_problem(checks).items():
        suite = SubElement(root, "testsuite", _counts(group), name=printable(problem))
        for check in group:
            case = SubElement(suite, "testcase", name=check.name, classname=printable(problem))
            picture = (
                f"\n\n{draw_counterexample(check.counterexample)}" if check.counterexample else ""
            )
            if check.verdict in _TAGS:
                detail = SubElement(case, _TAGS[check.verdict], message=printable(check.message))
            else:
                detail = SubElement(case, "system-out")
            detail.text = printable(f"{check.verdict} ({check.evidence}): {check.message}{picture}")
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True)


def _counts(checks: list[Check]) -> dict[str, str]:
    verdicts = [check.verdict for check in checks]
    names = {"failures": "fail", "errors": "inconclusive", "skipped": "skipped"}
    counts = {name: sum(v == verdict for v in verdicts) for name, verdict in names.items()}
    return {name: str(count) for name, count in {"tests": len(checks), **counts}.items()}
