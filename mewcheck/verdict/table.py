"""Which checks a sampler and a problem allow, in the order in which they run."""

from __future__ import annotations

from dataclasses import replace

from mewcheck.checks.case import Case, Found
from mewcheck.checks.draws.exact import check_law
from mewcheck.checks.draws.sampled import check_sample
from mewcheck.checks.exact.whole import check_kernel
from mewcheck.checks.full_size import check_full_size
from mewcheck.checks.statistical.sequence import check_statistically
from mewcheck.runtime.clock import OutOfTime
from mewcheck.runtime.rounds import Rounds, one_round
from mewcheck.verdict.examine import Due, SamplerRow, examine
from mewcheck.verdict.from_windows import check_windows
from mewcheck.verdict.rule import decide, supports

_RESOLVED_IN_A_SUITE = 2  # between them they have two and three districts
_SHARE_TO_RESOLVE, _SHARE_TO_SCREEN, _SHARE_BESIDE_WINDOWS = 1 / 3, 1 / 20, 1 / 4
"""Of the work for one problem, so that a suite or a large graph takes not much more in all."""


def is_settled(found: Found) -> bool:
    return any(check.claims for check in found.checks) and decide(found.checks).verdict == "pass"


def _is_large(case: Case, found: Found) -> bool:
    return "large" in found.facts and case.has_windows


def _has_windows(case: Case, found: Found) -> bool:
    return case.method == "auto" and _is_large(case, found)


def _needs_statistics(case: Case, found: Found) -> bool:
    return case.method != "exact" and (_is_large(case, found) or not is_settled(found))


def _with_a_share(case: Case, share: float) -> Case:
    return replace(case, statistical_seconds=share * case.statistical_seconds)


def _as_needed(case: Case, found: Found) -> Case:
    """After exact windows, a test at full size need only be clean."""
    if not _is_large(case, found):
        return case
    case = replace(case, alpha=case.alpha / 4)
    if not case.sampler.is_chain:  # its draws are all that can show a limit that windows miss
        kept = any(supports(check, "keeps") for check in found.checks)
        return replace(case, screening=kept and not case.detect)
    if is_settled(found) and not case.detect:
        return replace(_with_a_share(case, _SHARE_BESIDE_WINDOWS), screening=True)
    return case


def _shared_out(due: Due) -> Due:
    """A suite's work goes to resolving a few plain problems, after a quick look at the rest."""
    if len(due) < 2 or due[0][0].role != "suite":
        return due
    plain = sorted((pair for pair in due if not pair[0].may_decline), key=lambda pair: pair[0].rank)
    resolved = plain[:_RESOLVED_IN_A_SUITE]
    return [
        (replace(_with_a_share(case, _SHARE_TO_SCREEN), screening=True, detect=None), found)
        for case, found in due
        if not any(case is each for each, _ in resolved)
    ] + [
        (replace(_with_a_share(case, _SHARE_TO_RESOLVE), brief=rank > 0), found)
        for rank, (case, found) in enumerate(resolved)
    ]


def examine_windows(windows: list[Case]) -> list[Found]:
    """All of them are one round of the large graph's."""
    results = examine(windows, (_KERNEL, _STATISTICS), Rounds())
    if any(found.doubts("time") for found in results):
        raise OutOfTime
    return results


_KERNEL = SamplerRow(
    lambda case, _: case.method != "statistical",
    lambda case, _: one_round((check_kernel if case.sampler.is_chain else check_law)(case)),
    side_by_side=True,
)
_STATISTICS = SamplerRow(
    _needs_statistics,
    lambda case, found: (check_statistically if case.sampler.is_chain else check_sample)(
        _as_needed(case, found)
    ),
    arrange=_shared_out,
)
TABLE = (
    _KERNEL,
    SamplerRow(_has_windows, lambda case, _: one_round(check_windows(case, examine_windows))),
    SamplerRow(
        lambda case, found: case.sampler.is_chain and _has_windows(case, found),
        lambda case, found: one_round(check_full_size(case, reversible=found.reversible)),
    ),
    _STATISTICS,
)
