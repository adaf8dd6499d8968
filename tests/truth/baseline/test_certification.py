"""A certified baseline is right within its stated error, and a wrong one is not certified."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chi2, kstwobign

import mewcheck
from county_maps import county_grid
from mewcheck import CutEdges, Gaussian, Linear, Problem, Seats
from mewcheck.compiled import building
from mewcheck.model.energies import CutEdgeTable
from mewcheck.stats.distances import ks_distance
from mewcheck.stats.error_bars import SUSPICIOUS
from mewcheck.truth.baseline import certificate, energies, legs
from mewcheck.truth.baseline.baseline import Baseline
from mewcheck.truth.baseline.scattering import scattered_plan
from mewcheck.truth.best import best_truth, forcing_baseline
from mewcheck.truth.draws import find_truth
from mewcheck.truth.law import plan_law
from mewcheck.truth.protocol import finished

GRID = {"graph": "grid:4x4", "districts": 3, "bounds": (4, 6)}
LIMIT = 400_000_000  # a fiftieth of the default, so that giving up takes a fiftieth as long


def baseline(problem, worth=1000, **options):
    with mewcheck.limits(baseline_steps=LIMIT):
        return finished(Baseline(problem).sample(worth, **options))


def cuts_in(problem, plans):
    return plans[:, problem.edge_array[:, 0]] != plans[:, problem.edge_array[:, 1]]


def excess_of(problem, found):
    """The edges' squared error over what the stated worth predicts. Cut edges must be right."""
    assert found.certified, found.reason
    law = plan_law(problem)
    ours, true = (CutEdges().values(problem, plans) for plans in (found.plans, law.plans))
    gaps = [found.runs.shares @ (ours <= k) - law.probabilities @ (true <= k) for k in set(true)]
    assert np.abs(gaps).max() < kstwobign.isf(SUSPICIOUS) / found.worth**0.5
    rates = law.probabilities @ cuts_in(problem, law.plans)
    errors = found.runs.shares @ cuts_in(problem, found.plans) - rates
    return np.mean(errors**2) / (np.mean(rates * (1 - rates)) / found.worth + 1e-13)


def assert_right(problem, found):
    # Were the edges to err in only five independent ways, χ² would pass 4 one time in a thousand.
    assert excess_of(problem, found) <= 4


def assert_not_certified(found, *doubts):
    assert found.doubt in doubts, found.reason
    assert found.steps < LIMIT / 20


@pytest.mark.parametrize(
    "target",
    [
        {},
        {"target": "forest"},
        {"target": "spanning-tree"},
        {"gamma": 0.5, "energy": Gaussian(CutEdges(), 11, 0.3)},
        {"target": "forest", "energy": lambda plan: 0.7 * min(map(len, plan))},
        {"target": "forest", "energy": lambda plan: -1000 * (min(map(len, plan)) < 5)},
        {"target": "forest", "energy": lambda plan: 2 if min(map(len, plan)) == 5 else -np.inf},
        {"energy": Linear(CutEdges(), 25), "require": "cut-edges,max=10"},
    ],
    ids=["uniform", "forest", "spanning-tree", "gamma", "python", "penalty", "barred", "capped"],
)
def test_it_agrees_with_the_list_of_plans(target):
    problem = Problem(**GRID, **target)
    found = baseline(problem, 3000)
    assert found.worth >= 3000
    assert_right(problem, found)


@pytest.mark.parametrize("target", ["uniform", "forest", "spanning-tree"])
def test_under_counties_edges_that_are_never_cut_do_not_block_it(target):
    graph = county_grid("aabb", "aabb", "ccdd", "ccde")
    problem = Problem(graph, 2, bounds=(6, 10), counties="county", target=target)
    assert_right(problem, baseline(problem))


