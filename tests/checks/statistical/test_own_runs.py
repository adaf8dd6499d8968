"""A sampler's own long runs, judged as an ensemble would be."""

import pytest

from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.statistical import own_runs
from mewcheck.checks.statistical.draws import Draws
from mewcheck.checks.statistical.trials import Trials
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.runs import start_chain
from mewcheck.samplers.starts import some_start


def grid(target):
    return Problem("grid:7x7", 2, epsilon=0.2, target=target)


@pytest.mark.parametrize(("truly", "fails"), [("forest", False), ("uniform", True)])
def test_runs_under_another_target_fail(monkeypatch, truly, fails):
    monkeypatch.setattr(
        own_runs, "start_chain", lambda sampler, _, *rest: start_chain(sampler, grid(truly), *rest)
    )
    case = Case(resolve("fast"), grid("forest"), SERIAL, statistical_seconds=3)
    trials = Trials(case.sampler, Draws(case))
    trials.prepare(some_start(case.sampler, case.problem, 0))
    found = own_runs.check_own_runs(case, trials)
    assert "local-balance" in [check.name for check in found.checks]
    assert (found.failed, found.doubts("suspicious")) == (fails, False)
