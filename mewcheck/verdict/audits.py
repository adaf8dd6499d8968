"""Which checks an ensemble allows, in the order in which they run."""

from __future__ import annotations

from dataclasses import replace

from mewcheck.checks.audit import auditor
from mewcheck.checks.audit.case import AuditCase
from mewcheck.model.findings import Findings, out_of_time
from mewcheck.runtime.rounds import InRounds, Rounds, in_rounds, one_round
from mewcheck.verdict.rows import Row

AuditRow = Row[AuditCase, Findings]


def _is_valid(case: AuditCase, _: Findings) -> bool:
    return not case.loaded.found.failed


TABLE = (
    AuditRow(lambda *_: True, lambda case, _: one_round(auditor.check_plans(case))),
    # These need no truth, so a fault that they find stands even if the baseline runs out of time.
    AuditRow(_is_valid, lambda case, _: one_round(auditor.check_identities(case))),
    AuditRow(_is_valid, lambda case, found: auditor.check_distribution(case, found.failed)),
    AuditRow(_is_valid, lambda case, found: one_round(auditor.explain(case, found.failed))),
    AuditRow(_is_valid, lambda case, _: one_round(auditor.diagnose(case))),
)


def judge_audit(case: AuditCase, rounds: Rounds) -> Findings:
    reached = in_rounds(lambda: _findings(case), rounds.left, case.workers)
    found = rounds.count(reached) or Findings()
    if not reached.finished:
        found.checks.append(out_of_time(""))
    checks = [replace(check, problem=str(case.problem)) for check in found.checks]
    # The check that can pass a sample is read before the one that cannot.
    checks.sort(key=lambda check: ("valid" not in check.claims, check.name != "distribution"))
    return replace(found, checks=checks)


def _findings(case: AuditCase) -> InRounds[Findings]:
    """The rows share the plans that were read, so they all run in one process."""
    found = Findings()
    for number, row in enumerate(TABLE):
        if not row.allowed(case, found):
            continue
        if number:
            yield found
        steps = row.run(case, found)
        try:
            while True:
                next(steps)
                yield found
        except StopIteration as end:
            found.extend(end.value)
    return found
