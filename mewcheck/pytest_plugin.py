"""Options for the cases that `mewcheck.as_tests` makes. pytest loads this on every run."""

from typing import Any


def pytest_addoption(parser: Any) -> None:
    group = parser.getgroup("mewcheck")
    group.addoption("--mewcheck-jobs", type=int, help="processes for each check")
    group.addoption("--mewcheck-seed", type=int, help="seed of the statistical tests")
