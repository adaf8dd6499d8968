import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import mewcheck
from mewcheck import Problem
from mewcheck.adapters.uniform_trees import edges_of, tree_sampler, uniform_tree
from walks import result, slow_but

DIAMOND = Problem(nx.diamond_graph(), 2, target="forest")
pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]


@pytest.mark.parametrize("rng", [random.Random(0), np.random.default_rng(0)])
def test_wilsons_algorithm_is_uniform(rng):
    counts = Counter(uniform_tree(DIAMOND.graph, rng) for _ in range(2000))
    assert len(counts) == 8
    assert chisquare(list(counts.values())).pvalue > 1e-4


def test_a_graph_in_pieces_is_refused():
    with pytest.raises(mewcheck.InputError, match="not connected"):
        uniform_tree(nx.empty_graph(2), random.Random(0))


def recombining(tree_of, *, by_seam=True):
    """Cut any edge of a tree of the whole graph, and accept with one over the new seam."""

    def step(problem, plan, rng):
        tree = nx.Graph(edges_of(tree_of(problem.graph, rng)))
        tree.remove_edge(*rng.choice(sorted(tree.edges)))
        new = list(nx.connected_components(tree))
        return new if not by_seam or rng.random() * nx.cut_size(problem.graph, *new) < 1 else plan

    return step


def by_wandering(graph, rng):
    """Aldous and Broder's algorithm, as each node's parent."""
    node = rng.choice(list(graph))
    parents = {node: None}
    while len(parents) < len(graph):
        node, before = rng.choice(list(graph[node])), node
        parents.setdefault(node, before)
    return parents


def lightest(graph, rng):
    return nx.minimum_spanning_tree(
        nx.Graph((u, v, {"weight": random.random() + (u == 0)}) for u, v in graph.edges)
    )


FORMS = {
    "mewcheck's": uniform_tree,
    "parents": tree_sampler(by_wandering),
    "a list": tree_sampler(lambda graph, rng: edges_of(by_wandering(graph, rng))),
    "a graph": tree_sampler(lambda graph, rng: nx.Graph(edges_of(by_wandering(graph, rng)))),
}


@pytest.mark.parametrize("tree_of", slow_but(FORMS, "a list"))
def test_a_tree_is_one_draw(tree_of, monkeypatch):
    monkeypatch.setattr("mewcheck.checks.exact.tree_functions.DRAWS", 500)
    sound, biased = (
        mewcheck.check(recombining(tree_of, by_seam=each), DIAMOND, on="plans", method="exact")
        for each in (True, False)
    )
    assert (sound.verdict, result(biased, "stationarity").verdict) == ("pass", "fail")


def test_a_marked_function_that_is_not_uniform_fails(monkeypatch):
    monkeypatch.setattr("mewcheck.checks.exact.tree_functions.DRAWS", 500)
    report = mewcheck.check(recombining(tree_sampler(lightest)), DIAMOND, on="plans")
    assert report.verdict == "fail"
    assert "`lightest` is not uniform" in result(report, "tree-function").message
