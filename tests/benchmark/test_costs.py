import json
import math
from collections import Counter

import numpy as np
import pytest
from scipy.signal import lfilter

import mewcheck
from mew_reference import cycle_walk
from mewcheck import Problem
from mewcheck.benchmark.rows import FLOOR, STEPS, estimate_in
from mewcheck.model.plans import assignment_of
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.spaces.partitions import PLANS
from mewcheck.stats import draw_costs
from mewcheck.truth.best import forcing_baseline
from recom_law import plain_recom_law

KEYS = ("cut_edges", "mean_edge", "worst_edge")
SMALL = Problem("grid:2x3", 2, bounds=(2, 4), target="forest")
PLANS_OF_SMALL = PLANS.space(SMALL).plans
WEIGHTS = [int(SMALL.weight(plan)) for plan in PLANS_OF_SMALL]


def row_of(sampler, problem=SMALL, **settings):
    settings = {"seconds": 0.02, "check": False, "jobs": 1} | settings
    (row,) = mewcheck.bench([sampler], problem, **settings).figures["samplers"]
    return row


def covers(row, figure, key, value):
    _, low, high = estimate_in(row, figure, key)
    return low <= value <= high < math.inf


def independent(problem, plan, rng):
    return rng.choice([each for each, n in zip(PLANS_OF_SMALL, WEIGHTS) for _ in range(n)])  # noqa: B905


def sticky(problem, plan, rng):
    return plan if rng.randrange(10) else independent(problem, plan, rng)


