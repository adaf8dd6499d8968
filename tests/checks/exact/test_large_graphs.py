"""Spot checks, where the lifted space is far too large to list."""

import math
from fractions import Fraction

import pytest

import mewcheck
from mew_reference import walk
from mewcheck import Problem
from walks import result

GRID = Problem("grid:4x4", 2, bounds=(6, 10))
WIDE = Problem("grid:12x12", 2, epsilon=0.2)


@pytest.fixture(autouse=True)
def _too_many_states(monkeypatch, no_diagnosis):
    monkeypatch.setattr("mewcheck.api.session._FOLLOWED_NODE_STEPS", 100_000)
    with mewcheck.limits(states=1000):
        yield


def altered(accept):
    def step(problem, state, rng):
        new, ratio = walk.propose(problem, state, rng)
        if not ratio or not walk.is_balanced(problem, new):
            return state
        old_tau, new_tau = (walk.tau(problem.graph, walk.plan_of(each)) for each in (state, new))
        return new if accept(rng, old_tau, new_tau, ratio) else state

    return step


overflowing = altered(
    lambda rng, old, new, ratio: rng.random() < Fraction(old % 2**64, new % 2**64 or 1) * ratio
)
in_logarithms = altered(
    lambda rng, old, new, ratio: (
        math.log(rng.random()) < math.log(old) - math.log(new) + math.log(ratio)
    )
)
never_a_new_plan = altered(lambda rng, old, new, ratio: old == new and rng.random() < ratio)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [("reference", "pass"), ("no-degree-ratio", "fail"), ("no-quotient-term", "fail")],
)
def test_exact_rows_at_sampled_states(name, verdict):
    report = mewcheck.check(name, GRID, walks=500)
    assert (report.verdict, result(report, "spot-balance").verdict) == (verdict, verdict)
    assert any(note.startswith("Not covered") for note in report.notes)


def test_unequal_flows_alone_fail_no_sound_chain():
    report = mewcheck.check("cycle-then-mark", Problem("grid:3x4", 2, bounds=(4, 8)), walks=500)
    assert result(report, "spot-balance").figures["violations"] > 0
    assert report.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("sampler", "verdict"),
    [
        ("reference", "pass"),
        ("fast", "pass"),
        (in_logarithms, "pass"),
        ("no-degree-ratio", "fail"),
        ("no-quotient-term", "fail"),
        ("barker", "fail"),
        (overflowing, "fail"),
        (never_a_new_plan, "fail"),
    ],
)
def test_following_single_steps(sampler, verdict):
    report = mewcheck.check(sampler, WIDE, expect="paper")
    assert (report.verdict, result(report, "paper-acceptance").verdict) == (verdict, verdict)


def test_without_the_flag_or_a_truth_nothing_is_claimed():
    assert mewcheck.check("barker", WIDE).verdict == "inconclusive"
    assert mewcheck.check("barker", WIDE, method="statistical").verdict == "inconclusive"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "verdict"),
    [
        ("reference", "pass"),
        ("no-degree-ratio", "fail"),
        ("no-quotient-term", "fail"),
        (overflowing, None),
    ],
)
@pytest.mark.parametrize("county", [True, False])
def test_new_hampshire(data, sampler, verdict, county):
    where = {"epsilon": 0.1, "where": {"COUNTY": "Cheshire"}} if county else {"epsilon": 0.05}
    problem = Problem(data / "graphs/nh-node-link.json", 2, pop_col="TOTPOP", **where)
    report = mewcheck.check(sampler, problem, expect=None if county else "paper")
    assert report.verdict == (verdict or ("pass" if county else "fail"))
