"""What the default suite makes of chains that connect less, and of floats at the edge of range."""

import pytest

import flips
import mewcheck
from mew_reference import walk
from mewcheck import CutEdges, Linear, Problem
from walks import result

pytestmark = pytest.mark.usefixtures("short_unbroken_run")

SUITE = {problem.name: problem for problem in mewcheck.default_suite()}


def test_the_suite_runs_on_after_a_problem_that_is_only_not_connected(cli):
    finished = cli("check", "flips:plain_flip", "--on", "plans", "--json")
    checks = finished.json["checks"]
    kept = {c["problem"] for c in checks if c["name"] in ("stationarity", "supported")}
    assert (finished.status, len(kept)) == (1, len(SUITE))
    assert {c["name"] for c in checks if c["verdict"] == "fail"} == {"connectivity"}


@pytest.mark.parametrize(("allowed", "verdict"), [(False, "FAIL"), (True, "PASS")])
def test_the_headline_says_where_it_does_not_connect(allowed, verdict):
    report = mewcheck.check(flips.plain_flip, SUITE["kite"], on="plans", allow_reducible=allowed)
    headline = str(report).splitlines()[0]
    assert headline.startswith(verdict)
    assert "keeps the target, but does not connect kite" in headline


def test_allowing_it_excuses_no_bias_and_no_chain_that_never_moves():
    options = {"on": "plans", "allow_reducible": True}
    assert mewcheck.check(flips.boundary_flip, **options).verdict == "fail"
    assert mewcheck.check(lambda _, plan, rng: plan, **options).verdict == "inconclusive"


def clamped(limit):
    def density(problem, plan):
        weight = problem.weight(plan)
        weight = limit(weight) if isinstance(weight, float) else weight
        return walk.exactly(weight) / walk.tau(problem.graph, plan)

    def step(problem, state, rng):
        new, ratio = walk.propose(problem, state, rng)
        if not ratio or not walk.is_balanced(problem, new):
            return state
        old, there = (density(problem, walk.plan_of(each)) for each in (state, new))
        return new if rng.random() < there / old * ratio else state

    return step


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        (lambda w: max(w, 1e-6), "tiny floats"),
        (lambda w: max(w, 1e-100), "tiny floats"),
        (lambda w: min(w, 1e30), "huge floats"),
    ],
)
def test_a_floor_or_a_cap_on_float_weights_shows(no_diagnosis, limit, name):
    assert mewcheck.check(clamped(limit), SUITE[name]).verdict == "fail"
    assert mewcheck.check(clamped(lambda w: w), SUITE[name]).verdict == "pass"


def test_the_bias_of_a_floor_on_a_steep_target(no_diagnosis):
    steep = Problem("grid:2x3", 2, bounds=(2, 4), energy=Linear(CutEdges(), -8))
    report = mewcheck.check(clamped(lambda w: max(w, 1e-6)), steep)
    assert result(report, "stationarity").figures["bias_tv"] == pytest.approx(0.78, abs=0.005)
