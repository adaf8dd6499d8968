"""Peeling and the frontier method, each against the definition and against published counts."""

import subprocess
import sys
from collections import Counter
from random import Random

import cloudpickle
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import chisquare

import mewcheck
from mewcheck import CutEdges, Gaussian, Linear, Problem, strategies
from mewcheck.model.plans import plan_from_labels
from mewcheck.model.validity import plan_defect
from mewcheck.truth.counting import PlanCounter
from mewcheck.truth.diagrams.frontier import FrontierDiagram
from mewcheck.truth.diagrams.methods import by_frontier, by_peeling, plan_diagram
from mewcheck.truth.draws import find_truth
from mewcheck.truth.law import plan_law
from mewcheck.truth.plain import plain_plans
from mewcheck.truth.sifting import Sifter

PROBLEMS = strategies.problems(
    strategies.graphs(min_nodes=1, max_nodes=9, max_cycles=12), min_districts=1, max_districts=5
)
METHODS = pytest.mark.parametrize("method", [by_peeling, by_frontier])


def uniform(problem):
    return problem.with_target(mewcheck.model.targets.Target(0, 0))


@METHODS
@settings(max_examples=150)
@given(problem=PROBLEMS)
def test_each_method_agrees_with_the_definition(method, problem):
    problem = problem if method is by_peeling else uniform(problem)
    counter, law = PlanCounter(problem, method(problem)), plan_law(problem)
    plans, log_forests = counter.every_plan()
    assert sorted(plans.tolist()) == sorted(plain_plans(problem))
    assert log_forests == pytest.approx(law.log_forests[law.index(plans)])
    assert counter.plans_by_cut_edges() == Counter(law.values(CutEdges()))


