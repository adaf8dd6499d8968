import bdb
import sys
from functools import partial

import pytest

import mewcheck
from mewcheck.api.resolve import resolve
from mewcheck.runtime.effort import nominal_seconds
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.costs import walk_cost
from walks import SMALL

pytestmark = pytest.mark.host


def busy():
    return sum(abs(number) for number in range(300))


def test_a_debugger_changes_no_count_and_goes_on_afterwards():
    stops = []

    class Stepping(bdb.Bdb):
        def user_line(self, frame):
            stops.append(frame.f_code.co_name)

    def afterwards():
        return

    def session():
        seconds = nominal_seconds(busy, 6)
        afterwards()
        return seconds

    tracer = sys.gettrace()
    try:
        assert Stepping().runcall(session) == nominal_seconds(busy, 6)
    finally:
        sys.settrace(tracer)
    assert "afterwards" in stops


def test_a_step_costs_the_same_in_either_kind_of_worker(monkeypatch):
    (state,) = mewcheck.draw_states(SMALL, 1)
    for sampler in (resolve(lambda problem, state, rng: busy() and state), resolve("reference")):
        costs = []
        for way in ("", "spawn", "spawn"):
            monkeypatch.setenv("MEWCHECK_START", way)
            costs.append(SERIAL.alone(partial(walk_cost, sampler, SMALL, state)))
        assert costs[0] == costs[1] == costs[2]
