"""Which checks a sampler and a problem allow, in the order in which they run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact.whole import check_kernel
from mewcheck.checks.full_size import check_full_size
from mewcheck.checks.statistical.harness import check_statistically
from mewcheck.checks.statistical.own_runs import check_own_runs
from mewcheck.verdict.from_windows import check_windows
from mewcheck.verdict.rule import decide

Examine = Callable[[list[Case]], list[Found]]

_SECONDS_BESIDE_WINDOWS = 10


class Row(NamedTuple):
    """To be replaced by `verdict.rows.Row`, which is the one for new tables."""

    allowed: Callable[[Case, Found], bool]
    """Given what the rows above it have found."""
    run: Callable[[Case, Found, Examine], Found]
    side_by_side: bool = False
    """Whether several cases take a core each, and not all the cores in turn."""


def is_settled(found: Found) -> bool:
    return any(check.claims for check in found.checks) and decide(found.checks).verdict == "pass"


def _is_large(case: Case, found: Found) -> bool:
    return "large" in found.facts and case.has_windows


def _needs_statistics(case: Case, found: Found) -> bool:
    return case.method != "exact" and (_is_large(case, found) or not is_settled(found))


def _as_needed(case: Case, found: Found) -> Case:
    """After exact windows, a test at full size need only be clean."""
    if not _is_large(case, found):
        return case
    case = replace(case, alpha=case.alpha / 4)
    if is_settled(found) and not case.detect:
        return replace(
            case,
            screening=True,
            statistical_seconds=min(case.statistical_seconds, _SECONDS_BESIDE_WINDOWS),
        )
    return case


def _reversible(found: Found) -> bool | None:
    return True if "reversible" in found.facts else False if "irreversible" in found.facts else None


KERNEL = Row(
    lambda case, _: case.method != "statistical", lambda case, *_: check_kernel(case), True
)
STATISTICS = Row(
    _needs_statistics, lambda case, found, _: check_statistically(_as_needed(case, found))
)

TABLE = (
    KERNEL,
    Row(
        lambda case, found: case.method == "auto" and _is_large(case, found),
        lambda case, _, examine: check_windows(case, examine),
    ),
    Row(
        lambda case, found: case.method == "auto" and _is_large(case, found),
        lambda case, found, _: check_full_size(case, reversible=_reversible(found)),
    ),
    STATISTICS,
    Row(
        lambda case, found: (
            "unlisted" in found.facts and not case.sampler.ends_only and case.role == "given"
        ),
        lambda case, found, _: check_own_runs(
            _as_needed(case, found), decisive="no truth" in found.facts
        ),
    ),
)
