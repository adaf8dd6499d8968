"""Samplers as pytest cases."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from mewcheck.api import resolve
from mewcheck.api.check import check
from mewcheck.checks.suite import default_suite
from mewcheck.errors import MewcheckError
from mewcheck.io.atomic import write_bytes
from mewcheck.io.locks import locked
from mewcheck.model.findings import ALPHA, COARSEST, DIAGNOSIS
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.numbers import takes_numpy

_SMALL = 16

# Each case answers one question, by whichever checks could be run. The last takes all the rest.
_CASES = {
    "valid-states": ("valid-states",),
    "detailed-balance": ("detailed-balance", "transition-ratio", "spot-balance"),
    "connectivity": ("connectivity",),
    "stationarity": (),
}


@takes_numpy
def as_tests(
    sampler: Any = None, *, problems: Iterable[Problem] | None = None, **options: Any
) -> Any:
    """Turn a sampler into one pytest case for each problem and check.

    Decorate a step whose name starts with ``test_``, or assign the result to such a name. An
    inconclusive case fails, and says so.

    Parameters
    ----------
    sampler : callable, str or MarkovChain, optional
        As for `check`. Without it, the result is a decorator.
    problems : iterable of Problem, optional
        By default a `MarkovChain`'s own problem, or else `default_suite`.
    **options
        Passed to `check`.

    Returns
    -------
    callable
        A test function for pytest to collect.

    Raises
    ------
    InputError
        If `sampler` is no sampler.

    Examples
    --------
    >>> import mewcheck
    >>> test_walk = mewcheck.as_tests("reference", problems=[mewcheck.Problem("grid:2x2", 2)])
    """
    if sampler is None:
        return lambda step: as_tests(step, problems=problems, **options)
    import pytest

    adapter = resolve.resolve(sampler, on=options.get("on"))
    own = resolve.problem_for(adapter, None) if problems is None else None
    chosen = [own] if own else list(default_suite() if problems is None else problems)
    if len(chosen) > 1 and all(len(each.populations) <= _SMALL for each in chosen):
        options = {"detect": COARSEST} | options  # a minute for each would be too long
    options = {"alpha": options.get("alpha", ALPHA) / max(1, len(chosen))} | {
        k: v for k, v in options.items() if k != "alpha"
    }

    @pytest.mark.parametrize("question", _CASES)
    @pytest.mark.parametrize("problem", chosen, ids=str)
    def test(problem: Problem, question: str, request: Any, tmp_path_factory: Any) -> None:
        flags = {
            name: request.config.getoption(f"mewcheck_{name}", None) for name in ("jobs", "seed")
        }
        given = {name: value for name, value in flags.items() if value is not None}
        report = _once(
            partial(_check, sampler, adapter, problem, given | options),
            _shared_file(request, tmp_path_factory, chosen.index(problem)),
        )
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
        if report.ruling.lacking and not _CASES[question]:
            pytest.fail(str(report), pytrace=False)
        if not any(c.verdict in ("pass", "warn") for c in ours) and report.verdict != "pass":
            pytest.skip(
                next((c.message for c in report.checks if c.verdict != "pass"), "not asked")
            )
        if not ours:
            pytest.skip("the checks that could be run here do not ask this")

    return test


def _shared_file(request: Any, tmp_path_factory: Any, problem: int) -> Path:
    """The same for all of a problem's cases in this run, whichever pytest-xdist worker has them."""
    folder, node = tmp_path_factory.getbasetemp(), request.node
    worker = getattr(request.config, "workerinput", {})
    # A fixture of the user's may have parameters too, and change the sampler with them.
    others = {k: v for k, v in node.callspec.indices.items() if k not in ("problem", "question")}
    key = worker.get("testrunuid"), node.parent.nodeid, node.originalname, problem, others
    name = f"mewcheck-{sha256(repr(key).encode()).hexdigest()[:16]}"
    return (folder.parent if worker else folder) / name


def _once(run: Callable[[], Report], file: Path) -> Report:
    """The first case to ask runs the check, and any others wait for its answer."""
    with locked(file.with_suffix(".lock"), wait=True):
        if not file.exists():
            try:
                write_bytes(file, pickle.dumps(run()))
            except MewcheckError as error:
                write_bytes(file, pickle.dumps(error))
                raise
    if isinstance(answer := pickle.loads(file.read_bytes()), MewcheckError):
        raise answer
    return answer


def assert_sound(sampler: Any, problem: Problem | None = None, **options: Any) -> None:
    """Run `check`, and raise unless it passes.

    Parameters
    ----------
    sampler, problem
        As for `check`.
    **options
        Passed to `check`.

    Raises
    ------
    AssertionError
        On a fail or an inconclusive verdict, with the report as its message.
    InputError
        As for `check`.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.assert_sound("reference", mewcheck.Problem("grid:2x2", 2))
    """
    __tracebackhide__ = True
    report = _check(sampler, sampler, problem, options)
    if not report:
        raise AssertionError(str(report))


_REMEMBERED = 8
_endured: list[Any] = []


def _check(key: Any, sampler: Any, problem: Problem | None, options: dict[str, Any]) -> Report:
    """Over a test suite's many problems, a sampler needs its long unbroken run only once."""
    token = resolve.has_endured.set(any(key is each for each in _endured))
    try:
        report = check(sampler, problem, **options)
    finally:
        resolve.has_endured.reset(token)
    if report.verdict == "pass":
        _endured[:] = [key, *(each for each in _endured[:_REMEMBERED] if each is not key)]
    return report
