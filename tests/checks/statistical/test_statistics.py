import json
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import mewcheck
from mew_reference.mixture import swap_only
from mew_reference.walk import metropolis, step
from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.catalogue import named_step
from mewcheck.verdict.judge import judge
from walks import SMALL, SQUARE, result

WIDER = Problem("grid:3x3", 2)
pytestmark = pytest.mark.usefixtures("no_diagnosis")


def statistically(sampler, problem=SMALL, **options):
    return mewcheck.check(sampler, problem, method="statistical", **{"walks": 2000, **options})


@pytest.mark.parametrize(
    "name", ["reference", pytest.param("cycle-then-mark", marks=pytest.mark.slow)]
)
def test_sound_samplers_pass_and_the_report_says_what_could_have_been_seen(name):
    report = statistically(name)
    assert report.verdict == "pass"
    tests = [check for check in report.checks if check.verdict == "pass"]
    assert [check.name for check in tests] == ["invariance", "observables", "flow", "long-run"]
    assert all(0 < check.figures["detectable_bias"] < 0.3 for check in tests)
    assert f"(no long-run bias above {report.strength.bias:.2g})" in str(report).splitlines()[0]
    assert json.loads(report.to_json())["strength"]["bias"] == report.strength.bias <= 0.05
    assert sum(check.figures["false_alarm_bound"] for check in tests) == pytest.approx(1e-5)


def briefly(sampler, problem=SMALL, **options):
    """With a fortieth of the usual work, so that chains that never mix are soon given up on."""
    case = Case(resolve(sampler), problem, Workers(), "statistical", statistical_seconds=2)
    return mewcheck.Report("check", "", judge([replace(case, **options)]).checks)


def test_every_test_can_fail_and_the_bias_is_sized():
    report = statistically("tau-upside-down")
    assert [check.verdict for check in report.checks] == ["fail"] * 4
    exact = result(mewcheck.check("tau-upside-down", SMALL), "stationarity").figures["bias_tv"]
    assert result(report, "long-run").figures["bias_tv"] == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("method", ["exact", pytest.param("statistical", marks=pytest.mark.slow)])
def test_another_target_that_fits_is_named(method):
    forest = Problem("grid:2x3", 2, bounds=(2, 4), target="forest")
    claimed = Problem("grid:2x3", 2, bounds=(2, 4), target="spanning-tree")
    report = mewcheck.check(lambda _, state, rng: step(forest, state, rng), claimed, method=method)
    assert (report.verdict, result(report, "other-target").figures) == (
        "fail",
        {"target": "forest"},
    )
    assert "GerryChain and redist call" in result(report, "other-target").message


def independent(problem, plan, rng):
    cut = rng.randint(1, 3)
    return frozenset({frozenset(range(cut)), frozenset(range(cut, 4))})


@pytest.mark.slow
def test_detect_sizes_the_tests():
    coarse, fine = (
        mewcheck.check(
            independent, Problem("grid:1x4", 2), on="plans", method="statistical", detect=b
        )
        for b in (0.5, 0.035)
    )
    assert fine.strength.bias <= 0.035 < coarse.strength.bias <= 0.05


def test_too_little_evidence_is_no_pass():
    def lazy(problem, state, rng):
        return named_step("tau-upside-down")(problem, state, rng) if rng.random() < 1e-4 else state

    assert briefly(lazy, walks=200).verdict == "inconclusive"


def test_a_slow_sound_chain_is_not_failed():
    deep = Problem(
        "grid:2x3", 2, bounds=(2, 4), energy=mewcheck.Gaussian(mewcheck.CutEdges(), 2, 12)
    )
    assert briefly("reference", deep, walks=300).verdict == "inconclusive"


@pytest.mark.slow
def test_a_bias_of_a_hundredth_fails_by_default():
    assert mewcheck.check("bounded-redraws", SMALL, method="statistical").verdict == "fail"


def test_forks_do_not_share_numpys_global_stream():
    def global_step(problem, plan, rng):
        cut = np.random.randint(1, 4)
        return [0] * cut + [1] * (4 - cut)

    path = Problem("grid:1x4", 2)
    reports = [statistically(global_step, path, on="plans", jobs=jobs) for jobs in (8, 1)]
    assert reports[0].verdict == "pass"
    assert reports[0].checks == reports[1].checks


def test_a_stream_that_no_seed_reaches_is_not_shared_either(monkeypatch):
    monkeypatch.setattr(np, "hidden", Random(0), raising=False)
    report = statistically(
        lambda problem, state, _: step(problem, state, np.hidden), SQUARE, jobs=8
    )
    assert report.verdict == "pass"


@pytest.mark.slow
def test_the_flow_test_sees_a_fault_that_barely_moves_the_plans():
    report = statistically("must-swap-miscounted", mewcheck.default_suite()[2], walks=10_000)
    assert result(report, "flow").verdict == "fail"


def test_only_the_long_run_sees_a_fault_that_takes_long_to_show():
    biased, last = named_step("tau-upside-down"), [None, 0]

    def wears_out(problem, state, rng):
        last[1] = last[1] + 1 if state is last[0] else 0
        last[0] = (step if last[1] < 50 else biased)(problem, state, rng)
        return last[0]

    assert [check.name for check in statistically(wears_out).checks if check.verdict == "fail"] == [
        "long-run"
    ]


def test_a_run_that_has_not_crossed_proves_nothing_either_way():
    def only_swaps(problem, state, rng):
        return metropolis(problem, state, swap_only(problem, state, rng), 1, rng)

    report = briefly(only_swaps, walks=100)
    assert report.verdict == "inconclusive"
    assert "mixes slowly or cannot reach" in result(report, "long-run").message


def test_a_small_part_that_is_never_left_is_no_pass():
    plans = [plan for plan, _ in mewcheck.enumerate_plans(WIDER).plans()]
    trap = mewcheck.plan_sampler(
        lambda _, plan, rng: plan if plan == plans[0] else rng.choice(plans[1:])
    )
    assert briefly(trap, WIDER, walks=100).verdict == "inconclusive"


@pytest.mark.slow
def test_reducibility_that_the_papers_walk_shares_only_warns():
    report = statistically("fast", Problem("grid:3x3", 3, bounds=(3, 3)), walks=500)
    assert (report.verdict, result(report, "connectivity").verdict) == ("pass", "warn")


def test_a_chain_that_never_moves_is_inconclusive():
    assert briefly(lambda problem, state, rng: state, walks=500).verdict == "inconclusive"


def test_a_periodic_chain_is_not_failed():
    def hop(problem, plan, rng):
        (first,) = [len(district) for district in plan if 0 in district]
        cut = (first - 1 + rng.choice([1, 3])) % 4 + 1
        return [0] * cut + [1] * (5 - cut)

    assert statistically(mewcheck.plan_sampler(hop), Problem("grid:1x5", 2)).verdict == "pass"


def test_results_depend_on_the_seed_and_not_on_the_workers():
    one, two, other = (
        statistically(
            mewcheck.plan_sampler(independent), Problem("grid:1x4", 2), walks=400, jobs=j, seed=s
        )
        for j, s in ((1, 0), (2, 0), (2, 1))
    )
    assert one.checks == two.checks != other.checks
