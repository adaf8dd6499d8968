"""Judge a sampler on the trees that it moves on, which under counties only its steps can tell."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from mewcheck.checks.case import Case, Found
from mewcheck.spaces.county_trees import ON_ANY_TREES, LeavesCounties, on_any_trees


def on_its_own_trees(cases: list[Case], judge: Callable[[list[Case]], Found]) -> Found:
    with suppress(LeavesCounties):
        return judge(cases)
    found = judge([replace(case, problem=on_any_trees(case.problem)) for case in cases])
    found.notes.append(ON_ANY_TREES)
    return found
