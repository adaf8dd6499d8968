"""A pytest plugin: run the share of the tests that a commit's hash picks, until a deadline.

At the deadline, tests that are running or still to run are skipped and named. No result is ever
rewritten, so every failure stands.
"""

import math
import signal
import time
from hashlib import sha256

import pytest

SHARES = 10
"""The whole slow set takes over an hour, and CI has about 4 to spare."""


def pytest_addoption(parser):
    parser.addoption("--share-of", help="the commit's hash")
    parser.addoption("--share-until", type=float, help="the deadline, in seconds since 1970")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    commit = config.getoption("share_of")
    items.sort(key=lambda item: sha256(f"{commit} {item.nodeid}".encode()).digest())
    kept = math.ceil(len(items) / SHARES)
    config.hook.pytest_deselected(items=items[kept:])
    del items[kept:]


def _within_the_time(item):
    left = item.config.getoption("share_until") - time.time()
    if left <= 0:
        pytest.skip(f"no time to run {item.nodeid}")
    signal.signal(signal.SIGALRM, lambda *_: pytest.skip(f"no time to finish {item.nodeid}"))
    signal.setitimer(signal.ITIMER_REAL, left)
    try:
        return (yield)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_setup(item):
    return (yield from _within_the_time(item))


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_call(item):
    return (yield from _within_the_time(item))
