"""Problems with a requirement or counties, for the samplers that are known to be meant for them.

Most code was written without either, so the default suite has none.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from mewcheck.checks.case import Case
from mewcheck.model.problem import Problem


@cache
def constrained_suite() -> tuple[Problem, ...]:
    """Every known fault with constraints shows on one of these."""
    return (
        Problem("grid:2x3", 3, bounds=(1, 4), require="cut-edges,min=4"),
        Problem("grid:aaa/bbb", 3, bounds=(1, 4), target="forest", counties="county"),
    )


def with_constrained(cases: list[Case]) -> list[Case]:
    """They come first, since a fault with constraints shows nowhere else."""
    if not cases[0].sampler.heeds_constraints:
        return cases
    added = [replace(cases[-1], problem=each, may_decline=False) for each in constrained_suite()]
    share = len(cases) / (len(cases) + len(added))
    return [replace(case, alpha=case.alpha * share) for case in added + cases]
