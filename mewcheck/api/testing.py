"""Samplers as pytest cases."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import Any

from mewcheck.api import resolve
from mewcheck.api.check import check
from mewcheck.api.suite import default_suite
from mewcheck.model.findings import ALPHA, DIAGNOSIS
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report

# Each case answers one question, by whichever checks could be run. The last takes all the rest.
_CASES = {
    "valid-states": ("valid-states",),
    "detailed-balance": ("detailed-balance", "transition-ratio", "spot-balance"),
    "connectivity": ("connectivity", "long-run"),
    "stationarity": (),
}


def as_tests(
    sampler: Any = None, *, problems: Iterable[Problem] | None = None, **options: Any
) -> Any:
    """Turn a sampler into one pytest case for each problem and check.

    Use it as a decorator on a step whose name starts with ``test_``, or assign its result to such
    a name. `options` go to `check`. An inconclusive case fails, saying so.
    """
    if sampler is None:
        return lambda step: as_tests(step, problems=problems, **options)
    import pytest

    adapter, chosen = (
        resolve.resolve(sampler),
        list(default_suite() if problems is None else problems),
    )
    options = {"alpha": options.get("alpha", ALPHA) / max(1, len(chosen))} | {
        k: v for k, v in options.items() if k != "alpha"
    }
    run: Callable[..., Report] = cache(
        lambda problem, **flags: check(adapter, problem, **(flags | options))
    )

    @pytest.mark.parametrize("question", _CASES)
    @pytest.mark.parametrize("problem", chosen, ids=str)
    def test(problem: Problem, question: str, pytestconfig: Any) -> None:
        flags = {
            name: pytestconfig.getoption(f"mewcheck_{name}", None) for name in ("jobs", "seed")
        }
        report = run(problem, **{name: value for name, value in flags.items() if value is not None})
        named = {name for names in _CASES.values() for name in names}
        ours = [
            c
            for c in report.checks
            if c.name in _CASES[question] or (not _CASES[question] and c.name not in named)
        ]
        if bad := [c for c in ours if c.verdict in ("fail", "inconclusive")]:
            context = [
                c
                for c in report.checks
                if c not in bad and (c.counterexample or c.problem == DIAGNOSIS)
            ]
            pytest.fail(str(replace(report, checks=bad + context)), pytrace=False)
        if not any(c.verdict in ("pass", "warn") for c in ours) and report.verdict != "pass":
            pytest.skip(next(c.message for c in report.checks if c.verdict != "pass"))
        if not ours:
            pytest.skip("the checks that could be run here do not ask this")

    return test


def assert_sound(sampler: Any, problem: Problem | None = None, **options: Any) -> None:
    """Raise `AssertionError`, with the report as its message, unless `check` passes."""
    __tracebackhide__ = True
    report = check(sampler, problem, **options)
    if report.verdict != "pass":
        raise AssertionError(str(report))
