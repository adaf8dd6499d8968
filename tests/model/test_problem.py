import math
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from mewcheck import (
    CutEdges,
    Gaussian,
    InputError,
    Linear,
    MeanMedian,
    NoPlanError,
    Problem,
    VoteShare,
    log_tau,
)
from mewcheck.model.plans import renumbered

HALVES = frozenset({frozenset({0, 1, 3, 4}), frozenset({2, 5})})


def path_with(**columns):
    graph = nx.path_graph(len(next(iter(columns.values()))))
    for name, values in columns.items():
        nx.set_node_attributes(graph, dict(enumerate(values)), name)
    return graph


@pytest.mark.parametrize(
    ("options", "weight"),
    [
        ({}, 1),
        ({"target": "forest"}, 4),
        ({"target": "spanning-tree"}, 8),
        ({"gamma": 0}, 8),
        ({"gamma": Fraction(2, 3)}, 2),
    ],
)
def test_rational_weights_are_fractions(options, weight):
    problem = Problem("grid:2x3", 2, **options)
    assert problem.weight(HALVES) == weight
    assert type(problem.weight(HALVES)) is Fraction
    assert problem.log_weight(HALVES) == pytest.approx(math.log(weight))


def test_energies_add_up():
    energy = [
        Gaussian(CutEdges(), mean=5, beta=0.1),
        Linear(CutEdges(), 0.25),
        lambda plan: len(plan),
    ]
    problem = Problem("grid:2x3", 2, gamma=0.5, energy=energy)
    assert problem.weight(HALVES) == pytest.approx(math.sqrt(8) * math.exp(-0.9 + 0.5 + 2))


def test_weights_beyond_a_float_keep_their_ratios():
    problem = Problem("grid:2x3", 2, energy=Linear(CutEdges(), -1000))
    rows = [[0, 1, 2], [3, 4, 5]]
    assert math.log(problem.weight(HALVES) / problem.weight(rows) / 10**434) == pytest.approx(
        1000 - 434 * math.log(10)
    )


def test_log_tau_of_a_large_plan_agrees_with_the_exact_count():
    problem = Problem("grid:30x30", 2, target="spanning-tree")
    plan = frozenset({frozenset(range(450)), frozenset(range(450, 900))})
    assert log_tau(problem, plan) == pytest.approx(math.log(int(problem.weight(plan))), rel=1e-12)


def test_vote_observables():
    problem = Problem(path_with(d=[1, 3, 0, 9], r=[3, 1, 0, 1]), 3)
    plans = np.array([[0, 1, 1, 2], [0, 0, 1, 2]])
    assert VoteShare("d", "r").values(problem, plans).tolist() == [75, 50]
    assert MeanMedian("d", "r").values(problem, plans)[0] == pytest.approx(
        0.75 - (0.25 + 0.75 + 0.9) / 3
    )


def test_epsilon_is_inclusive_in_decimal_arithmetic():
    # In floats, 100 * (1 + 0.15) is 114.99999999999999.
    assert Problem(path_with(p=[85, 115]), 2, epsilon=0.15, pop_col="p").bounds == (85, 115)


def test_fractional_populations_are_not_rounded_across_a_bound():
    graph = path_with(p=[0.1, 0.2, 0.3])
    assert Problem(graph, 2, bounds=(0.3, 0.3), pop_col="p").whole_populations == ((1, 2, 3), 3, 3)
    with pytest.raises(NoPlanError):
        Problem(graph, 2, bounds=(0.1, 0.29999999999), pop_col="p")


def test_a_problem_is_immutable_hashable_and_picklable():
    problem = Problem("grid:2x3", 2, epsilon=0.4, energy=lambda plan: 1.0)
    assert pickle.loads(pickle.dumps(problem)).weight(HALVES) == pytest.approx(math.e)
    plain = Problem("grid:2x3", 2)
    assert {plain: 1}[pickle.loads(pickle.dumps(plain))] == 1
    assert plain != Problem("grid:2x3", 2, target="forest")
    assert Problem(path_with(county=[1, 2]), 2) != Problem(path_with(county=[1, 1]), 2)
    with pytest.raises(AttributeError):
        plain.districts = 3
    with pytest.raises(nx.NetworkXError):
        plain.graph.add_edge(0, 5)


def test_nodes_keep_the_inputs_order():
    problem = Problem(nx.Graph([("z", "a"), ("a", "m")]), 2)
    assert (problem.node_ids, problem.edges) == (("z", "a", "m"), ((0, 1), (1, 2)))


def test_labels_never_matter():
    assert renumbered(np.array([[7, 7, -2, 300], [1, 0, 1, 0]])).tolist() == [
        [0, 0, 1, 2],
        [0, 1, 0, 1],
    ]


@pytest.mark.parametrize(
    ("graph", "options", "words"),
    [
        (nx.Graph({"a": ["b"], "far": []}), {}, "node 'far' is an island"),
        (nx.Graph([(0, 1), (1, 2), (8, 9)]), {}, "nodes 8, 9"),
        (path_with(p=[1, None]), {"pop_col": "p"}, "node 1 has no p"),
        (path_with(p=[1, math.nan]), {"pop_col": "p"}, "node 1 has p=nan"),
        (path_with(p=[-1, 2]), {"pop_col": "p"}, "node 0 has p=-1"),
        (path_with(p=["1e999999999", 2]), {"pop_col": "p"}, "node 0"),
        (path_with(TOTPOP=[1, 2]), {"pop_col": "totpops"}, "did you mean 'TOTPOP'"),
        (path_with(c=["x", "y"]), {"where": {"c": "z"}}, "choose from x, y"),
        ("grid:3x3", {"epsilon": 5}, "for 5% write 0.05"),
        ("grid:3x3", {"epsilon": 0.1, "bounds": (4, 5)}, "only one"),
        ("grid:3x3", {"bounds": (5, 4)}, "lo <= hi"),
        ("grid:3x3", {"bounds": (4, 4)}, "no balanced plan"),
        ("grid:3x3", {"districts": 10}, "more than the graph's 9 nodes"),
        ("grid:3x3", {"districts": 0}, "at least 1"),
        ("grid:3x3", {"target": "forrest"}, "did you mean 'forest'"),
        ("grid:3x3", {"target": "forest", "gamma": 0.5}, "contradicts"),
        ("grid:3x3", {"energy": Linear(VoteShare("d", "r"), 1)}, "no column 'd'"),
        ("grid:3x", {}, "grid:ROWSxCOLUMNS"),
    ],
)
def test_bad_problems_name_their_cause(graph, options, words):
    with pytest.raises(InputError, match=words) as raised:
        Problem(graph, **options)
    assert "\n" not in str(raised.value)
