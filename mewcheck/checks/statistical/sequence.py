"""All that is done with a running sampler and plans from its target, in order."""

from __future__ import annotations

import numpy as np

from mewcheck.checks.case import Case, Found
from mewcheck.checks.statistical.coverage import Coverage
from mewcheck.checks.statistical.draws import Draws
from mewcheck.checks.statistical.harness import Harness
from mewcheck.checks.statistical.own_runs import check_own_runs
from mewcheck.checks.statistical.trials import Trials
from mewcheck.model.findings import UNTESTED, Check, Doubt
from mewcheck.runtime.rounds import InRounds


def check_statistically(case: Case) -> InRounds[Found]:
    """Raises `StepFailed`."""
    draws, found = Draws(case), Found()
    for _ in draws.prepare():
        yield found
    trials = Trials(case.sampler, draws)
    trials.prepare(*trials.starts(1, np.random.default_rng(case.seed)))
    harness = Harness(case, trials) if draws.are_sure else None
    if harness:
        found = yield from harness.rounds()
    passed = {check.name for check in found.checks if check.verdict == "pass"}
    # Chains that follow the whole law of the plans have covered them.
    if case.has_windows and not found.failed and not (trials.law and "long-run" in passed):
        coverage = Coverage(case, trials)
        for _ in coverage.rounds():
            yield found
        own = Found()
        if not (trials.law or case.sampler.ends_only):
            own = check_own_runs(case, trials)
        if harness and not own.failed and (coverage.misses_a_tail or own.doubts("suspicious")):
            found = yield from harness.pursue()
        found.absorb(own)
        found.checks.append(coverage.finding())
    if draws.baseline and not draws.are_sure:
        reason = f"no baseline could be certified: {draws.baseline.reason}"
        found.checks.append(_untested(case, reason, "no-truth"))
    elif case.has_windows and not (found.failed or passed & {"flow", "long-run"}):
        reason = "only long chains can judge this sampler, and they have not settled it"
        found.checks.append(_untested(case, reason, "unmixed"))
    if draws.baseline and draws.are_sure:
        found.notes.append(
            f"The tests at full size start from a certified baseline, worth {draws.worth:,.0f} "
            "independent draws, and allow for its error."
        )
    return found


def _untested(case: Case, reason: str, doubt: Doubt) -> Check:
    message = f"The distribution at full size was not tested, as {reason}."
    return case.finding(UNTESTED, "skipped", "statistical", message, doubt=doubt)