@pytest.mark.parametrize("number", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_known_answers(data, number):
    known = json.loads((data.parent / "known-answers-mixing.json").read_text())[number]
    for label, figures in known["walks"].items():
        walk, target = label.split(", ")
        problem = Problem(known["graph"], known["districts"], bounds=known["bounds"], target=target)
        row = row_of("cycle-walk" if walk == "cycle walk" else "reference", problem)
        assert row["basis"] == "exact"
        assert row[STEPS] == pytest.approx({key: figures[key] for key in KEYS}, abs=6e-5)


@pytest.mark.parametrize(("step", "cost"), [(independent, 1), (sticky, 19)])
def test_independent_draws_score_1_and_staying_put_nine_times_in_ten_19(step, cost):
    exact = row_of(step, on="plans")
    assert exact[STEPS] == pytest.approx(dict.fromkeys(KEYS, cost))
    assert exact[FLOOR] == dict.fromkeys(KEYS, 0)
    assert exact["cold_start"]["steps"] == pytest.approx(100 * cost, rel=0.03)
    assert exact["seconds_per_draw"]["mean_edge"] == pytest.approx(cost / exact["steps_per_second"])
    measured = row_of(step, on="plans", method="statistical", steps=100 * cost)
    assert measured["basis"] == "measured"
    assert measured[STEPS] == pytest.approx(exact[STEPS], rel=0.3)
    assert covers(measured, STEPS, "mean_edge", cost)


def test_chains_that_are_too_short_give_lower_bounds():
    row = row_of(sticky, on="plans", method="statistical", steps=8)
    assert row["basis"] == "too-short"
    _, low, high = estimate_in(row, STEPS, "mean_edge")
    assert 5 < low < 19 < high == math.inf


@pytest.mark.parametrize("method", ["auto", "statistical"])
def test_a_sampler_that_never_moves_gets_no_finite_cost(method):
    row = row_of(lambda problem, plan, rng: plan, on="plans", method=method, steps=100)
    for key in KEYS:
        _, low, high = estimate_in(row, STEPS, key)
        assert 100 < low <= high == math.inf


def test_intervals_cover_as_often_as_they_claim():
    rng, memory, covered = np.random.default_rng(0), 0.8, Counter()
    for _ in range(300):
        noise = rng.standard_normal((16, 600, 3)) * math.sqrt(1 - memory**2)
        found = draw_costs.averages(lfilter([1], [1, -memory], noise, axis=1)[:, 50:])
        level = draw_costs.settled_level(found, [(np.arange(3), True)])
        for worst in (False, True):
            _, low, high = draw_costs.cost(found, level, worst=worst, thin=1)
            covered[worst] += low <= (1 + memory) / (1 - memory) <= high < math.inf
    assert min(covered.values()) >= 0.91 * 300  # three standard errors below 95%


@pytest.mark.parametrize(
    "settings", [{}, pytest.param({"method": "statistical", "steps": 300}, marks=pytest.mark.slow)]
)
def test_plain_recom_has_the_floor_of_its_exact_bias(settings):
    def cut_rates(law):
        labels = np.array([assignment_of(plan) for plan in law])
        chances = np.array(list(law.values()), float)
        return chances / chances.sum() @ np.diff(labels[:, SMALL.edge_array]).astype(bool)[..., 0]

    true = cut_rates(dict(zip(PLANS_OF_SMALL, WEIGHTS, strict=True)))
    bias = (cut_rates(plain_recom_law(lifted_space(SMALL))) - true) ** 2 / (true * (1 - true))
    row = row_of("recom", **settings)
    for key, floor in (("mean_edge", bias.mean()), ("worst_edge", bias.max())):
        assert estimate_in(row, FLOOR, key).low > 0
        assert (
            covers(row, FLOOR, key, floor) if settings else row[FLOOR][key] == pytest.approx(floor)
        )
    assert row["cold_start"]["steps"] == math.inf


def weighted(problem, rng):
    plan = rng.choice(PLANS_OF_SMALL)
    return (plan, problem.log_weight(plan)) if rng.randrange(2) else (None, -math.inf)


def copies(problem, rng):
    return [independent(problem, None, rng)] * 5, [0.0] * 5


def test_draws_pay_for_their_weights_their_failures_and_their_relatives():
    chances = np.array(WEIGHTS) / sum(WEIGHTS)
    cuts = mewcheck.CutEdges().values(SMALL, np.array(list(map(assignment_of, PLANS_OF_SMALL))))
    squares = (cuts - chances @ cuts) ** 2
    cost = 2 * len(chances) * (chances**2 @ squares) / (chances @ squares)
    for draw, true in ((weighted, cost), (copies, 5)):
        row = row_of(draw, on="draws", steps=400)
        assert row[STEPS]["cut_edges"] == pytest.approx(true, rel=0.2)
        assert not estimate_in(row, FLOOR, "mean_edge").low


def test_draws_that_all_fail_get_no_cost():
    row = row_of(lambda problem, rng: (None, -math.inf), on="draws", steps=20)
    assert row["basis"] == "too-short"
    assert estimate_in(row, STEPS, "mean_edge").high == math.inf


def test_observed_scores_have_costs():
    def twice_the_cut_edges(plan):
        return 2.0 * sum(not any({u, v} <= part for part in plan) for u, v in SMALL.edges)

    row = row_of(cycle_walk.step, on="forests", observe=[twice_the_cut_edges])
    cut_edges, _, _, observed = row[STEPS].values()
    assert observed == pytest.approx(cut_edges)


@pytest.mark.slow
def test_a_baseline_serves_as_well_as_a_list():
    problem = Problem("grid:3x3", 3, bounds=(2, 4), target="forest")
    with forcing_baseline():
        row = row_of("fast", problem, method="statistical", steps=20_000)
    assert (row["truth"], row["basis"]) == ("baseline", "measured")
    assert row[STEPS] == pytest.approx(row_of("fast", problem)[STEPS], rel=0.2)
    assert not estimate_in(row, FLOOR, "worst_edge").low


def test_without_a_truth_costs_are_lower_bounds():
    with forcing_baseline(), mewcheck.limits(baseline_steps=1):
        report = mewcheck.bench([sticky], SMALL, on="plans", seconds=0.02, steps=600, check=False)
    (row,) = report.figures["samplers"]
    assert (row["truth"], row["basis"], row[FLOOR]["mean_edge"]) == (None, "uncertified", None)
    _, low, high = estimate_in(row, STEPS, "mean_edge")
    assert 5 < low < 19 < high == math.inf
    assert "There is no truth" in report.notes[0]