@pytest.mark.parametrize("seed", range(30))
def test_the_methods_agree_on_uneven_populations(seed):
    rng = Random(seed)
    graph = nx.connected_watts_strogatz_graph(rng.randint(13, 18), 4, 0.3, seed=seed)
    unit = rng.choice([1, 1000, 2**58 // 9])
    people = {node: rng.choice([0, 1, 1, 2]) * unit + rng.randrange(unit) for node in graph}
    nx.set_node_attributes(graph, people, "pop")
    districts, total = rng.randint(2, 6), sum(people.values())
    lo, hi = rng.choice([(0, 9), (0.5, 9), (0, 1.5), (0.7, 1.4)])
    bounds = int(lo * total / districts), max(int(hi * total / districts), *people.values())
    problem = Problem(graph, districts, bounds=bounds, pop_col="pop")
    first, second = (PlanCounter(problem, method(problem)) for method in (by_peeling, by_frontier))
    assert first.plans_by_cut_edges() == second.plans_by_cut_edges()


def shuffled(side):
    grid, graph = nx.grid_2d_graph(side, side), nx.Graph()
    graph.add_nodes_from(Random(0).sample(list(grid), side * side))
    graph.add_edges_from(grid.edges)
    return graph


@pytest.mark.parametrize(
    ("side", "districts", "bounds", "plans"),
    [
        (8, 2, (32, 32), 7_157_114_189),
        (10, 2, None, 1_082_828_220_389_781_579),  # OEIS A068416
        (7, 7, (7, 7), 158_753_814),  # OEIS A172477
        pytest.param(8, 8, (8, 8), 187_497_290_034, marks=pytest.mark.slow),
    ],
)
def test_published_counts_in_any_order_of_the_nodes(side, districts, bounds, plans):
    raised = {"search_steps": 10**11, "memory_bytes": 7 * 10**9} if districts == 8 else {}
    with mewcheck.limits(**raised):
        found = mewcheck.enumerate_plans(Problem(shuffled(side), districts, bounds=bounds))
    assert found.count == plans


def test_a_count_beyond_any_float():
    # Bounds of 2..2 ask for domino tilings, and a ladder's are Fibonacci's numbers.
    a, b = 1, 1
    for _ in range(1500):
        a, b = b, a + b
    assert mewcheck.enumerate_plans(Problem("grid:2x1500", 1500, epsilon=0)).count == a > 10**310


@pytest.mark.parametrize(("districts", "sweeps"), [(2, True), (50, False)])
def test_the_cheaper_method_is_chosen(districts, sweeps):
    problem = Problem("grid:10x10", districts, bounds=None if sweeps else (2, 2))
    assert isinstance(plan_diagram(problem, whole_districts=False), FrontierDiagram) == sweeps


def follows(law, drawn):
    """Rare plans are pooled, so that the test holds."""
    counts = np.bincount(law.index(drawn), minlength=len(law.plans))
    cells = np.where(law.probabilities * len(drawn) < 10, 0, 1 + np.arange(len(counts)))
    seen, expected = np.bincount(cells, counts), np.bincount(cells, law.probabilities) * len(drawn)
    return chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-4


@pytest.mark.parametrize(
    ("method", "target", "energy"),
    [
        (by_frontier, "uniform", None),
        (by_frontier, "uniform", Gaussian(CutEdges(), 6, 0.4)),
        (by_frontier, "uniform", Linear(CutEdges(), 3)),
        (by_peeling, "forest", Gaussian(CutEdges(), 9, 0.7)),
    ],
)
def test_draws_follow_a_cut_edge_energy(method, target, energy):
    shape = {"graph": "grid:3x4", "districts": 3, "bounds": (2, 6)}
    law = plan_law(problem := Problem(**shape, target=target, energy=energy))
    counter = PlanCounter(problem, method(problem))
    drawn = counter.draw(40_000, np.random.default_rng(0))
    assert follows(law, drawn)
    assert not follows(plan_law(Problem(**shape, energy=Linear(CutEdges(), 0.2))), drawn)
    exact = np.bincount(law.values(CutEdges()).astype(int), law.probabilities)
    assert counter.probability_by_cut_edges() == pytest.approx(
        {cut: p for cut, p in enumerate(exact) if p}
    )


def test_a_truth_can_be_sent_to_other_machines():
    truth = find_truth(Problem("grid:7x7", 2, bounds=(24, 25), energy=Linear(CutEdges(), -1)))
    first = truth.draw_plans(20, np.random.default_rng(0))
    sent = cloudpickle.loads(cloudpickle.dumps(truth))
    assert (sent.draw_plans(20, np.random.default_rng(0)) == first).all()


def test_sifted_draws_follow_the_target():
    graph = nx.grid_2d_graph(3, 4)
    nx.set_node_attributes(graph, {node: Random(str(node)).randint(1, 99) for node in graph}, "p")
    law, other = (
        plan_law(Problem(graph, 2, epsilon=0.2, pop_col="p", energy=Linear(CutEdges(), slope)))
        for slope in (-0.5, -0.3)
    )
    drawn = Sifter(law.problem).draw(20_000, np.random.default_rng(0))
    assert follows(law, drawn)
    assert not follows(other, drawn)


def test_iowa_in_two_has_exact_draws_but_a_count_only_without_bounds(data):
    problem = Problem(data / "graphs/iowa.json", 2, epsilon=0.05, pop_col="pop")
    with pytest.raises(mewcheck.TooLargeError, match="search_steps"):
        mewcheck.enumerate_plans(problem)
    drawn = find_truth(problem).draw_plans(50, np.random.default_rng(0)).tolist()
    assert [plan_defect(problem, plan_from_labels(row)) for row in drawn] == [None] * 50
    assert len(set(map(tuple, drawn))) == 50


@pytest.mark.parametrize(("mean", "verdict"), [(20, "pass"), (22, "fail")])
def test_an_audit_has_an_exact_truth_on_a_narrow_graph(tmp_path, mean, verdict):
    made, claimed = (
        Problem("grid:7x7", 2, bounds=(20, 29), energy=Gaussian(CutEdges(), each, 0.2))
        for each in (20, mean)
    )
    run = mewcheck.sample(made, steps=3_000_000, thin=500, chains=2, out=tmp_path / "run.ben")
    report = mewcheck.audit(run.files, claimed, draws=12_000)
    (found,) = [check for check in report.checks if check.name == "distribution"]
    assert (found.verdict, report.verdict) == (verdict, verdict)


def test_a_small_count_needs_no_compiled_code():
    code = "import mewcheck as m, sys; print(m.enumerate_plans(m.Problem('grid:4x4', 4, epsilon=0))"
    code += ".count, 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "117 False\n"
