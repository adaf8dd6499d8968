import math
from collections import Counter
from itertools import combinations
from random import Random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy.stats import chisquare

import mew_reference
import mewcheck
from mewcheck import Problem, strategies
from mewcheck.model.trees import tau
from mewcheck.model.validity import plan_defect, state_defect
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.truth.counting import PlanCounter
from mewcheck.truth.law import plan_law
from mewcheck.truth.wilson import TreeCutter, fewest_cut_edges, most_balanced_cuts


@given(strategies.problems())
def test_tau_counts_the_lifted_states(problem):
    subsets = combinations(problem.edges, len(problem.graph) - 1)
    pairs = (
        (tree, marked) for tree in subsets for marked in combinations(tree, problem.districts - 1)
    )
    states = [mewcheck.State(*map(frozenset, pair)) for pair in pairs]
    states = [state for state in states if state_defect(problem, state) is None]
    assert set(mewcheck.enumerate_plans(problem).states()) == set(states)
    for plan, count in Counter(map(mewcheck.plan_of, states)).items():
        assert tau(problem, plan) == mew_reference.tau(problem.graph, plan) == count


def test_the_forest_histogram_without_a_list_equals_the_one_with():
    problem = Problem("grid:4x4", 3, bounds=(4, 7), target="forest")
    expected = Counter()
    for plan, _ in mewcheck.enumerate_plans(problem).plans():
        assert plan_defect(problem, plan) is None
        expected[24 - sum(problem.graph.subgraph(d).size() for d in plan)] += problem.weight(plan)
    assert PlanCounter(problem).probability_by_cut_edges() == pytest.approx(
        {cut: float(mass / expected.total()) for cut, mass in expected.items()}
    )


def test_counts_pass_64_bits_on_200_nodes_in_any_order():
    # The domino tilings of a ladder are Fibonacci's numbers.
    ladder, graph = nx.grid_2d_graph(2, 100), nx.Graph()
    graph.add_nodes_from(Random(0).sample(list(ladder), 200))
    graph.add_edges_from(ladder.edges)
    a, b = 1, 1
    for _ in range(100):
        a, b = b, a + b
    assert mewcheck.enumerate_plans(Problem(graph, 100, epsilon=0)).count == a > 2**64


def test_six_by_six():
    assert len(plan_law(Problem("grid:6x6", 6, epsilon=0)).plans) == 451_206


@pytest.mark.parametrize(
    ("balance", "plans"),
    [(["--epsilon", 0.1], 34_225), (["--epsilon", 0.05], 17_342), ([], 140_348)],
)
def test_cheshire_county(cli, data, balance, plans):
    flags = ["--where", "COUNTY=Cheshire", "--pop-col", "TOTPOP", "--districts", 2, *balance]
    assert (
        cli("enumerate", "--graph", data / "graphs/nh-node-link.json", *flags, "--json").json[
            "plans"
        ]
        == plans
    )


@pytest.mark.parametrize("leaves", [3, 15, 23])
def test_bounds_that_no_plan_meets(leaves):
    with pytest.raises(mewcheck.NoPlanError, match="widen"):
        mewcheck.enumerate_plans(Problem(nx.star_graph(leaves), 2, epsilon=0))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["enumerate", "--graph", "grid:20x20", "--epsilon", 0.1], "shapes or more"),
        (
            [
                "enumerate",
                "--graph",
                "grid:6x6",
                "--districts",
                6,
                "--epsilon",
                0,
                "--list",
                "--limit",
                "plans=1000",
            ],
            "451,206 plans",
        ),
        (
            ["enumerate", "--graph", "grid:6x6", "--districts", 4, "--limit", "memory_bytes=1e6"],
            "memory_bytes",
        ),
        (
            ["check", "reference", "--graph", "grid:10x10", "--method", "exact"],
            "10^43 spanning trees",
        ),
        (
            ["check", "reference", "--graph", "grid:4x5", "--epsilon", 0, "--method", "exact"],
            "1,844,011 states",
        ),
    ],
)
def test_too_large_is_refused_with_its_size(cli, arguments, words):
    finished = cli(*arguments)
    assert (finished.status, finished.out) == (2, "")
    assert words in finished.err
    assert "--limit" in finished.err


def follows(counts, probabilities):
    return chisquare(counts, np.sum(counts) * probabilities).pvalue > 1e-4


def test_exact_draws_are_uniform_within_each_plan():
    problem = Problem("grid:2x3", 3, target="forest", energy=lambda plan: max(map(len, plan)) / 3)
    space = lifted_space(problem)
    counts = np.bincount(list(map(space.index, mewcheck.draw_states(problem, 15_000))))
    assert follows(counts, space.target)
    assert not follows(counts, np.full(len(space), 1 / len(space)))


@pytest.mark.parametrize(
    ("drawer", "target", "other"),
    [
        (TreeCutter, "spanning-tree", "forest"),
        (TreeCutter, "forest", "spanning-tree"),
        (PlanCounter, "forest", "uniform"),
        (PlanCounter, "uniform", "forest"),
    ],
)
def test_draws_without_a_list(drawer, target, other):
    districts, bounds = (2, (4, 8)) if drawer is TreeCutter else (3, (3, 5))
    law, wrong = (
        plan_law(Problem("grid:3x4", districts, bounds=bounds, target=name))
        for name in (target, other)
    )
    drawn = drawer(law.problem).draw(60_000, np.random.default_rng(0))
    counts = np.bincount(law.index(drawn), minlength=len(law.plans))
    assert follows(counts, law.probabilities)
    assert not follows(counts, wrong.probabilities)


@given(
    strategies.problems(strategies.graphs(min_nodes=4, max_nodes=8, max_cycles=5), max_districts=2)
)
def test_the_bounds_behind_rejection_sampling_hold(problem):
    assert max(Counter(lifted_space(problem).trees).values()) <= most_balanced_cuts(problem)
    assert min(mewcheck.enumerate_plans(problem).cut_edges) >= fewest_cut_edges(problem)


def test_new_hampshires_mean_cut_edges(data):
    problem = Problem(
        data / "graphs/nh-adjacency.json", 2, epsilon=0.05, pop_col="TOTPOP", target="spanning-tree"
    )
    cuts = mewcheck.CutEdges().values(
        problem, TreeCutter(problem).draw(2000, np.random.default_rng(0))
    )
    assert abs(cuts.mean() - 47.3) < 4 * cuts.std() / math.sqrt(len(cuts))
