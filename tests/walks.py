"""A MEW written as a user would write it, with no code from mewcheck or the reference."""

import math
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
import pytest

from mewcheck import Problem

SMALL = Problem("grid:2x3", 2, bounds=(2, 4))
SQUARE = Problem("grid:2x2", 2, bounds=(1, 3))
SMALL_FLAGS = ("--graph", "grid:2x3", "--districts", 2, "--bounds", 2, 4)


def result(report, name):
    (found,) = [check for check in report.checks if check.name == name]
    return found


def ordered(u, v):
    return (min(u, v), max(u, v))


def trees_of(graph):
    return round(np.linalg.det(nx.laplacian_matrix(graph, weight=None).toarray()[1:, 1:]))


@cache
def density(problem, tree, marked):
    forest = nx.Graph(list(tree - marked))
    forest.add_nodes_from(problem.graph)
    plan = frozenset(map(frozenset, nx.connected_components(forest)))
    lo, hi = problem.bounds
    sizes = [sum(problem.populations[node] for node in district) for district in plan]
    if len(plan) != problem.districts or min(sizes) < lo or max(sizes) > hi:
        return None
    label = {node: min(district) for district in plan for node in district}
    quotient = nx.MultiGraph(
        [(label[u], label[v]) for u, v in problem.graph.edges if label[u] != label[v]]
    )
    tau = math.prod(trees_of(problem.graph.subgraph(district)) for district in plan)
    return problem.weight(plan) / (tau * trees_of(quotient))


@cache
def cycle_of(tree, added):
    return frozenset(ordered(*edge) for edge in nx.find_cycle(nx.Graph([*tree, added])))


def propose(problem, state, pick, degree_ratio=True):
    """`pick` takes a list and returns one of its items."""
    tree, marked = state
    added = pick([edge for edge in problem.graph.edges if edge not in tree])
    cycle = cycle_of(tree, added)
    new_tree = (tree | {added}) - {pick(sorted(cycle - marked))}
    old = pick(sorted(marked))
    u = pick(list(old))
    new = pick(sorted(edge for edge in new_tree if u in edge))
    new_marked = (marked - {old}) | {new}
    ratio = Fraction(len(cycle - marked), len(cycle - new_marked) or 1) * (new != added)
    if degree_ratio:
        ratio *= Fraction(sum(u in edge for edge in new_tree), sum(u in edge for edge in tree))
    return (new_tree, new_marked), ratio


def walk(
    pick=lambda rng, items: rng.choice(items),
    accept=lambda rng, odds: rng.random() < odds,
    *,
    sound=True,
):
    def step(problem, state, rng):
        new, ratio = propose(problem, state, lambda items: pick(rng, items), sound)
        if not ratio or density(problem, *new) is None:
            return state
        return (
            new if accept(rng, density(problem, *new) / density(problem, *state) * ratio) else state
        )

    return step


def slow_but(cases, *quick):
    """Parameters by name, from a list of names or a dict. All but `quick` are in the slow set."""
    named = cases if isinstance(cases, dict) else dict(zip(cases, cases, strict=True))
    assert set(quick) <= set(named)
    return [
        pytest.param(case, id=name, marks=() if name in quick else pytest.mark.slow)
        for name, case in named.items()
    ]
