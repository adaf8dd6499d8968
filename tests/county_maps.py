"""Small maps with counties, and their states by brute force."""

from collections import Counter
from itertools import combinations
from random import Random

import networkx as nx

from mewcheck import Problem
from mewcheck.model.plans import State, components


def county_grid(*rows):
    """A grid whose rows are spelled in county letters."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(len(rows), len(rows[0])))
    nx.set_node_attributes(graph, dict(enumerate("".join(rows))), "county")
    return graph


def random_map(seed, **settings):
    rng = Random(seed)
    graph = nx.connected_watts_strogatz_graph(7, 2, 0.5, seed=seed)
    graph.add_edges_from(rng.sample(range(7), 2) for _ in range(5))
    nx.set_node_attributes(graph, {node: rng.choice("aabbc") for node in graph}, "county")
    return Problem(graph, rng.choice([2, 3, 4]), counties="county", **settings)


def respecting_states(problem):
    """Every marked tree that spans each county, whatever its balance."""
    label, nodes = problem.graph.nodes(data="county"), len(problem.graph)

    def counties(edges):
        return components(nodes, [(u, v) for u, v in edges if label[u] == label[v]])

    for tree in combinations(problem.edges, nodes - 1):
        if len(components(nodes, tree)) == 1 and counties(tree) == counties(problem.edges):
            for marked in combinations(tree, problem.districts - 1):
                yield State(frozenset(tree), frozenset(marked))


def counts_by_plan(problem, states):
    return Counter(components(len(problem.graph), edges) for edges in states)
