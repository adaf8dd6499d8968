from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from flint import fmpz_mat

import mewcheck
from mewcheck import InputError, Problem
from mewcheck.cli.energy_flag import parse_energy, parse_observable
from mewcheck.model.plans import plan_from_labels
from mewcheck.model.trees import count_trees
from mewcheck.truth.law import plan_law

# A square with 4 trees and a pair with 1, joined by 2 edges.
LABELS = [0, 0, 1, 0, 0, 1]


@pytest.mark.parametrize(
    ("powers", "weight"),
    [
        ((2, 1), 32),
        ((0, 3), 8),
        ((-1, 2), 1),
        ((0.5, -3), Fraction(1, 4)),
        ((-1.5, 0.5), pytest.approx(2**-2.5)),
    ],
)
def test_each_tree_count_has_its_own_power(powers, weight):
    assert Problem("grid:2x3", powers=powers).weight(plan_from_labels(LABELS)) == weight


@pytest.mark.parametrize("graph", ["grid:2x3", "grid:2x7"])
def test_the_listed_law_follows_the_weights(graph):
    problem = Problem(graph, 3, epsilon=0.5, powers=(-0.7, 1.5))
    law = plan_law(problem)
    weights = np.array([problem.weight(plan_from_labels(row)) for row in law.plans.tolist()], float)
    assert law.probabilities == pytest.approx(weights / weights.sum())


@pytest.mark.parametrize(
    "given", [{"powers": (1,)}, {"powers": (1, "x")}, {"powers": (1, 0), "gamma": 0.5}]
)
def test_bad_powers_are_refused(given):
    with pytest.raises(InputError, match="powers"):
        Problem("grid:2x3", **given)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("splits,column=row", 2),
        ("splits,column=side", 0),
        ("seats,party=d,rival=r", 1),
        ("group-hinge,group=d,total=all,share=0.5", 0.5),
        ("group-hinge,group=d,total=all,share=0.75,power=1", 0.5),
        ("isoperimetric", 8**2 / 4 + 6**2 / 2),
    ],
)
def test_observables_on_a_plan_worked_out_on_paper(text, value):
    graph = mewcheck.read_graph("grid:2x3")
    for node, district in enumerate(LABELS):
        d = 3 if district else 1
        graph.nodes[node].update(row=node // 3, side=district, d=d, r=4 - d, all=4)
    problem, plans = Problem(graph), np.array([LABELS])
    assert parse_observable(text).values(problem, plans) == pytest.approx([value])
    assert parse_energy(f"linear:{text},slope=2").values(problem, plans) == pytest.approx(
        [2 * value]
    )


def test_a_maps_own_settings_are_defaults():
    graph = mewcheck.read_graph("grid:2x3")
    for node in graph:
        graph.nodes[node]["people"] = 10
    graph.graph["defaults"] = {"districts": 3, "bounds": (15.0, 25.0), "pop_col": "people"}
    assert (Problem(graph).districts, Problem(graph).bounds) == (3, (15, 25))
    assert Problem(graph, 2, epsilon=0).bounds == (30, 30)
    with pytest.raises(InputError, match="give epsilon or bounds"):
        Problem(graph, 2)


def test_large_graphs_are_counted_sparsely_and_exactly():
    graph = nx.MultiGraph(nx.connected_watts_strogatz_graph(70, 4, 0.3, seed=0))
    graph.add_edge(0, 1)
    dense = fmpz_mat(nx.laplacian_matrix(graph).toarray()[1:, 1:].tolist()).det()
    assert count_trees(70, list(graph.edges())) == dense
    assert count_trees(71, list(graph.edges())) == 0
