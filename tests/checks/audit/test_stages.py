import time

from mewcheck.checks.audit.stages import in_time
from mewcheck.model.findings import Check, Dossier
from mewcheck.runtime.workers import SERIAL


def test_a_failure_found_in_time_outlives_the_deadline():
    def stages(report):
        report.checks.append(Check("distribution", "", "fail", "statistical"))
        yield
        time.sleep(600)

    found = in_time(stages, Dossier(), 3, SERIAL)
    assert [check.verdict for check in found.checks] == ["fail", "inconclusive"]