@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 40), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_where_constraints_part_the_plans_it_is_right_or_not_certified(seeds):
    excesses = []
    for seed in seeds:
        letters = np.random.default_rng(seed).choice(list("aab"), (3, 4))
        graph = county_grid(*map("".join, letters))
        limit = {"counties": "county"} if seed % 2 else {"require": f"cut-edges,min={9 + seed % 3}"}
        problem = Problem(graph, 4, epsilon=0, target=["forest", "uniform"][seed % 4 // 2], **limit)
        if (found := baseline(problem)).certified:
            excesses.append(excess_of(problem, found))
    # With a handful of plans, all the edges of a problem may err as one: a single χ² each.
    assert max(excesses) < chi2.isf(SUSPICIOUS / len(excesses), 1)
    assert sum(excesses) < chi2.isf(SUSPICIOUS, len(excesses))


def test_a_limit_that_leaves_plans_far_apart_is_not_certified():
    """Three rows or three columns, and no step on two districts leads from one to the other."""
    graph = county_grid("1a2", "a3b", "4b5")
    nx.set_node_attributes(graph, dict(enumerate("1a2b3a4b5")), "mirror")
    require = [f"splits,column={column},min=2" for column in ("county", "mirror")]
    problem = Problem(graph, 3, epsilon=0, require=require)
    assert len(plan_law(problem).plans) == 2
    assert_not_certified(baseline(problem), "reducible")


def test_the_cache_tells_constraints_apart():
    graph = county_grid("aabb", "aabb", "ccdd", "ccdd")
    nx.set_node_attributes(graph, {node: node // 8 for node in graph}, "half")
    limits = [{}, {"counties": "county"}, {"counties": "half"}]
    limits += [
        {"require": text} for text in ("cut-edges,max=9", "cut-edges,min=9", "cut-edges,max=10")
    ]
    limits += [{"require": f"splits,column={column},max=1"} for column in ("county", "half")]
    keys = {legs.Legs(Problem(graph, 3, bounds=(4, 6), **each))._key for each in limits}
    assert len(keys) == len(limits)


def test_that_comparison_would_catch_a_near_target():
    with pytest.raises(AssertionError):
        assert_right(Problem(**GRID, gamma=0.8), baseline(Problem(**GRID), 3000))


@pytest.mark.slow
@pytest.mark.parametrize("target", ["forest", "spanning-tree"])
def test_it_agrees_with_exact_draws_on_new_hampshire(data, target):
    graph = data / "graphs/nh-node-link.json"
    problem = Problem(graph, 2, epsilon=0.05, pop_col="TOTPOP", target=target)
    ours, exact = baseline(problem, 4000), finished(find_truth(problem).sample(4000))
    distance = ks_distance(*(CutEdges().values(problem, each.plans) for each in (ours, exact)))
    assert ours.certified
    assert distance < kstwobign.isf(SUSPICIOUS) * (1 / ours.worth + 1 / exact.worth) ** 0.5


def test_the_best_grade_is_taken_and_a_baseline_can_be_forced():
    assert best_truth(Problem(**GRID)).grade == "listed"
    with forcing_baseline():
        assert best_truth(Problem(**GRID)).grade == "baseline"


@pytest.mark.parametrize(
    "problem",
    [Problem("grid:2x2", 1), Problem("grid:2x2", 4), Problem("grid:1x4", 2, epsilon=0)],
    ids=["one district", "a node each", "a path"],
)
def test_a_problem_with_one_plan(problem):
    assert_right(problem, baseline(problem))


def test_a_reducible_walk_is_not_certified():
    """No two thirds of a ring can be split another way."""
    found = baseline(Problem(nx.cycle_graph(12), 3, epsilon=0))
    assert_not_certified(found, "reducible")
    assert "none changes" in found.reason


def test_nor_is_one_that_is_frozen_in_part():
    """Chords let the districts of one rotation mix, so what the chains keep is well below 1."""
    ring = nx.cycle_graph(12)
    ring.add_edges_from([(0, 2), (1, 3)])
    nx.add_path(ring, [0, 4])
    problem = Problem(ring, 4, epsilon=0)
    assert_not_certified(baseline(problem), "reducible", "unmixed")


@pytest.mark.parametrize("target", ["uniform", "forest"])
def test_exact_balance_that_mixes_is_right(target):
    problem = Problem("grid:4x4", 4, epsilon=0, target=target)
    assert_right(problem, baseline(problem))


def test_a_bottleneck_between_two_mirror_images_is_not_certified():
    graph = mewcheck.read_graph("grid:6x6")
    for node in graph:
        graph.nodes[node].update(a=node % 6, b=5 - node % 6)
    apart = Gaussian(mewcheck.MeanMedian("a", "b"), 0, -3000)
    problem = Problem(graph, 4, epsilon=0.2, target="forest", energy=apart)
    assert_not_certified(baseline(problem), "reducible", "unmixed")


def two_wells(winding):
    """Compact plans and winding ones, and between them a wall."""
    table = [0 if cuts <= 14 else -60 if cuts < 23 else winding for cuts in range(61)]
    return Problem("grid:6x6", 2, epsilon=0.2, target="forest", energy=CutEdgeTable(tuple(table)))


def test_a_well_that_compact_starts_would_miss_is_not_overlooked():
    assert_not_certified(baseline(two_wells(40)), "uncovered", "unmixed", "reducible")
    assert baseline(two_wells(-5)).certified


@pytest.fixture
def compact_starts(monkeypatch):
    monkeypatch.setattr(
        legs,
        "plan_with_weight",
        lambda problem, rng, winding: scattered_plan(problem, rng, winding=False),
    )


def test_chains_from_the_sample_find_a_well_that_all_starts_missed(monkeypatch, compact_starts):
    problem = two_wells(40)
    monkeypatch.setattr(energies, "objection_to_counts", lambda *_: None)
    alone = baseline(problem)
    assert alone.certified
    assert baseline(problem, suspects=alone.plans).certified
    rng = np.random.default_rng(0)
    winding = np.array([scattered_plan(problem, rng, winding=True) for _ in range(300)])
    deep = winding[CutEdges().values(problem, winding) >= 23][:1]
    suspects = np.concatenate([alone.plans[:100], deep])
    assert baseline(problem, suspects=suspects).doubt == "reducible"


def rare_seat():
    """The party can win only a district that runs one node wide round three corners."""
    graph = mewcheck.read_graph("grid:10x10")
    for node in graph:
        graph.nodes[node].update(a=6.5 * (node in (0, 9, 99, 93)), b=1)
    return {"graph": graph, "districts": 4, "epsilon": 0, "target": "forest"}


def test_a_steep_energy_on_a_count_that_the_chains_never_reach_is_not_believed(compact_starts):
    found = baseline(Problem(**rare_seat(), energy=Linear(Seats("a", "b"), 40)))
    assert_not_certified(found, "uncovered")
    assert "seats = 1" in found.reason
    assert baseline(Problem(**rare_seat(), energy=Linear(Seats("a", "b"), 2))).certified


def test_a_steep_python_energy_is_not_reweighted():
    plain = Problem("grid:6x6", 2, epsilon=0.5)

    def steep(plan):
        first = min(plan, key=min)
        return 3 * sum((u in first) != (v in first) for u, v in plain.edges)

    found = baseline(Problem("grid:6x6", 2, epsilon=0.5, target="forest", energy=steep))
    assert_not_certified(found, "weights")


def test_weights_that_rise_in_large_steps_or_at_the_samples_plans_are_doubted():
    levels, none = np.arange(4096) % 2, np.empty(0)
    assert "rises by 10" in energies.objection_to_weights(10.0 * levels, none).reason
    assert energies.objection_to_weights(10.0 * levels - 10, none) is None
    assert energies.objection_to_weights(1.0 * levels, none) is None
    assert energies.objection_to_weights(1.0 * levels, np.array([0, 12.0])).doubt == "weights"


def test_a_small_frozen_share_shows_as_the_chains_grow():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(1, 32, 2048)) + 0.5 * (np.arange(32) % 2)[:, None]
    assert not certificate.objection_to_values(["x"], values, certificate.allowance(1))
    assert certificate.objection_to_values(["x"], values, certificate.allowance(16))


def test_chains_that_drift_together_are_caught():
    values = np.random.default_rng(0).normal(size=(1, 32, 128)) + np.linspace(0, 0.5, 128)
    assert "drifting" in certificate.objection_to_values(["x"], values, 0.1).reason


def test_a_walk_that_keeps_another_target_fails_the_identities(monkeypatch):
    build = building.build_goal
    monkeypatch.setattr(
        building,
        "build_goal",
        lambda *given, **on: replace(build(*given, **on), quotient_power=4.0),
    )
    assert baseline(Problem("grid:6x6", 3, epsilon=0.1, target="forest")).doubt == "suspicious"


def test_no_start_and_too_little_work_are_told():
    graph = nx.star_graph(5)
    assert "no balanced plan" in baseline(Problem(graph, 2, epsilon=0)).reason
    with mewcheck.limits(baseline_steps=10):
        found = finished(Baseline(Problem(**GRID)).sample(100))
    assert found.doubt == "no-truth"
    assert "--limit baseline_steps=N" in found.reason
