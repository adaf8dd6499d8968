"""The best grade of truth that a problem allows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from mewcheck.errors import TooLargeError
from mewcheck.model.problem import Problem
from mewcheck.truth.draws import find_truth
from mewcheck.truth.protocol import Truth

_forced = ContextVar("forced", default=False)


@contextmanager
def forcing_baseline() -> Iterator[None]:
    """For tests: in this process and its forks, pass over the exact grades."""
    token = _forced.set(True)
    try:
        yield
    finally:
        _forced.reset(token)


def best_truth(problem: Problem, draws: int = 20_000) -> Truth:
    """Exact if so many `draws` are within the limits, and otherwise a baseline, not yet run."""
    if not _forced.get():
        with suppress(TooLargeError):
            exact = find_truth(problem)
            if exact.afford:
                exact.afford(draws)
            return exact
    from mewcheck.truth.baseline.baseline import Baseline

    return Baseline(problem)
